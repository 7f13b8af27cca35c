package field

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/coarseid/coarseid/internal/numeric/scalar"
)

// The bounds that the best PID must keep.
const (
	// PeakBound limits Ms and Mt. It lies in the middle of the usual range, 1.2 to 2.
	PeakBound = 1.6
	// jitterBound limits the jitter, in % of the actuator's range.
	jitterBound = 1.0
)

// BestPID returns the PID with the least load error on the true equations of a single loop,
// among those that keep the bounds under the given noise and rounding. No tuner that works from data can
// count on finding it. The search is local, from several starts, and has no randomness.
func BestPID(c Case, conditions Conditions) (PID, Performance) {
	b := newBench(c, conditions, coarseGrid)
	var best PID
	least := math.Inf(1)
	for _, start := range b.starts() {
		pid, cost := b.improve(start)
		if cost < least {
			best, least = pid, cost
		}
	}
	return best, newBench(c, conditions, fineGrid).measure(best)
}

// excess returns the share by which the worst figure passes its bound, or 0.
func (p Performance) excess() float64 {
	return max(p.Sensitivity/PeakBound, p.Complementary/PeakBound, p.Jitter/jitterBound, 1) - 1
}

// cost is the logarithm of the load error, with a penalty that no gain from passing a bound can outweigh.
func (b *bench) cost(pid PID) float64 {
	const penalty = 10
	p := b.measure(pid)
	return math.Log(p.LoadError) + penalty*p.excess()
}

// starts returns cautious PIDs, whose times suit the frequencies at which the process lags by some angles.
func (b *bench) starts() (starts []PID) {
	const (
		loopGain = 0.4 // of the proportional term at that frequency
		halvings = 20  // of the gains, at most, to bring a start within the bounds
	)
	for _, start := range []struct{ lag, pole float64 }{{120, 0.5}, {150, 0.1}, {170, 0.5}} {
		i := b.whereLagging(start.lag * math.Pi / 180)
		kp := loopGain / cmplx.Abs(b.response[i])
		var pid PID
		for range halvings {
			pid = PID{Kp: kp, Ki: kp * b.omega[i] / 4, Kd: kp / b.omega[i] / 2, Pole: start.pole}
			if b.measure(pid).excess() == 0 {
				break
			}
			kp /= 2
		}
		starts = append(starts, pid)
	}
	return starts
}

// whereLagging returns the index of the first frequency at which the process lags by the angle, or of the last.
func (b *bench) whereLagging(angle float64) int {
	i := slices.IndexFunc(b.response, func(p complex128) bool {
		phase := cmplx.Phase(p)
		return phase <= -angle || phase > math.Pi/2 // a phase below −π wraps round
	})
	if i < 0 {
		return len(b.response) - 1
	}
	return i
}

// improve runs the Nelder–Mead method. Its simplex collapses where two bounds meet, so it restarts while that helps.
func (b *bench) improve(pid PID) (PID, float64) {
	const (
		restarts    = 8
		steps       = 150  // in each run
		worthwhile  = 1e-3 // the least relative gain for which it restarts
		simplexSize = 0.3
		slowestPole = 0.9 // A slower filter only imitates the integral, and traps the search.
	)
	scale := pid
	decode := func(x []float64) PID {
		return PID{Kp: scale.Kp * x[0], Ki: scale.Ki * x[1], Kd: scale.Kd * x[2], Pole: slowestPole * scalar.Square(math.Sin(x[3]))}
	}
	cost := func(x []float64) float64 { return b.cost(decode(x)) }
	best := vertex{[]float64{1, 1, 1, math.Asin(math.Sqrt(pid.Pole / slowestPole))}, b.cost(pid)}
	for range restarts {
		before := best.value
		best = nelderMead(cost, best.x, simplexSize, steps)
		if before-best.value < worthwhile {
			break
		}
	}
	return decode(best.x), best.value
}
