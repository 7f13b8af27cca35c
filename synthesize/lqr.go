package synthesize

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/riccati"
	"github.com/coarseid/coarseid/internal/numeric/scaled"
	"github.com/coarseid/coarseid/safety"
)

const (
	// A loop is clearly stable if its slowest mode shrinks by leastDecay in a tick.
	leastDecay = 1e-7
	// A ridge on Q may raise the cost by the share ridgeCost.
	ridgeCost = 1e-4
)

// ridges are the weights that may be added to Q, from the largest. The last ones are
// far below rounding, and matter only for a state whose own weight is as small.
var ridges = []float64{1e-9, 1e-11, 1e-13, 1e-15, 1e-17, 1e-19, 1e-21, 0}

// solveLQR returns the gain that is best for the model alone.
func (d *design) solveLQR() (la.Mat, error) {
	k, _, err := riccati.LQR(d.A, d.B, d.Q(), d.R())
	// A stable model always has a stable optimum, however slow it is.
	marginal := err == nil && !la.Stable(d.Loop(k).Scale(1+leastDecay)) && !la.Stable(d.A)
	if marginal || errors.Is(err, riccati.ErrInaccurate) {
		k, err = d.ridgedLQR()
	}
	if errors.Is(err, riccati.ErrUnstabilisable) {
		return k, &infeasible{
			reason: "the model has an unstable mode that no input reaches",
			advice: "check that each actuator acts on the plant, or add one that reaches that mode",
		}
	}
	return k, err
}

// ridgedLQR is for a model whose optimal loop is on the edge of stability. There are two causes.
//
// If Q ignores a mode on the unit circle, no optimum is stable, and a ridge on Q buys
// stability for next to nothing. If the mode is only slow and costly to move, the
// optimum is right as it is, and the same ridge can multiply the cost. So every ridge
// is judged by its cost under the true Q, and the largest that costs next to nothing wins.
func (d *design) ridgedLQR() (la.Mat, error) {
	var gains []la.Mat
	var costs []float64
	var firstErr error
	w := la.MulT(d.Noise, d.Noise)
	for _, weight := range ridges {
		k, _, err := riccati.LQR(d.A, d.B, d.Q().Shift(weight), d.R())
		if err != nil {
			firstErr = cmp.Or(firstErr, err)
			continue
		}
		p, stable := d.costToGo(k)
		if stable && la.Stable(d.Loop(k)) {
			gains = append(gains, k)
			costs = append(costs, max(la.Dot(p.V, w.V), 0))
		}
	}
	for i, k := range gains {
		if costs[i] <= (1+ridgeCost)*slices.Min(costs) {
			return k, nil
		}
	}
	return la.Mat{}, cmp.Or(firstErr, riccati.ErrInaccurate)
}

// tailAdvice warns where the zero or the slack tail costs far more than plain LQR, though LQR
// meets the bound. Those tails make a slow plant settle within the taps, whatever that costs.
func (d *design) tailAdvice(ctx context.Context, cert *safety.Certificate) string {
	const farMore = 10 // These tails often cost a few times the optimum, which is no surprise.
	if d.Method != FIR || d.Tail == StaticTail {
		return ""
	}
	p, stable := d.costToGo(d.lqr)
	optimum := d.Unit * la.Quad(p, d.Noise).Trace()
	if !stable || cert.NominalCost() <= farMore*optimum {
		return ""
	}
	if _, err := d.certify(ctx, scaled.Law{K: d.lqr}); err != nil {
		return ""
	}
	return fmt.Sprintf("the %s tail costs %.4g, where plain LQR costs %.4g; use the static tail, or a greater length",
		d.Tail, cert.NominalCost(), optimum)
}
