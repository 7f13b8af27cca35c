package tune

import (
	"cmp"
	"context"
	"math"
	"sync/atomic"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/par"
	"github.com/coarseid/coarseid/plant"
)

func (t *tuner) risk() float64 { return 1 - cmp.Or(t.Identify.Confidence, 0.95) }

// onBest closes a policy around the best-order model.
func (t *tuner) onBest(p *plant.Policy) (across *feedback.Across, loop la.Mat) {
	best := &t.best.Model
	shape := feedback.LayoutOf(best)
	across = feedback.NewAcross(p, shape)
	return across, across.Close(la.Beside(la.FromRows(best.A[:shape.Sensors]), la.FromRows(best.B[:shape.Sensors])))
}

// shareWithin returns the share of that model's bootstrap refits whose closed loop has a spectral radius below radius.
func (t *tuner) shareWithin(ctx context.Context, across *feedback.Across, radius float64) float64 {
	// Each check is cubic in the loop's order, so a very long controller gets fewer refits.
	const work, fewest = 2e9, 40
	refits := t.best.Refits
	refits = refits[:min(len(refits), max(int(work/math.Pow(float64(across.Order()), 3)), fewest))]
	var within atomic.Int64
	par.For(par.Workers(), len(refits), func(_, i int) {
		if ctx.Err() == nil && la.Stable(across.Close(la.FromRows(refits[i])).Scale(1/radius)) {
			within.Add(1)
		}
	})
	return float64(within.Load()) / float64(max(len(refits), 1))
}

// stabilises reports whether a policy stabilises the best-order model, and what share of its refits.
func (t *tuner) stabilises(ctx context.Context, p *plant.Policy) (model bool, share float64) {
	across, loop := t.onBest(p)
	return la.Stable(loop), t.shareWithin(ctx, across, 1)
}

// showsUnstable reports whether the data speak against a policy with confidence.
//
// Scant data inflate the fitted loop's radius ρ, and the refits' further still. So
// besides nearly all refits being unstable, ρ − 1 must exceed what the refits add to ρ.
func (t *tuner) showsUnstable(ctx context.Context, p *plant.Policy) bool {
	const samplesPerUnknown = 5 // below it even the noise is a guess
	m := &t.best.Model
	across, loop := t.onBest(p)
	if t.best.Diagnostics.Samples < samplesPerUnknown*(len(m.A)+m.B.Cols()) || la.Stable(loop) || t.shareWithin(ctx, across, 1) > t.risk() {
		return false
	}
	return t.shareWithin(ctx, across, 2*la.Radius(la.Eigenvalues(loop))-1) >= 0.995
}
