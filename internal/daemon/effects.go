package daemon

import (
	"context"
	"encoding/json"
	"sync"
	"time"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/daemon/solver"
	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/network/link"
	"github.com/coarseid/coarseid/plant/mqtt"
	"github.com/coarseid/coarseid/synthesize"
)

const (
	telemetryInterval = 250 * time.Millisecond
	// fastTick is the period below which the solver could disturb the loop.
	fastTick = 100 * time.Millisecond
)

// effectRunner carries out the loop's effects, off the tick's path.
type effectRunner struct {
	d           *Daemon
	publisher   *publisher
	storeWriter storeWriter
	reporter    reporter
	stated      time.Time // when the status was last published

	solvers    sync.WaitGroup
	stopSolver context.CancelFunc
}

func newEffectRunner(d *Daemon) *effectRunner {
	return &effectRunner{d: d, publisher: newPublisher(d.commandConn, d.log), storeWriter: storeWriter{d: d}, reporter: reporter{log: d.log, every: d.cfg.Log.Every}, stopSolver: func() {}}
}

func (s *effectRunner) run(ctx context.Context) {
	ticker := time.NewTicker(telemetryInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-s.d.wake:
			s.round(false, true)
		case <-ticker.C:
			s.round(true, true)
		}
	}
}

// round takes the effects so far. What an event reports is on disk before the event is published.
func (s *effectRunner) round(periodic, publish bool) {
	d := s.d
	d.mu.Lock()
	d.noteConnections()
	effects := d.loop.Take()
	status := d.loop.Status()
	warnings := d.warnings(status.Warning)
	d.complete(status)
	telemetry := d.telemetry()
	design := d.loop.Current()
	if effects.Save || len(effects.Records) > 0 {
		s.storeWriter.add(effects.Records, d.loop.State())
	}
	var statuses []*loop.Status
	var events []loop.Event
	for _, n := range effects.Notices {
		if n.Status != nil {
			statuses = append(statuses, d.complete(n.Status))
		} else {
			e := *n.Event
			e.Time = time.Now().UTC().Format("2006-01-02T15:04:05.000Z")
			events = append(events, e)
			d.health.note(e)
		}
	}
	restate, reconnected := d.health.restate, d.health.reconnected
	d.health.restate, d.health.reconnected = false, false
	d.mu.Unlock()

	if effects.Cancel || effects.Job != nil {
		s.stopSolver()
	}
	s.reporter.events(events)
	s.reporter.warnings(warnings)
	if s.reporter.follow(status, telemetry); effects.Job != nil {
		s.solve(effects.Job)
	}
	if s.storeWriter.save(); !publish {
		return
	}
	if effects.Controller || reconnected {
		s.publisher.controller(d.topic(mqtt.ControllerTopic), design)
	}
	if restate || len(effects.Notices) > 0 || time.Since(s.stated) > heartbeat-telemetryInterval/2 {
		if n := len(statuses); n > 0 && statuses[n-1].Mode == status.Mode {
			statuses = statuses[:n-1] // the present one says the same, and more
		}
		for _, st := range append(statuses, status) {
			s.publisher.post(d.statusMessage(st))
		}
		s.stated = time.Now()
	}
	for _, e := range events {
		s.post(mqtt.EventTopic, 1, e)
	}
	if periodic {
		s.post(mqtt.TelemetryTopic, 0, telemetry)
	}
}

func (s *effectRunner) post(topic string, qos byte, v any) {
	if payload, err := json.Marshal(v); err == nil {
		s.publisher.post(link.Message{Topic: s.d.topic(topic), Payload: payload, QoS: qos})
	}
}

func (s *effectRunner) solve(job *loop.Job) {
	d, cfg := s.d, s.d.cfg
	ctx, cancel := context.WithCancel(context.Background())
	s.stopSolver = cancel
	s.solvers.Go(func() {
		defer cancel()
		report := solver.Run(ctx, job.Job, cfg.Tick.Clock != config.Lockstep && cfg.Tick.Period < fastTick, cfg.Synthesize.Timeout)
		var design *loop.Design
		if r := report.Result; r.Certificate != nil {
			var err error
			if design, err = loop.NewDesign(job.Experiment, r, job.Actuators); err != nil {
				report.Result = &synthesize.Result{Outcome: synthesize.Failed, Reason: err.Error(), Options: r.Options}
			}
		}
		if ctx.Err() == nil {
			report.Log(d.log)
			d.locked(func() { d.send(d.loop.Solved(job, report, design)) })
		}
	})
}

// finish stores and publishes the last effects, and says goodbye unless told to be silent.
func (s *effectRunner) finish(silently bool) {
	s.storeWriter.retryAt = time.Time{}
	s.round(false, !silently)
	s.stopSolver()
	s.solvers.Wait()
	s.storeWriter.flush()
	var warnings []string
	s.d.locked(func() { warnings = s.d.warnings("") })
	s.reporter.warnings(warnings)
	if !silently {
		s.publisher.post(s.d.statusMessage(s.d.offline("the daemon was stopped")))
	}
	s.publisher.close(silently)
}
