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

// dataset is the data of the paper's experiment: rollouts with resets, on a plant that shows its whole state.
type dataset struct {
	truth
	ctx     context.Context
	goal    tune.Goal
	data    plant.Data
	options identify.Options
}

// collect runs the experiment on the config's simulator.
func collect(ctx context.Context, cfg *config.Config, rollouts, length int, seed uint64) (*dataset, error) {
	device, err := cfg.Simulator(seed)
	if err != nil {
		return nil, err
	}
	d := &dataset{truth: truthOf(cfg), ctx: ctx, goal: cfg.Goal()}
	d.options = identify.Options{
		Order:      identify.Order{Lags: 1, InputLags: 1},
		NoOffset:   !cfg.Identify.Offset,
		Confidence: cfg.Identify.Confidence,
		Trials:     cfg.Identify.Trials,
		Seed:       seed,
		Unchecked:  true,
	}
	for i := range d.goal.Sensors {
		d.goal.Sensors[i].Track = false
	}
	plan := excite.Plan{Rollouts: min(rollouts, excite.MaxTicks/length), Length: length, Hold: min(cfg.Excite.Hold, length), Seed: seed}
	d.data, err = excite.Collect(plan, d.goal.Sensors, d.goal.Actuators, device)
	return d, err
}

// fit returns the problem that the data pose, or nil if they determine none.
func (d *dataset) fit(o identify.Options) *plant.Problem {
	estimate, err := identify.Fit(d.ctx, d.data, o)
	if err != nil {
		return nil
	}
	fitted, err := d.goal.Problem(estimate)
	if err != nil {
		return nil
	}
	return &fitted.Problem
}

// balls poses the problem as the paper does: the noise is known, and each ball has the whole risk.
func (d *dataset) balls() *plant.Problem {
	o := d.options
	o.Ball = true
	o.Confidence = max(2*o.Confidence-1, 0.5) // twice the risk, since Fit gives each ball half
	p := d.fit(o)
	if p != nil {
		p.W = la.MulT(d.noise, d.noise).Rows()
	}
	return p
}

// withTrueErrors returns p with balls that just reach the true plant, which no user could know.
func (d *dataset) withTrueErrors(p *plant.Problem) *plant.Problem {
	if p == nil {
		return nil
	}
	exact := *p
	a, b := d.errors(&p.Model)
	exact.EpsA, exact.EpsB = &a, &b
	return &exact
}

// design returns a certificate, or nil for a refusal.
func (d *dataset) design(p *plant.Problem, o synthesize.Options) *safety.Certificate {
	if p == nil {
		return nil
	}
	r, err := synthesize.Solve(d.ctx, p, o)
	if err != nil {
		return nil
	}
	return r.Certificate
}

// plainLQR returns the excess cost of LQR on the model, applied without a certificate.
func (d *dataset) plainLQR(p *plant.Problem) float64 {
	if p == nil {
		return math.Inf(1)
	}
	k, _, err := riccati.LQR(la.FromRows(p.A), la.FromRows(p.B), la.FromRows(p.Q), la.FromRows(p.R))
	if err != nil {
		return math.Inf(1)
	}
	return d.excess(p, &plant.Law{K: k.Rows()})
}
