// Package loop is the daemon's core as a state machine, with no I/O and no clock.
// It takes samples, ticks, commands and the solver's answers; it returns the input
// to send, and queues everything else as Effects for its shell to carry out.
package loop

import (
	"slices"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/control/tune"
	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/safety"
)

// remembered is how many ticks of readings and inputs a starting controller is given.
const remembered = 33

// Loop is one plant's control loop. It is not safe for concurrent use.
//
// An Input that it returns is valid until its next call; nil means that nothing is to be sent.
type Loop struct {
	cfg  *config.Config
	goal tune.Goal // with the operator's setpoints
	seed func() uint64
	sup  *safety.Supervisor
	feed feed

	controllers
	trial *trial        // the experiment in progress, or nil
	pool  pool          // the data that refine adds to
	gain  *plant.Policy // the user's, while it is allowed to drive
	autos autos
	seen  []string // the latest commands' ids

	ticks    int64
	reading  plant.Sample // this tick's; X is nil if there was none to believe
	gap      int          // the plant's ticks since the good reading before it, or 0 if they are unrelated
	verdict  safety.Verdict
	reported safety.Trip
	xs, us   feedback.History
	input    plant.Input
	driven   bool // the input in force is not just the safe one
	owed     bool // in lockstep, the reading's answer waits for the solver

	out      Effects
	seq      int64
	outcome  *Event
	accepted Event
	mode     Mode
}

// New returns a loop that starts from what was stored. seed draws the experiments' seeds.
func New(cfg *config.Config, instance string, stored Stored, seed func() uint64) *Loop {
	l := &Loop{cfg: cfg, goal: cfg.Goal(), seed: seed, feed: feed{staleTicks: cfg.Safety.StaleTicks}}
	m, p := len(cfg.Sensors), len(cfg.Actuators)
	l.sup = safety.NewSupervisor(l.goal.Sensors, l.goal.Actuators, cfg.Rules())
	l.xs, l.us = feedback.NewHistory(remembered, m), feedback.NewHistory(remembered, p)
	l.input = plant.Input{U: make([]float64, p), Instance: instance}
	if !l.lockstep() {
		l.input.TTL = float64(cfg.TTL()) / 1e6
	}
	l.safe()
	l.restore(stored)
	l.mode = l.Mode()
	return l
}

func (l *Loop) lockstep() bool { return l.cfg.Tick.Clock == config.Lockstep }

// Sample is a tick on the plant's clock or in lockstep, if the sample is fresh.
func (l *Loop) Sample(s plant.Sample) *plant.Input {
	switch fresh := l.feed.admit(s, l.lockstep()); {
	case fresh:
		return l.tick(s, l.feed.gap(s))
	case l.lockstep() && s.K == l.input.K && !l.owed:
		return &l.input
	}
	return nil
}

// Miss is a tick for which no sample came.
func (l *Loop) Miss() *plant.Input {
	l.feed.silent++
	return l.tick(plant.Sample{K: l.input.K, Epoch: l.reading.Epoch}, 0)
}

// tick takes one sample from the wire to the actuators.
func (l *Loop) tick(s plant.Sample, gap int) *plant.Input {
	defer l.noteMode()
	l.ticks++
	l.verdict = l.sup.Step(safety.Observation{X: s.X, Echo: s.U, Gap: gap, Driving: l.driving(s)})
	if l.sup.Accepted() {
		l.remember(s, gap)
	} else {
		s.X = nil
	}
	l.reading, l.gap, l.input.K = s, gap, s.K
	l.respondToFaults()
	l.startWhatIsDue()
	return l.answer()
}

// answer chooses who drives. Every input passes through the supervisor here.
func (l *Loop) answer() *plant.Input {
	l.owed, l.input.Reset = false, nil
	if l.trial != nil && !l.trial.solving {
		l.stepTrial()
	}
	switch {
	case l.lockstep() && l.trial != nil && l.trial.solving:
		l.owed = true // solving takes no simulated time
		return nil
	case l.sup.Trip().Fault != safety.NoFault:
		l.safe()
	case l.trial != nil && !l.trial.solving:
		l.excite()
	case l.usable():
		l.regulate(nil)
	case l.trial != nil:
		l.stepTrial()
		l.excite()
	case l.gain != nil:
		l.openLoop(nil)
	default:
		l.safe()
	}
	l.sup.Clamp(l.input.U)
	if l.trial != nil && l.trial.recording {
		l.trial.experiment.Applied(l.input.U)
	}
	return &l.input
}

// safe makes the safe input the one in force.
func (l *Loop) safe() {
	for j, a := range l.goal.Actuators {
		l.input.U[j] = a.Safe
	}
	l.driven = false
	l.disengage()
}

// unsteered deals with a tick that has no reading to act on, and reports whether this is one.
func (l *Loop) unsteered() bool {
	if l.verdict == safety.SendSafe {
		l.safe()
	}
	return l.verdict != safety.Proceed
}

// experimenting reports whether a trial has the plant. While its data are solved, a usable controller takes over.
func (l *Loop) experimenting() bool { return l.trial != nil && (!l.trial.solving || !l.usable()) }

// driving reports whether anything but the safe input is in force, or will be for this sample.
func (l *Loop) driving(s plant.Sample) bool {
	switch {
	case l.driven:
		return true
	case len(l.xs.Rows()) == 0 && s.X == nil: // still waiting for the first sample
		return false
	case l.experimenting():
		return !l.trial.experiment.Resetting(s.Epoch)
	case l.usable():
		return !l.reset.pending(s.Epoch)
	}
	return l.gain != nil
}

func (l *Loop) remember(s plant.Sample, gap int) {
	l.feed.accept(s)
	if gap != 1 {
		l.xs.Clear()
		l.us.Clear()
	}
	l.xs.Push(s.X)
	l.us.Push(l.sup.Acted())
}

// InputLost notes that an actuator was without its input for a moment, so that the
// next sample makes no transition with the last. It returns the input to send again.
func (l *Loop) InputLost() *plant.Input {
	l.feed.related = false
	if l.owed || l.ticks == 0 {
		return nil
	}
	return &l.input
}

// Shutdown ends any experiment, and returns the safe input.
func (l *Loop) Shutdown() *plant.Input {
	l.abort("the daemon is shutting down")
	return l.safeNow()
}

// safeNow sends the safe input between ticks, under the latest sample's count.
func (l *Loop) safeNow() *plant.Input {
	l.safe()
	l.owed, l.input.Reset = false, nil
	l.sup.Clamp(l.input.U)
	if l.lockstep() && l.ticks == 0 {
		return nil // it would answer a sample that we have not seen
	}
	return &l.input
}

// latest returns a copy of the last good reading, or nil.
func (l *Loop) latest() []float64 { return slices.Clone(l.xs.Ago(0)) }
