package identify

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/coarseid/coarseid/internal/control/feedback"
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

// fitStructures is Fit for Options.Structures.
func (s *series) fitStructures(ctx context.Context) (*Estimate, error) {
	if err := s.checkStructures(); err != nil {
		return nil, err
	}
	f, err := s.fitFiltered(s.runs, s.Structures)
	if err != nil {
		return nil, err
	}
	e := &Estimate{Diagnostics: f.diagnoseFiltered()}
	if err := e.Diagnostics.Objection(); err != nil && !s.Unchecked {
		return nil, err
	}
	e.Model = f.filteredModel(f.bootstrapFiltered(ctx, e))
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return e, validated(&e.Model)
}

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

// filteredReplay runs the experiment again on the fitted model, for la.Lanes trials at once. Like
// replayer it keeps the inputs, and lets any controller react. Each run starts at rest.
type filteredReplay struct {
	*filteredFit
	rng     *rand.Rand
	z       la.Mat // the state and the inputs, with a column for each lane
	next    la.Mat
	deltaU  la.Mat
	tallies []*tally
}

// tally sums one sensor's regression, v = [regressors; ξ], with a lane for each trial.
type tally struct {
	*sensorFit
	terms      [][]term // of each regressor
	level      la.Mat   // the regressors
	increments []increment
	buffer     la.Mat // v for the last few ticks
	used       int
	sums       [][la.Lanes]float64
	count      int
}

// increment takes the regressors' smoothed changes once, and does the reverse to the noise.
type increment struct {
	last, change []float64
	wander       [la.Lanes]float64
}

type term struct {
	index  int
	weight float64
}

func (f *filteredFit) newFilteredReplay(rng *rand.Rand) *filteredReplay {
	r := &filteredReplay{filteredFit: f, rng: rng, z: la.New(f.theta.C, la.Lanes), next: la.New(f.m, la.Lanes), deltaU: la.New(f.p, la.Lanes)}
	for _, own := range f.sensors {
		k := len(own.slopes)
		t := &tally{sensorFit: own, level: la.New(k, la.Lanes),
			buffer: la.New(minBufferTicks*(k+1), la.Lanes), sums: make([][la.Lanes]float64, (k+1)*(k+1)), terms: make([][]term, k)}
		for range own.differences() {
			t.increments = append(t.increments, increment{last: make([]float64, k*la.Lanes), change: make([]float64, k*la.Lanes)})
		}
		for i, row := range own.place.Rows() {
			for index, weight := range row {
				if weight != 0 {
					t.terms[i] = append(t.terms[i], term{index, weight})
				}
			}
		}
		r.tallies = append(r.tallies, t)
	}
	return r
}

// run writes each lane's radius.
func (r *filteredReplay) run(radii []float64) {
	r.replayRuns(r.replayRun)
	for _, t := range r.tallies {
		t.flush()
		for lane := range radii {
			radii[lane] = max(radii[lane], t.radius(lane))
		}
	}
}

func (r *filteredReplay) replayRun(run la.Mat, law *feedback.Stepper) {
	n := r.shape.States()
	x, u := r.z.ViewRows(0, n), r.z.ViewRows(n, r.z.R)
	broadcast(r.z.V, r.restingRegressor(run.Row(0)))
	for t := 0; t+1 < run.R; t++ {
		broadcast(u.V, run.Row(t)[r.m:])
		if law != nil {
			r.react(law, x, run.Row(t), u, r.deltaU)
		}
		for i, tally := range r.tallies {
			tally.step(r.z, r.next.Row(i), t == 0, r.rng)
		}
		r.shape.Shift(x, u)
		copy(x.V, r.next.V)
	}
}

// step draws the sensor's next reading in each lane, and adds this tick to the sums.
func (t *tally) step(z la.Mat, next []float64, first bool, rng *rand.Rand) {
	k := len(t.slopes)
	clear(t.level.V)
	for i, terms := range t.terms {
		for _, term := range terms {
			la.Axpy(term.weight, z.Row(term.index), t.level.Row(i))
		}
	}
	v := t.buffer.ViewRows(t.used*(k+1), (t.used+1)*(k+1))
	noise := v.Row(k)
	fillNormal(noise, rng)
	copy(next, noise)
	regressors := t.level.V
	for i := range t.increments {
		regressors = t.increments[i].step(regressors, next, t.IncrementPole, first)
	}
	copy(v.V, regressors)
	for lane, e := range next {
		next[lane] = t.constant + t.sigma*e
	}
	la.Gemm(1, la.Lanes, k, 1, t.slopes, k, 1, t.level.V, la.Lanes, next, la.Lanes)
	t.count++
	t.used++
	if t.used == minBufferTicks {
		t.flush()
	}
}

// step returns the regressors' changes, and adds the wander so far to the errors.
func (c *increment) step(regressors, errors []float64, pole float64, first bool) []float64 {
	if first {
		copy(c.last, regressors)
		clear(c.change)
		clear(c.wander[:])
	}
	for i, v := range regressors {
		c.change[i] = pole*c.change[i] + v - c.last[i]
	}
	copy(c.last, regressors)
	for lane, e := range errors {
		errors[lane] += c.wander[lane]
		c.wander[lane] += (1 - pole) * e
	}
	return c.change
}

func (t *tally) flush() {
	width := len(t.slopes) + 1
	for i := range width {
		for j := i; j < width; j++ {
			la.LaneDots(&t.sums[i*width+j], t.buffer.V[i*la.Lanes:], t.buffer.V[j*la.Lanes:], width*la.Lanes, t.used)
		}
	}
	t.used = 0
}

// radius reads a lane's radius from the Cholesky factor of Σ vvᵀ, as scorer does.
func (t *tally) radius(lane int) float64 {
	k := len(t.slopes)
	gram := la.New(k+1, k+1)
	for i := range gram.V {
		gram.V[i] = t.sums[i][lane]
	}
	factor, ok := la.CholInPlace(gram)
	if !ok {
		return math.Inf(1)
	}
	last := factor.U.CopyCols(k, k+1).V
	return math.Sqrt(la.Dot(last[:k], last[:k])*float64(t.count-k)) / last[k]
}
