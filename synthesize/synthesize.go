// Package synthesize turns a model and its uncertainty set into a certified
// controller, or into the reason why there is none.
//
// It solves, in the paper's notation and with u = K x,
//
//	minimise ‖diag(Q, R)^½ Φ W^½‖₂²  subject to  ‖D Φ E‖∞ ≤ γ,
//
// where Φ = [Φx; Φu] is the closed loop's response to a disturbance. No figure
// of the optimisers is trusted: every result comes from safety.Certify.
package synthesize

import (
	"context"
	"errors"
	"fmt"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/riccati"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
	"github.com/coarseid/coarseid/internal/numeric/scaled"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/safety"
)

// design is one solve.
type design struct {
	*scaled.Problem
	Options
	user *plant.Problem
	lqr  la.Mat
}

// infeasible is the error of a method that has shown its program to have no solution.
type infeasible struct{ reason, advice string }

func (e *infeasible) Error() string { return e.reason }

// Solve looks for a controller. The error is for invalid input alone: a refusal,
// a numerical failure and the end of ctx are outcomes in the Result.
func Solve(ctx context.Context, p *plant.Problem, o Options) (*Result, error) {
	if err := p.Validate(); err != nil {
		return nil, err
	}
	if err := o.Validate(len(p.A), p.B.Cols()); err != nil {
		return nil, err
	}
	d := &design{Problem: scaled.New(p), Options: o.filled(), user: p}
	if d.Method == FIR && d.Tail == SlackTail && d.E.C < d.N {
		return nil, errors.New("tail is slack, which needs an invertible E, and this model has states that are known exactly; use the static tail")
	}
	r := &Result{Options: d.Options}
	cert, err := d.solve(ctx)
	var refusal *infeasible
	switch {
	case err == nil:
		r.Outcome, r.Certificate = Certified, cert
		r.Reason = fmt.Sprintf("every plant in the set is stable: the gain is %.4g, below 1", cert.Gain())
	case ctx.Err() != nil:
		r.Outcome, r.Reason = Failed, "the solve was stopped: "+context.Cause(ctx).Error()
		r.Advice = "allow more time, or use the static method or a shorter length"
	case errors.As(err, &refusal):
		r.Outcome, r.Reason, r.Advice = Infeasible, refusal.reason, refusal.advice
		d.explain(ctx, r)
	default:
		r.Outcome, r.Reason = Failed, err.Error()
		r.Advice = "the static method and the static tail need the least of the numerics; if they fail too, bring the weights closer together"
	}
	return r, nil
}

func (d *design) solve(ctx context.Context) (cert *safety.Certificate, err error) {
	d.lqr, _, err = riccati.LQR(d.A, d.B, d.Q(), d.R())
	// Where Q ignores a mode on the unit circle, no optimum is stable.
	if errors.Is(err, riccati.ErrInaccurate) || err == nil && !la.Stable(d.Loop(d.lqr).Scale(1+1e-7)) {
		d.lqr, _, err = riccati.LQR(d.A, d.B, d.Q().Shift(ridge), d.R())
	}
	if errors.Is(err, riccati.ErrUnstabilisable) {
		return nil, &infeasible{"the model has an unstable mode that no input reaches",
			"check that each actuator acts on the plant, or add one that reaches that mode"}
	}
	if err != nil {
		return nil, err
	}
	if d.Exact() {
		d.Search = false // there is no gain to trade cost for
		d.Gamma = min(d.Gamma, 0.999)
	}
	alpha, ok := d.feasible(ctx)
	switch {
	case !ok:
		return nil, &infeasible{}
	case d.Method == Nominal:
		return d.nominal(ctx)
	case d.Method == FIR && d.Tail != StaticTail:
		return d.fir(ctx, d.lqr, alpha, nil)
	case d.Method == Lyapunov && !d.Exact():
		return d.lyapunov(ctx)
	}
	if !d.Search { // where LQR meets the bound, nothing is cheaper
		if cert, err := d.certify(ctx, scaled.Law{K: d.lqr}); err == nil {
			return cert, nil
		}
	}
	law, err := d.static(ctx, alpha)
	if err == nil {
		cert, err = d.certify(ctx, law)
	}
	if err != nil || d.Method != FIR {
		return cert, err
	}
	return d.fir(ctx, law.K, law.Alpha, cert)
}

// certify asks for a certificate with a gain of at most γ.
func (d *design) certify(ctx context.Context, law scaled.Law) (*safety.Certificate, error) {
	cert, err := safety.Certify(ctx, d.user, d.Unscale(law))
	if err == nil && cert.Gain() > d.Gamma {
		return nil, fmt.Errorf("the solver's controller has a gain of %.6g, above gamma", cert.Gain())
	}
	return cert, err
}

func (d *design) nominal(ctx context.Context) (*safety.Certificate, error) {
	cert, err := safety.Certify(ctx, d.user, d.Unscale(scaled.Law{K: d.lqr}))
	if rejection := new(safety.Rejection); errors.As(err, &rejection) {
		return nil, &infeasible{"plain LQR is not robust enough: " + err.Error(), "use the fir or the static method"}
	}
	return cert, err
}

// objective is what a certified law scores in the program that was asked for.
func (d *design) objective(c *safety.Certificate) float64 {
	if d.Search {
		return c.NominalCost() / scalar.Square(1-c.Gain())
	}
	return c.NominalCost()
}
