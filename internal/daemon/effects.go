package daemon

import (
	"context"
	"encoding/json"
	"sync"
	"time"

	"github.com/coarseid/coarseid/excite"
	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/daemon/solver"
	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/network/link"
	"github.com/coarseid/coarseid/plant/mqtt"
	"github.com/coarseid/coarseid/synthesize"
)

const (
	telemetryInterval = 250 * time.Millisecond
	eventTimeLayout   = "2006-01-02T15:04:05.000Z"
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
	proposes    bool      // the topic for proposals is in use

	solvers    sync.WaitGroup
	stopSolver context.CancelFunc
}

// work is what one round takes from the daemon, under its lock.
type work struct {
	loop.Effects
	events    []loop.Event
	passed    []*loop.Status // the status after each change of mode
	status    *loop.Status   // the present one
	warnings  []string
	telemetry Telemetry
	design    *loop.Design
	proposed  *loop.Design

	restate     bool
	reconnected bool
}

func newEffectRunner(d *Daemon) *effectRunner {
	return &effectRunner{
		d:           d,
		publisher:   newPublisher(d.commandConn, d.log),
		storeWriter: storeWriter{d: d},
		reporter:    reporter{log: d.log, every: d.cfg.Log.Every, goal: d.cfg.Goal()},
		stopSolver:  func() {},
	}
}

// run makes a round whenever there are effects, and with each telemetry, until ctx ends.
func (r *effectRunner) run(ctx context.Context) {
	ticker := time.NewTicker(telemetryInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-r.d.wake:
			r.round()
		case <-ticker.C:
			w := r.round()
			r.post(mqtt.TelemetryTopic, 0, w.telemetry)
		}
	}
}

// round deals with the effects so far. What an event reports is on disk before the event is published.
func (r *effectRunner) round() *work {
	w := r.take()
	r.carryOut(w)
	r.publish(w)
	return w
}

// take collects the loop's effects and the daemon's state.
func (r *effectRunner) take() *work {
	d := r.d
	d.mu.Lock()
	defer d.mu.Unlock()
	d.noteConnections()
	w := &work{Effects: d.loop.Take()}
	w.status = d.loop.Status()
	w.warnings = d.warnings(w.status.Warning)
	d.complete(w.status)
	w.telemetry = d.telemetry()
	w.design = d.loop.Current()
	w.proposed = d.loop.Proposed()
	if w.Save || len(w.Records) > 0 {
		r.storeWriter.add(w.Records, d.loop.State())
	}
	for _, notice := range w.Notices {
		if notice.Status != nil {
			w.passed = append(w.passed, d.complete(notice.Status))
			continue
		}
		e := *notice.Event
		e.Time = time.Now().UTC().Format(eventTimeLayout)
		w.events = append(w.events, e)
		d.history.addEvent(e)
	}
	w.restate = d.health.restate
	w.reconnected = d.health.reconnected
	d.health.restate = false
	d.health.reconnected = false
	return w
}

// carryOut does all that needs no broker: the log, the solver and the store.
func (r *effectRunner) carryOut(w *work) {
	if w.Cancel || w.Job != nil {
		r.stopSolver()
	}
	if w.Survey != nil {
		r.survey(w.Survey)
	}
	r.reporter.events(w.events)
	r.reporter.warnings(w.warnings)
	r.reporter.follow(w.status, w.telemetry, w.design)
	if w.Job != nil {
		r.solve(w.Job)
	}
	r.storeWriter.save()
}

// publish posts the controllers, the status and the events, in that order.
func (r *effectRunner) publish(w *work) {
	if w.Controller || w.reconnected {
		r.publisher.controller(r.d.topic(mqtt.ControllerTopic), w.design, w.reconnected)
	}
	// Some brokers hang up on a topic that their ACL lacks, so a loop without review leaves this one alone.
	r.proposes = r.proposes || r.d.cfg.Synthesize.Review || w.proposed != nil
	if r.proposes && (w.Proposal || w.reconnected) {
		r.publisher.controller(r.d.topic(mqtt.ProposedTopic), w.proposed, w.reconnected)
	}
	heartbeatDue := time.Since(r.stated) > heartbeat-telemetryInterval/2
	if w.restate || len(w.Notices) > 0 || heartbeatDue {
		passed := w.passed
		if n := len(passed); n > 0 && passed[n-1].Mode == w.status.Mode {
			passed = passed[:n-1] // The present status says the same, and more.
		}
		for _, status := range passed {
			r.publisher.post(r.d.statusMessage(status))
		}
		r.publisher.post(r.d.statusMessage(w.status))
		r.stated = time.Now()
	}
	for _, e := range w.events {
		r.post(mqtt.EventTopic, 1, e)
	}
}

func (r *effectRunner) post(topic string, qos byte, v any) {
	if payload, err := json.Marshal(v); err == nil {
		r.publisher.post(link.Message{Topic: r.d.topic(topic), Payload: payload, QoS: qos})
	}
}

// survey fits the steering's rough model, and gives it to the loop.
func (r *effectRunner) survey(s *excite.Survey) {
	d := r.d
	r.solvers.Go(func() {
		s.Run()
		d.locked(func() { d.send(d.loop.Surveyed(s)) })
	})
}

// solve starts the solver on a job, and gives its answer to the loop unless the job is cancelled.
func (r *effectRunner) solve(job *loop.Job) {
	d := r.d
	idle := d.cfg.Tick.Clock != config.Lockstep && d.cfg.Tick.Period < fastTick
	ctx, cancel := context.WithCancel(context.Background())
	r.stopSolver = cancel
	r.solvers.Go(func() {
		defer cancel()
		report := solver.Run(ctx, job.Build(), idle, d.cfg.Synthesize.Timeout)
		var design *loop.Design
		if result := report.Result; result.Certificate != nil {
			var err error
			design, err = loop.NewDesign(job.Experiment, result, d.cfg)
			if err != nil {
				report.Result = &synthesize.Result{Outcome: synthesize.Failed, Reason: err.Error(), Options: result.Options}
			}
		}
		if ctx.Err() == nil {
			// The summary's sentences follow the event, so that they are the last that a person sees.
			report.LogStages(d.log)
			report.LogWarnings(d.log)
			d.locked(func() { d.send(d.loop.Solved(job, report, design)) })
		}
	})
}

// finish stores the last effects. Unless told to be silent, it publishes them and the status offline.
func (r *effectRunner) finish(silently bool) {
	r.storeWriter.retryAt = time.Time{}
	w := r.take()
	r.carryOut(w)
	if !silently {
		r.publish(w)
	}
	r.stopSolver()
	r.solvers.Wait()
	r.storeWriter.flush()

	var warnings []string
	r.d.locked(func() { warnings = r.d.warnings("") })
	r.reporter.warnings(warnings)
	if !silently {
		r.publisher.post(r.d.statusMessage(r.d.offline("the daemon was stopped")))
	}
	r.publisher.close(silently)
}
