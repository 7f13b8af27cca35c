package loop

import (
	"cmp"
	"slices"

	"github.com/coarseid/coarseid/internal/control/tune"
	"github.com/coarseid/coarseid/plant"
)

// Recipe is how data went to the solver, apart from what the config says. It is stored
// with the experiment, so that a redesign finds the same model and the same set again.
type Recipe struct {
	Data      []int     `json:"data"` // the experiments that were fitted
	Stride    int       `json:"stride"`
	RiskShare float64   `json:"risk_share"` // its checkpoint's, of what identify.confidence allows
	SelfSized bool      `json:"self_sized,omitempty"`
	WarmUp    bool      `json:"warm_up,omitempty"`
	Held      int       `json:"held,omitempty"`  // the ticks at the end that were near the operating point
	Heard     []float64 `json:"heard,omitempty"` // each sensor's own noise
	Sticks    bool      `json:"sticks,omitempty"`
	Logged    bool      `json:"logged,omitempty"`
	Waits     *int      `json:"waits,omitempty"` // the checkpoints before it, if the experiment could have gone on
}

// Valid reports whether a stored recipe can be followed.
func (r *Recipe) Valid() bool {
	return r.Stride >= 1 && r.Stride <= plant.MaxStride && r.RiskShare > 0 && r.RiskShare <= 1
}

// newJob returns the solver's work on some data, for the present config and setpoints.
func (l *Loop) newJob(number int, data pool, r *Recipe, seed uint64) *Job {
	job := tune.Job{Goal: l.goal, Identify: l.cfg.IdentifyOptions(seed), Synthesize: l.cfg.SynthesizeOptions(),
		Stride: r.Stride, SelfSized: r.SelfSized, WarmUp: r.WarmUp, Held: r.Held, Sticks: r.Sticks, Logged: r.Logged}
	if len(r.Heard) == len(job.Sensors) {
		job.Heard = r.Heard
	}
	job.Sensors = slices.Clone(job.Sensors)
	job.Identify.Confidence = confidenceAt(r.RiskShare, job.Identify.Confidence)
	if r.Waits != nil {
		job.Patience = &tune.Patience{Waits: *r.Waits}
	}
	return &Job{Experiment: number, job: job, data: data}
}

// recipeAtCheckpoint returns the recipe for the experiment's data so far.
func (l *Loop) recipeAtCheckpoint() *Recipe {
	e := l.experiment
	data := e.pooled().measured()
	r := &Recipe{Data: data.numbers(), Stride: e.stride, RiskShare: e.checkpoints.shares[0], SelfSized: l.cfg.SelfSizing()}
	// A log may lie anywhere, and would be left out whole as a warm-up.
	r.WarmUp = (e.steered != nil || e.addsTo != nil && l.cfg.Steers()) && !data.hasLog()
	if e.steered != nil {
		r.Heard, r.Held = e.steered.Heard()
		r.Sticks = e.steered.Sticks()
	}
	if e.kind == identifyKind && l.cfg.SelfSizing() && !e.checkpoints.last() {
		r.Waits = new(e.checkpoints.passed)
	}
	return r
}

// logRecipe returns the recipe of an imported log, which is judged once and so has all the risk.
func logRecipe(number, stride int) *Recipe {
	return &Recipe{Data: []int{number}, Stride: max(stride, 1), RiskShare: 1, SelfSized: true, Logged: true}
}

// recipeOf returns the recipe and the seed with which an experiment of a pool was solved. For one that was stored
// without a recipe, it is what the config gives at the first checkpoint, at the model's stride if that is not 0.
func (l *Loop) recipeOf(data pool, number, stride int) (*Recipe, uint64) {
	var solved Record
	if i := slices.Index(data.numbers(), number); i >= 0 {
		solved = data[i]
	}
	switch {
	case solved.Recipe != nil:
		return solved.Recipe, solved.Seed
	case solved.Kind == ImportKind:
		return logRecipe(number, stride), solved.Seed
	}
	fitted := data.only(func(r Record) bool { return r.Number <= number })
	r := &Recipe{Data: fitted.numbers(), Stride: cmp.Or(stride, l.cfg.LeastStride()), RiskShare: riskShare, SelfSized: l.cfg.SelfSizing()}
	r.WarmUp = l.cfg.Steers() && !fitted.hasLog()
	if !l.cfg.SelfSizing() {
		r.RiskShare = fixedCheckpoints(l.cfg.Plan(0).Ticks(), l.cfg.Excite.Budget).shares[0]
	}
	return r, solved.Seed
}
