package pid

import (
	"cmp"
	"context"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/optimize"

	"github.com/coarseid/coarseid/internal/numeric/par"
)

const (
	// No gain in the error outweighs passing a bound, which costs this many times its share.
	penalty = 10
	// An unstable loop costs this much, which is finite so that the simplex can still shrink away from it.
	unstableCost = 1e6
	// A start is tried for a crossover at every so manyth frequency of the grid.
	startEvery = 6
	// A single loop is improved from this many of the best.
	singleStarts = 2
	// One loop at a time is improved with this many tries, over the number of loops.
	triesOfOneLoop = 300
	// That is done in up to this many rounds, since the simplex collapses where two bounds meet.
	mostRounds = 5
	// A round must gain this share for another to follow.
	worthwhile = 0.003
	// The first simplex changes each gain by about this share.
	simplexSize = 0.3
	// The derivative is smoothed over at most this many steps. A longer filter only imitates the other terms.
	longestFilter = 10
	// Gains are given to this many digits, and are certified as given.
	keptDigits = 4
)

// candidate is a set of loops with its cost.
type candidate struct {
	loops []Loop
	cost  float64
}

// try returns the logarithm of the load error, with the penalty.
func (b *bench) try(loops []Loop) candidate {
	levels := b.measure(loops)
	if !levels.stable {
		return candidate{loops, unstableCost}
	}
	cost := math.Log(b.loadError(loops)) + penalty*levels.excess()
	if !(cost < unstableCost) {
		cost = unstableCost
	}
	return candidate{loops, cost}
}

func byCost(a, b candidate) int { return cmp.Compare(a.cost, b.cost) }

// search returns the best gains that it finds for a pairing. It is local, and has no randomness.
func (b *bench) search(ctx context.Context, pairing []Loop) []Loop {
	starts := b.starts(pairing)
	starts = starts[:max(singleStarts/len(pairing), 1)]
	par.For(par.Workers(), len(starts), func(_, k int) { starts[k] = b.improve(ctx, starts[k], true) })
	best := slices.MinFunc(starts, byCost)
	if b.form.Smoothing == Average {
		for k := range best.loops {
			best.loops[k].Filter = b.form.Period * math.Round(best.loops[k].Filter/b.form.Period)
		}
		best = b.improve(ctx, b.try(best.loops), false)
	}
	for k, l := range best.loops {
		best.loops[k] = b.rounded(l)
	}
	return best.loops
}

// starts returns PIDs by rules of thumb for many crossovers, the best first. The pairing gives the signs in its Kp.
func (b *bench) starts(pairing []Loop) (starts []candidate) {
	// Each has the loop gain of its proportional term at the crossover, and its integral and derivative times in radians of that.
	shapes := []struct{ loopGain, integral, derivative float64 }{{0.4, 4, 0.4}, {0.15, 1, 0.2}, {0.8, 6, 0.7}}
	for k := 0; k < len(b.own); k += startEvery {
		f := &b.own[k]
		for _, shape := range shapes {
			loops := slices.Clone(pairing)
			for n := range loops {
				l, radian := &loops[n], b.step/f.omega
				l.Kp *= shape.loopGain * b.sizes[l.Input] / cmplx.Abs(f.plant.At(l.Sensor, l.Input))
				l.Ki = l.Kp / (shape.integral * radian)
				l.Kd = l.Kp * shape.derivative * radian
				if b.form.Smoothing != None {
					l.Filter = min(shape.derivative*radian/2, longestFilter*b.step/2)
				}
			}
			starts = append(starts, b.try(loops))
		}
	}
	slices.SortStableFunc(starts, byCost)
	return starts
}

func (b *bench) improve(ctx context.Context, best candidate, filterIsFree bool) candidate {
	for range mostRounds {
		before := best.cost
		for k := 0; k < len(best.loops) && ctx.Err() == nil; k++ {
			best = b.improveLoop(best, k, filterIsFree && b.form.Smoothing != None)
		}
		if before-best.cost < worthwhile {
			break
		}
	}
	return best
}

// improveLoop runs the Nelder–Mead method on one loop's gains. They keep their signs.
func (b *bench) improveLoop(best candidate, k int, filterIsFree bool) candidate {
	from, longest := best.loops, longestFilter*b.step
	first := []float64{0, 0, 0}
	if filterIsFree {
		first = append(first, math.Asin(math.Sqrt(from[k].Filter/longest)))
	}
	cost := func(x []float64) float64 {
		loops := slices.Clone(from)
		loops[k].Kp *= math.Exp(x[0])
		loops[k].Ki *= math.Exp(x[1])
		loops[k].Kd *= math.Exp(x[2])
		if filterIsFree {
			loops[k].Filter = longest * math.Pow(math.Sin(x[3]), 2)
		}
		tried := b.try(loops)
		if tried.cost < best.cost {
			best = tried
		}
		return tried.cost
	}
	settings := &optimize.Settings{FuncEvaluations: triesOfOneLoop / len(from)}
	_, _ = optimize.Minimize(optimize.Problem{Func: cost}, first, settings, &optimize.NelderMead{SimplexSize: simplexSize}) // The best try is kept, however it ends.
	return best
}
