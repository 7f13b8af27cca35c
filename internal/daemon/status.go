package daemon

import (
	"cmp"
	"errors"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/plant/mqtt"
)

const (
	// echoTimeout is how long our own status may fail to come back before the ACL is blamed.
	echoTimeout = 4 * heartbeat
	// connectTime is how long the other connections may take after the one for commands.
	connectTime = time.Second
	// The plant is called silent after silentTicks, and no sooner than silentTime after connecting.
	silentTicks = 3
	silentTime  = 3 * time.Second
	// The loop is called dead after deadTicks without a tick, and deadMargin more for a busy host.
	deadTicks  = 3
	deadMargin = 2 * time.Second
)

// health is what the daemon knows of its broker and its disk.
type health struct {
	connected  time.Time // when the connection for commands came up; zero while it is down
	allUp      time.Time // when all connections were last seen up together
	echoed     time.Time // when our own status last came back
	reasserted time.Time // when we last answered a foreign status with ours
	refusal    string    // why the broker refuses the connection for commands, if that is known
	diskError  string

	restate     bool // the effect runner must publish the status
	reconnected bool // the effect runner must publish the controller
}

func (h *health) connectedFor() time.Duration {
	if h.connected.IsZero() {
		return 0
	}
	return time.Since(h.connected)
}

// Telemetry is the payload of the telemetry topic.
type Telemetry struct {
	loop.Telemetry
	Timing Timing `json:"timing"`
}

// Snapshot is the daemon at one moment. Nothing in it changes later.
type Snapshot struct {
	Status    *loop.Status
	Telemetry Telemetry
	Design    *loop.Design // nil without a controller
	Proposed  *loop.Design // nil unless one waits for approve
	Connected bool
	Lateness  Total            // of all ticks
	Steps     Total            // the time that all ticks took
	Trace     Trace            // empty unless there is a dashboard to show it
	Events    []loop.Event     // the latest
	Counts    map[string]int64 // of all events, by kind
}

// Snapshot describes the daemon.
func (d *Daemon) Snapshot() Snapshot {
	d.mu.Lock()
	defer d.mu.Unlock()
	return Snapshot{
		Status:    d.complete(d.loop.Status()),
		Telemetry: d.telemetry(),
		Design:    d.loop.Current(),
		Proposed:  d.loop.Proposed(),
		Connected: d.sampleConn.Up(),
		Lateness:  d.timing.late.total(),
		Steps:     d.timing.step.total(),
		Trace:     d.history.tracer.trace,
		Events:    slices.Clip(d.history.events),
		Counts:    maps.Clone(d.history.counts),
	}
}

func (d *Daemon) telemetry() Telemetry { return Telemetry{d.loop.Telemetry(), d.timing.summary()} }

// complete adds what only the daemon knows to a status of the loop's.
func (d *Daemon) complete(s *loop.Status) *loop.Status {
	s.Version = d.version
	s.Connected = math.Round(d.health.connectedFor().Seconds()*100) / 100
	warnings := d.warnings(s.Warning)
	if d.health.connected.IsZero() {
		warnings = append(warnings, cmp.Or(d.health.refusal, "the broker at "+d.broker.URL+" is unreachable"))
	}
	s.Warning = strings.Join(warnings, "; ")
	return s
}

// warnings lists the loop's warning and the daemon's own. It leaves out an absent broker, which linkChanged logs.
func (d *Daemon) warnings(ofLoop string) []string {
	all := []string{ofLoop, d.health.diskError, d.linkTrouble()}
	return slices.DeleteFunc(all, func(w string) bool { return w == "" })
}

// linkTrouble says why the plant may be silent. A broker's ACL usually drops messages without a word.
func (d *Daemon) linkTrouble() string {
	h := &d.health
	down := d.downConnection()
	switch {
	case h.connected.IsZero():
		return ""
	case time.Since(h.echoed) > echoTimeout:
		return "the broker does not pass on " + d.topic(mqtt.StatusTopic) + "; its ACL must let this user read and write that topic"
	case h.connectedFor() > connectTime && down != "":
		return "the connection for " + down + " is down; check the network, and the broker's limit on connections"
	case !d.loop.Waiting() || h.connectedFor() < max(silentTicks*d.cfg.Tick.Period, silentTime):
		return ""
	case d.cfg.MappedSensors():
		silent := strings.Join(d.sensors.silent(time.Now()), ", ")
		return "no reading of " + cmp.Or(silent, "a plausible value") + "; check the topic, the field, max_age and the broker's ACL"
	}
	return "no usable sample on " + d.topic(mqtt.StateTopic) + "; check that the plant publishes there, and that the broker's ACL lets this user read it"
}

// Live returns an error if the loop has stopped ticking. A stuck loop does not return at all.
func (d *Daemon) Live() error {
	d.mu.Lock()
	defer d.mu.Unlock()
	last := d.timing.last
	if d.cfg.Tick.Clock != config.Lockstep && !last.IsZero() && time.Since(last) > deadTicks*d.cfg.Tick.Period+deadMargin {
		return errors.New("the loop has stopped ticking")
	}
	return nil
}

// Ready returns why the daemon is not in touch with its plant, or is tripped.
func (d *Daemon) Ready() error {
	if err := d.Live(); err != nil {
		return err
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	switch {
	case !d.connectionsUp():
		return errors.New("not connected to the broker")
	case d.loop.Waiting():
		return errors.New("waiting for samples from the plant")
	case d.loop.Mode() == loop.Tripped:
		return errors.New("the loop is tripped")
	}
	return nil
}
