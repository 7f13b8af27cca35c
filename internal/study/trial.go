package study

import (
	"context"
	"math"

	"github.com/coarseid/coarseid/excite"
	"github.com/coarseid/coarseid/identify"
	"github.com/coarseid/coarseid/internal/control/tune"
	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/riccati"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/safety"
	"github.com/coarseid/coarseid/synthesize"
)

// trial is the paper's experiment, once: rollouts with resets, on a plant that shows its whole state.
type trial struct {
	truth
	ctx     context.Context
	goal    tune.Goal
	data    plant.Data
	options identify.Options
}

func newTrial(ctx context.Context, cfg *config.Config, rollouts, length int, seed uint64) (*trial, error) {
	device, err := cfg.Simulator(seed)
	if err != nil {
		return nil, err
	}
	t := &trial{truth: truthOf(cfg), ctx: ctx, goal: cfg.Goal(), options: identify.Options{Order: identify.Order{Lags: 1, InputLags: 1},
		NoOffset: !cfg.Identify.Offset, Confidence: cfg.Identify.Confidence, Trials: cfg.Identify.Trials, Seed: seed, Unchecked: true}}
	for i := range t.goal.Sensors {
		t.goal.Sensors[i].Track = false
	}
	plan := excite.Plan{Rollouts: min(rollouts, excite.MaxTicks/length), Length: length, Hold: min(cfg.Excite.Hold, length), Seed: seed}
	t.data, err = excite.Collect(plan, t.goal.Sensors, t.goal.Actuators, device)
	return t, err
}

// fit returns the problem that the data pose, or nil if they determine none.
func (t *trial) fit(o identify.Options) *plant.Problem {
	estimate, err := identify.Fit(t.ctx, t.data, o)
	if err != nil {
		return nil
	}
	fitted, err := t.goal.Problem(estimate)
	if err != nil {
		return nil
	}
	return &fitted.Problem
}

// balls poses the problem as the paper does: the noise is known, and each ball has the whole risk.
func (t *trial) balls() *plant.Problem {
	o := t.options
	o.Ball, o.Confidence = true, max(2*o.Confidence-1, 0.5)
	p := t.fit(o)
	if p != nil {
		p.W = la.MulT(t.noise, t.noise).Rows()
	}
	return p
}

// withTrueErrors returns p with balls that just reach the true plant, which no user could know.
func (t *trial) withTrueErrors(p *plant.Problem) *plant.Problem {
	if p == nil {
		return nil
	}
	exact := *p
	a, b := t.errors(&p.Model)
	exact.EpsA, exact.EpsB = &a, &b
	return &exact
}

// design returns a certificate, or nil for a refusal.
func (t *trial) design(p *plant.Problem, o synthesize.Options) *safety.Certificate {
	if p == nil {
		return nil
	}
	r, err := synthesize.Solve(t.ctx, p, o)
	if err != nil {
		return nil
	}
	return r.Certificate
}

// excessOf counts a refusal as infinitely costly.
func (t truth) excessOf(c *safety.Certificate) float64 {
	if c == nil {
		return math.Inf(1)
	}
	return t.excess(c.Problem(), c.Law())
}

// plainLQR returns the excess cost of LQR on the model, applied without a certificate.
func (t *trial) plainLQR(p *plant.Problem) float64 {
	if p == nil {
		return math.Inf(1)
	}
	k, _, err := riccati.LQR(la.FromRows(p.A), la.FromRows(p.B), la.FromRows(p.Q), la.FromRows(p.R))
	if err != nil {
		return math.Inf(1)
	}
	return t.excess(p, &plant.Law{K: k.Rows()})
}
