// Package loop is the daemon's core as a state machine, with no I/O and no clock.
// It takes samples, ticks, commands and the solver's answers; it returns the input
// to send, and queues everything else as Effects for its shell to carry out.
package loop

import (
	"github.com/coarseid/coarseid/internal/control/tune"
	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/safety"
)

// Loop is one plant's control loop. It is not safe for concurrent use.
//
// An Input that it returns is valid until its next call; nil means that nothing is to be sent.
type Loop struct {
	cfg        *config.Config // givenCfg, or that without resets on a plant that has none
	givenCfg   *config.Config
	goal       tune.Goal // with the operator's setpoints and sensitivity
	reference  []float64 // the setpoints at this tick; NaN for none
	seed       func() uint64
	supervisor *safety.Supervisor
	feed       feed

	state      state       // who drives; only enter changes it
	experiment *experiment // nil except in the states that have one
	reset      resetWait   // in the state resetting
	held       []float64   // the operator's inputs, in the state manual

	program     *program // nil unless one moves the reference
	missedHold  string   // the first hold of the latest program that the plant did not keep, or empty
	lostProgram string   // why a stored one was dropped, or empty

	proposal        *proposal // nil unless a controller waits for approve
	shelvedProposal shelvedProposal
	redesign        *redesign // nil unless one is with the solver
	spare           pool      // data that gave no controller, for a redesign; empty while a design can be trusted

	current, previous *deployment // either may be nil
	stopped           bool        // by an operator
	shelf             shelf
	unfinished        unfinished
	schedule          schedule
	nextExperiment    int
	seenIDs           []string // of the latest commands

	ticks   int64
	reading plant.Sample // this tick's; X is nil if there was none to believe
	gap     int          // the plant's ticks since the good reading before it, or 0 if they are unrelated
	output  output

	disturbances disturbances

	effects   Effects
	published published
}

// New returns a loop that starts from what was stored. seed draws the experiments' seeds.
func New(cfg *config.Config, instance string, stored Stored, seed func() uint64) *Loop {
	goal := cfg.Goal()
	l := &Loop{
		cfg:        cfg,
		givenCfg:   cfg,
		goal:       goal,
		reference:  make([]float64, len(goal.Sensors)),
		seed:       seed,
		supervisor: safety.NewSupervisor(goal.Sensors, goal.Actuators, cfg.Rules()),
		feed:       feed{staleTicks: cfg.Safety.StaleTicks},
	}
	l.disturbances = newDisturbances(len(goal.Disturbances))
	l.output.Input = plant.Input{U: make([]float64, len(goal.Actuators)), Instance: instance}
	if !l.lockstep() {
		l.output.TTL = float64(cfg.TTL().Nanoseconds()) / 1e6
	}
	l.output.wanted = make([]float64, len(goal.Actuators))
	l.driveSafe()
	l.passSupervisor()
	l.restore(stored)
	l.recallResets()
	l.published.mode = l.Mode()
	return l
}

func (l *Loop) lockstep() bool { return l.cfg.Tick.Clock == config.Lockstep }

// Sample is a tick on the plant's clock or in lockstep, if the sample is fresh.
func (l *Loop) Sample(s plant.Sample) *plant.Input {
	if l.feed.admit(s, l.lockstep()) {
		return l.tick(s, l.feed.gap(s))
	}
	if l.lockstep() && s.K == l.output.K && !l.output.owed {
		return &l.output.Input // a simulator repeats a sample until it is answered
	}
	return nil
}

// Miss is a tick for which no sample came.
func (l *Loop) Miss() *plant.Input {
	l.feed.silent++
	return l.tick(plant.Sample{K: l.output.K, Epoch: l.reading.Epoch}, 0)
}

