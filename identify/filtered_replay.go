package identify

import (
	"math"
	"math/rand/v2"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
)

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
	gram       laneGram // of v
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
		t := &tally{sensorFit: own, terms: make([][]term, k), level: la.New(k, la.Lanes), gram: newLaneGram(k+1, minBufferTicks)}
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
		t.gram.flush()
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
	v := t.gram.next()
	noise := v[k*la.Lanes:]
	fillNormal(noise, rng)
	copy(next, noise)
	regressors := t.level.V
	for i := range t.increments {
		regressors = t.increments[i].step(regressors, next, t.IncrementPole, first)
	}
	copy(v, regressors)
	for lane, e := range next {
		next[lane] = t.constant + t.sigma*e
	}
	la.Gemm(1, la.Lanes, k, 1, t.slopes, k, 1, t.level.V, la.Lanes, next, la.Lanes)
	t.count++
	t.gram.add()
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

// radius reads a lane's radius from the Cholesky factor of Σ vvᵀ, as scorer does.
func (t *tally) radius(lane int) float64 {
	k := len(t.slopes)
	factor, ok := t.gram.factor(lane)
	if !ok {
		return math.Inf(1)
	}
	last := factor.U.CopyCols(k, k+1).V
	return math.Sqrt(la.Dot(last[:k], last[:k])*float64(t.count-k)) / last[k]
}
