package safety

import "math"

const (
	// traceSteps holds three periods of any swing of a loop. What is slower than that is a load.
	traceSteps = 4096
	// Two periods are compared in at most this many bins, which shows their shape and averages out the noise.
	mostBins = 32
	// A plant's lags may smear its input over up to this many bins.
	mostSmear = 4
)

// sample is one step of a sensor under its controller.
type sample struct {
	x, target   float64
	push, asked float64 // that acted before the reading, and that the actuators were asked for
}

// trace keeps a sensor's latest steps.
type trace struct {
	samples []sample // a ring
	steps   int      // so far
}

func (t *trace) add(s sample) {
	t.samples[t.steps%traceSteps] = s
	t.steps++
}

// at returns a step's sample. Before the first, the loop is taken to have rested.
func (t *trace) at(step int) *sample { return &t.samples[max(step, 0)%traceSteps] }

// holds reports whether a step is still kept.
func (t *trace) holds(step int) bool { return t.steps-step <= traceSteps }

// spans returns how far the target and the asked push went between two steps.
func (t *trace) spans(first, last int) (target, asked span) {
	target, asked = spanOf(t.at(first).target), spanOf(t.at(first).asked)
	for step := first; step <= last; step++ {
		target = target.with(spanOf(t.at(step).target))
		asked = asked.with(spanOf(t.at(step).asked))
	}
	return target, asked
}

// sway returns how far to and fro the asked push would move a plant that sums it, in the steps after the first. Its mean does not count.
func (t *trace) sway(first, last int) float64 {
	mean := 0.0
	for step := first + 1; step <= last; step++ {
		mean += t.at(step).asked / float64(last-first)
	}
	sum, sums := 0.0, spanOf(0)
	for step := first + 1; step <= last; step++ {
		sum += t.at(step).asked - mean
		sums = sums.with(spanOf(sum))
	}
	return sums.width()
}

// likeness says how well the inputs explain two periods of the readings, on a plant of any gain and dead time. With p the pole,
// it is the best correlation of x − p·x⁻ with the push of up to half a period earlier. A load that comes and goes adds a shape of its own.
func (t *trace) likeness(first, last int, pole float64) float64 {
	width := (last - first + mostBins - 1) / mostBins
	bins := (last - first) / width
	delays := bins/(2*lastingPeriods) + 1
	// The bins are listed from the latest back.
	var moves [mostBins]float64
	var pushes [2 * mostBins]float64
	for age := range (bins + delays + mostSmear) * width {
		bin, now := age/width, t.at(last-age)
		pushes[bin] += now.push
		if bin < bins {
			moves[bin] += now.x - pole*t.at(last-age-1).x
		}
	}
	best := 0.0
	var smeared [2 * mostBins]float64
	for smear := range mostSmear {
		for bin := range bins + delays {
			smeared[bin] += pushes[bin+smear]
		}
		for delay := range delays {
			best = max(best, correlation(moves[:bins], smeared[delay:]))
		}
	}
	return best
}

// correlation is Pearson's, over the length of a. It is 0 if either does not vary.
func correlation(a, b []float64) float64 {
	var meanA, meanB, aa, ab, bb float64
	for k := range a {
		meanA += a[k] / float64(len(a))
		meanB += b[k] / float64(len(a))
	}
	for k := range a {
		da, db := a[k]-meanA, b[k]-meanB
		aa += da * da
		ab += da * db
		bb += db * db
	}
	if aa*bb == 0 {
		return 0
	}
	return ab / math.Sqrt(aa*bb)
}
