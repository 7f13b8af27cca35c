package daemon

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"

	"github.com/coarseid/coarseid/excite"
	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/control/summary"
	"github.com/coarseid/coarseid/internal/control/tune"
	"github.com/coarseid/coarseid/synthesize"
)

const (
	// firstCostDelay puts the first running line soon after a controller starts.
	firstCostDelay = time.Second
	// An experiment's progress is logged each time that it has grown by this many tenths.
	progressTenths = 2
	// loggedSignals keeps a line about a large plant readable.
	loggedSignals = 6
	// repeatAfter is the least time between two lines with the same warning. The status always has it.
	repeatAfter = time.Hour
)

// reporter writes the log that a person follows.
type reporter struct {
	log   *zap.Logger
	every time.Duration
	goal  tune.Goal // for the signals' names and units

	mode   loop.Mode
	phase  string
	place  place    // in the program
	warned []string // the warnings that stand, and have been logged
	tenths int      // of the experiment, when last reported

	logged map[string]time.Time // when recent warnings were last logged
	last   time.Time
}

var eventLevels = map[string]zapcore.Level{"tripped": zap.ErrorLevel, "refused": zap.WarnLevel, "aborted": zap.WarnLevel,
	"rejected": zap.WarnLevel, "drift": zap.WarnLevel, "rolled_back": zap.WarnLevel, "softened": zap.WarnLevel}

func (r *reporter) events(events []loop.Event) {
	for _, e := range events {
		switch e.Event {
		case "extended":
			r.event(e, given("advice", e.Advice), given("reason", e.Reason)) // Its reason alone reads as a failure.
		case "refused":
			summary.Log(r.log, e.Summary)
			r.event(e, given("reason", e.Reason), given("advice", e.Advice))
		default:
			r.event(e, given("reason", e.Reason), given("advice", e.Advice))
			summary.Log(r.log, e.Summary)
			summary.LogComparison(r.log, e.ComparedWith, e.Comparison)
		}
	}
}

// event logs an event's fields, and then its two sentences.
func (r *reporter) event(e loop.Event, first, second zap.Field) {
	var m synthesize.Margins
	if e.Margins != nil {
		m = *e.Margins
	}
	r.log.Log(eventLevels[e.Event], e.Event, given("cmd", e.Cmd), given("id", e.ID), given("fault", string(e.Fault)), given("seed", e.Seed),
		valuesField(e.Values), given("over", time.Duration(e.Over)), stepsField(e.Steps), given("then", e.Then),
		given("ticks", e.Ticks), given("experiment", e.Experiment), given("controller_id", e.ControllerID), given("method", e.Method),
		given("gain", e.Gain), given("sensitivity", cmp.Or(m.Sensitivity, e.Sensitivity)), given("gain_margin", m.Gain), given("phase_deg", m.Phase), given("delay_s", m.Delay),
		given("best_level", e.BestLevel), given("calm", e.Calm), first, second)
}

// warnings logs each warning that is new, unless it only comes and goes.
func (r *reporter) warnings(warnings []string) {
	if r.logged == nil {
		r.logged = map[string]time.Time{}
	}
	maps.DeleteFunc(r.logged, func(_ string, at time.Time) bool { return time.Since(at) > repeatAfter })
	for _, w := range warnings {
		if !slices.Contains(r.warned, w) && r.logged[w].IsZero() {
			r.logged[w] = time.Now()
			r.log.Warn("needs attention", zap.String("reason", w))
		}
	}
	r.warned = warnings
}

// given is a field that is left out where it has its zero value.
func given[T comparable](key string, v T) zap.Field {
	var zero T
	if v == zero {
		return zap.Skip()
	}
	return zap.Any(key, v)
}

// follow logs changes of mode, the experiment's progress, and now and then how the controller is doing.
func (r *reporter) follow(s *loop.Status, t Telemetry, design *loop.Design) {
	r.followMode(s)
	r.followProgram(s.Program)
	due := time.Since(r.last) >= r.every
	if s.Experiment != nil {
		r.followExperiment(s, t, due)
		return
	}
	r.phase = ""
	r.tenths = 0
	if due && s.Mode == loop.Running && t.RunningCost != nil && t.StateSize != nil {
		r.logRunning(t, design)
	}
}

func (r *reporter) followMode(s *loop.Status) {
	if s.Mode == r.mode {
		return
	}
	r.mode = s.Mode
	switch s.Mode {
	case loop.Idle:
		r.log.Info("idle", zap.String("reason", s.Reason))
	case loop.Running:
		r.last = time.Now().Add(min(firstCostDelay-r.every, 0))
	}
}

// place is the part of a program's progress that is worth a line when it changes.
type place struct {
	step   int
	phase  string
	paused bool
	begun  bool // the step has not waited for the plant, or has stopped waiting once. Noise may make it wait again and again
}

func (r *reporter) followProgram(p *loop.ProgramProgress) {
	if p == nil {
		r.place = place{}
		return
	}
	now := place{p.Step, p.Phase, p.Paused, !p.Waiting || r.place.step == p.Step && r.place.begun}
	if now == r.place {
		return
	}
	r.place = now
	r.log.Info("program", zap.Int("step", p.Step), zap.Int("of", p.Steps), zap.String("phase", p.Phase), valuesField(p.Values),
		given("paused", p.Paused), given("waiting", p.Waiting), zap.Duration("left", time.Duration(p.SecondsLeft*float64(time.Second))))
}

func (r *reporter) followExperiment(s *loop.Status, t Telemetry, due bool) {
	p := s.Experiment
	tenths := int(10 * p.Share())
	// A fixed experiment changes its phase with every rollout, which is not worth a line.
	newStage := p.Phase != r.phase && (p.Phase == "solving" || r.phase == "" || p.Total == 0 || r.phase == string(excite.Steering))
	if !due && !newStage && tenths < r.tenths+progressTenths {
		return
	}
	left := zap.Skip()
	if p.SecondsLeft != nil {
		left = zap.Duration("left", time.Duration(*p.SecondsLeft*float64(time.Second)))
	}
	reason := zap.Skip()
	if p.Phase != r.phase && p.Phase == string(excite.Steering) {
		reason = zap.String("reason", s.Reason)
	}
	r.log.Info("experiment", zap.String("phase", p.Phase), zap.Int("ticks", p.Ticks), given("of", p.Total), left, given("ended_early", p.EndedEarly),
		r.ofSensors(t.X).field("readings"), r.targets(p).field("heading_for"), reason)
	r.phase = p.Phase
	r.tenths = tenths
	r.last = time.Now()
}
