package tune

import (
	"cmp"
	"context"
	"math"
	"sync/atomic"

	"github.com/coarseid/coarseid/internal/feedback"
	"github.com/coarseid/coarseid/internal/la"
	"github.com/coarseid/coarseid/internal/par"
	"github.com/coarseid/coarseid/plant"
)

func (t *tuner) risk() float64 { return 1 - cmp.Or(t.Identify.Confidence, 0.95) }

// stability reports whether a policy stabilises the best-order model, and what
// share of that model's bootstrap refits.
func (t *tuner) stability(ctx context.Context, p *plant.Policy) (model bool, share float64) {
	best := &t.best.Model
	shape := feedback.ModelShape(best)
	loop := feedback.NewAcross(p, shape)
	model = loop.Stable(la.Beside(la.FromRows(best.A[:shape.Sensors]), la.FromRows(best.B[:shape.Sensors])))

	// Each check is cubic in the loop's order, so a very long controller gets fewer refits.
	const work, fewest = 2e9, 40
	refits := t.best.Refits
	refits = refits[:min(len(refits), max(int(work/math.Pow(float64(loop.Order()), 3)), fewest))]
	var stable atomic.Int64
	par.For(par.Workers(), len(refits), func(_, i int) {
		if ctx.Err() == nil && loop.Stable(la.FromRows(refits[i])) {
			stable.Add(1)
		}
	})
	return model, float64(stable.Load()) / float64(max(len(refits), 1))
}

// showsUnstable reports whether the data speak against a policy with confidence.
// Too little data leaves the refits scattered on both sides, and shows nothing.
func (t *tuner) showsUnstable(ctx context.Context, p *plant.Policy) bool {
	model, share := t.stability(ctx, p)
	return !model && share < t.risk() && ctx.Err() == nil
}
