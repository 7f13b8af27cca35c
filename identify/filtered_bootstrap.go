package identify

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/par"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
)

const (
	// maxFilteredWork limits samples × trials × Σ unknowns². Past it the regressors are held fixed.
	maxFilteredWork = 2e9
	// drawStream keeps the draws with fixed regressors apart from the replays, which use the streams from 0.
	drawStream = 1 << 40
)

// bootstrapFiltered returns the set's radius. It is a quantile of the largest of the sensors'
//
//	‖(ZᵀZ)^½ (θ̃ − θ̂)‖ / σ̃,
//
// with the regressors fixed or replayed, whichever is larger. Only the first pays for the
// transients, and only the second sees the feedback.
func (f *filteredFit) bootstrapFiltered(ctx context.Context, e *Estimate) float64 {
	radius := f.redrawFiltered(e)
	e.Diagnostics.Bound = "bootstrap, fixed regressors"
	work := 0.0
	for _, own := range f.sensors {
		work += float64(f.count) * float64(f.trialCount()) * scalar.Square(float64(len(own.slopes)))
	}
	if f.data.Actuators != nil && work < maxFilteredWork {
		batches := (f.trialCount() + la.Lanes - 1) / la.Lanes
		radii := make([]float64, batches*la.Lanes)
		par.For(par.Workers(), batches, func(_, batch int) {
			if ctx.Err() == nil {
				f.newFilteredReplay(rand.New(rand.NewPCG(f.Seed, uint64(batch)))).run(radii[batch*la.Lanes:][:la.Lanes])
			}
		})
		// A replay on a poor, unstable model can overflow.
		if replayed := scalar.Quantile(radii, 1-f.risk()); la.Finite(replayed) {
			radius = max(radius, replayed)
			e.Diagnostics.Bound = "bootstrap, replayed"
		}
	}
	// The structure was chosen from the same data. The criterion leaves out a term if that
	// explains under log N of the squared radius, so the set must have room for one.
	return math.Sqrt(radius*radius + math.Log(float64(f.count)))
}

// redrawFiltered runs the trials with the regressors held fixed, and keeps the first as refits.
func (f *filteredFit) redrawFiltered(e *Estimate) float64 {
	rng := rand.New(rand.NewPCG(f.Seed, drawStream))
	radii := make([]float64, f.trialCount())
	var epsA, epsB []float64
	for trial := range radii {
		miss := la.New(f.m, f.theta.C)
		for i, own := range f.sensors {
			draw := la.New(len(own.slopes), 1)
			fillNormal(draw.V, rng)
			chiSquared := distuv.ChiSquared{K: float64(own.dof), Src: rng}
			radii[trial] = max(radii[trial], draw.Norm()/math.Sqrt(chiSquared.Rand()/float64(own.dof)))
			if trial < keptRefits {
				miss.ViewRows(i, i+1).AddTMul(own.sigma, own.factor.Back(draw), own.place)
			}
		}
		if trial < keptRefits {
			miss = f.inUnits(miss)
			e.Refits = append(e.Refits, f.inUnits(f.theta).Acc(1, miss).Rows())
			epsA = append(epsA, la.Norm2(miss.CopyCols(0, f.shape.States())))
			epsB = append(epsB, la.Norm2(miss.CopyCols(f.shape.States(), miss.C)))
		}
	}
	e.Diagnostics.EpsA = scalar.Quantile(epsA, 1-f.risk()/2)
	e.Diagnostics.EpsB = scalar.Quantile(epsB, 1-f.risk()/2)
	return scalar.Quantile(radii, 1-f.risk())
}
