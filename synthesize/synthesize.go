// Package synthesize turns a model and its uncertainty set into a certified
// controller, or into the reason why there is none.
//
// It solves, in the paper's notation and with u = K x,
//
//	minimise ‖diag(Q, R)^½ Φ W^½‖₂²  subject to  ‖D Φ E‖∞ ≤ γ,
//
// where Φ = [Φx; Φu] is the closed loop's response to a disturbance. A problem with
// Loads has another cost, and bounds on the margins besides. No figure
// of the optimisers is trusted: every result comes from safety.Certify.
package synthesize

import (
	"context"
	"errors"
	"fmt"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
	"github.com/coarseid/coarseid/internal/numeric/scaled"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/safety"
)

// provedStable begins the reason of a certified result, in words for one who does not know the method.
const provedStable = "the loop is proved stable for every plant that fits the data"

// tiny keeps a divisor or a logarithm's argument off zero, and changes no other number.
const tiny = 1e-300

// design is one solve.
type design struct {
	*scaled.Problem
	Options
	user *plant.Problem // The problem in the user's units.
	lqr  la.Mat         // The gain that is best for the model alone.
}

// Solve looks for a controller. The error is for invalid input alone: a refusal,
// a numerical failure and the end of ctx are outcomes in the Result.
//
// Solve takes the problem as it stands. It adds no integrators and no weights, so a steady load leaves a
// steady error. It neither checks the model nor rehearses the controller. Package autotune does all of that.
func Solve(ctx context.Context, p *plant.Problem, o Options) (*Result, error) {
	if err := p.Validate(); err != nil {
		return nil, err
	}
	if err := o.Validate(len(p.A), p.B.Cols()); err != nil {
		return nil, err
	}
	if len(p.Pairs) > 0 {
		return solveSides(ctx, p, o)
	}
	d := &design{Problem: scaled.New(p), Options: o.filled(), user: p}
	if d.Method == FIR && d.Tail == SlackTail && d.E.C < d.N {
		return nil, errors.New("tail is slack, which needs an invertible E, and this model has states that are known exactly; use the static tail")
	}
	if p.Loads != nil && (d.Method != FIR || d.Tail != StaticTail || d.Search) {
		return nil, errors.New("the objective loads needs the method fir with the static tail, and a fixed gamma; leave those at their defaults, or use the objective noise")
	}
	r := &Result{Options: d.Options}
	cert, advice, err := d.solveObjective(ctx)
	var refusal *infeasible
	switch {
	case err == nil:
		r.Outcome = Certified
		r.Certificate = cert
		r.Reason = fmt.Sprintf(provedStable+" (every plant in the set is stable: the small-gain bound is %.4g, below 1)", cert.Gain())
		r.Advice = advice
		r.Margins = marginsOf(cert)
	case ctx.Err() != nil:
		r.Outcome = Failed
		r.Reason = "the solve was stopped: " + context.Cause(ctx).Error()
		r.Advice = "allow more time, or use the static method or a shorter length"
	case errors.As(err, &refusal):
		r.Outcome = Infeasible
		r.Reason = refusal.reason
		r.Advice = refusal.advice
		r.AboutExperiment = refusal.aboutExperiment
		d.explain(ctx, r)
	default:
		r.Outcome = Failed
		r.Reason = err.Error()
		r.Advice = "the static method and the static tail need the least of the numerics; if they fail too, bring the weights closer together"
	}
	return r, nil
}

func (d *design) solveObjective(ctx context.Context) (cert *safety.Certificate, advice string, err error) {
	if d.user.Loads != nil {
		return d.solveLoads(ctx)
	}
	cert, err = d.solve(ctx)
	if err != nil {
		return nil, "", err
	}
	return cert, d.tailAdvice(ctx, cert), nil
}

func (d *design) solve(ctx context.Context) (cert *safety.Certificate, err error) {
	d.lqr, err = d.solveLQR()
	if err != nil {
		return nil, err
	}
	if d.Exact() {
		// There is no gain to trade cost for.
		d.Search = false
		d.Gamma = min(d.Gamma, defaultGamma)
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
	if !d.Search {
		// Where LQR meets the bound, nothing is cheaper.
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

// nominal certifies plain LQR, at any gain below 1.
func (d *design) nominal(ctx context.Context) (*safety.Certificate, error) {
	cert, err := safety.Certify(ctx, d.user, d.Unscale(scaled.Law{K: d.lqr}))
	if isRejection(err) {
		return nil, &infeasible{
			reason: "plain LQR is not robust enough: " + err.Error(),
			advice: "use the fir or the static method",
		}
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