// tick takes one sample from the wire to the actuators.
func (l *Loop) tick(s plant.Sample, gap int) *plant.Input {
	defer l.noteMode()
	l.ticks++
	s.D = l.measure(s.D)
	l.supervisor.Step(safety.Observation{X: s.X, Echo: s.U, Gap: gap, Driving: l.driving(s), Disturbances: l.disturbances.past.Rows()})
	l.remember(s, gap)
	l.handleTrip()
	l.followProgram()
	l.startWhatIsDue()
	return l.answer()
}

// answer lets the present state choose the input, and passes that through the supervisor.
func (l *Loop) answer() *plant.Input {
	l.output.Reset = nil
	// In lockstep, fitting and solving take no simulated time.
	l.output.owed = l.waitsFor(l.surveying())
	if l.output.owed {
		return nil
	}
	// A steering experiment sees each tick once, also where the solver has made its answer wait.
	if l.state.showsExperiment() && (l.experiment.steered == nil || l.experiment.shown != l.ticks) {
		l.experiment.shown = l.ticks
		l.stepExperiment()
	}
	l.output.owed = l.waitsFor(l.awaitsSolver())
	if l.output.owed {
		return nil
	}
	if l.supervisor.Trip().Fault == safety.NoFault {
		l.drive()
	} else {
		l.driveSafe()
	}
	l.passSupervisor()
	if l.state.showsExperiment() {
		l.experiment.applied(l.output.U)
		l.planSurvey()
	}
	return &l.output.Input
}

// waitsFor reports whether an answer is held back for work in progress. The safe input after a trip never is.
func (l *Loop) waitsFor(work bool) bool {
	return work && l.lockstep() && l.supervisor.Trip().Fault == safety.NoFault
}

func (l *Loop) awaitsSolver() bool { return l.state.awaitsSolver() || l.redesign != nil }

func (l *Loop) surveying() bool { return l.experiment != nil && l.experiment.survey != nil }

// answerBetweenTicks returns the input, if any, that a command or the solver has made due at once.
func (l *Loop) answerBetweenTicks() *plant.Input {
	switch {
	case l.output.owed && !l.awaitsSolver() && !l.surveying():
		return l.answer()
	case l.output.driven && (l.state == idle || l.state == tripped):
		return l.safeNow()
	}
	return nil
}

func (l *Loop) remember(s plant.Sample, gap int) {
	l.reading = s
	l.gap = gap
	l.output.K = s.K
	if !l.supervisor.Accepted() {
		l.reading.X = nil
		return
	}
	l.feed.accept(s)
}

// latest returns a view of the last reading that was believed, or nil before the first.
func (l *Loop) latest() []float64 {
	readings, _ := l.supervisor.Past()
	if len(readings) == 0 {
		return nil
	}
	return readings[0]
}

// ExpectReports says that a sensor reports only once in so many ticks, and that its reading is repeated in between.
func (l *Loop) ExpectReports(sensor, ticks int) { l.supervisor.ExpectReports(sensor, ticks) }

// InputLost notes that the input in force may not have reached the plant. It returns the input to send again.
func (l *Loop) InputLost() *plant.Input {
	for j, u := range l.output.U {
		l.supervisor.Interrupted(j, u)
	}
	return l.inputAfterLoss()
}

// FellSafe notes that an actuator has got its safe value from a last will. It returns the input to
// send now, which leaves a relay off for its least time, and takes a slow actuator back at its rate.
func (l *Loop) FellSafe(actuator int) *plant.Input {
	l.supervisor.Interrupted(actuator, l.goal.Actuators[actuator].Safe)
	return l.inputAfterLoss()
}

// inputAfterLoss passes the wish through the supervisor again. The next sample makes no transition with the last.
func (l *Loop) inputAfterLoss() *plant.Input {
	l.feed.related = false
	if l.output.owed || l.ticks == 0 {
		return nil
	}
	l.passSupervisor()
	return &l.output.Input
}

// Shutdown ends any experiment, and returns the safe input.
func (l *Loop) Shutdown() *plant.Input {
	l.interruptExperiment()
	l.effects.Save = l.effects.Save || l.program != nil
	return l.safeNow()
}
