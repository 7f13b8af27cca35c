package safety

import (
	"math"
	"math/rand/v2"
	"testing"
)

func traceOf(steps int, at func(step int) sample) *trace {
	t := &trace{samples: make([]sample, traceSteps)}
	for step := range steps {
		t.add(at(step))
	}
	return t
}

func TestATraceKeepsItsLatestSteps(t *testing.T) {
	tr := traceOf(traceSteps+10, func(step int) sample { return sample{target: float64(step), asked: -float64(step)} })
	equal(t, "the oldest is kept", tr.holds(10), true)
	equal(t, "the one before it is kept", tr.holds(9), false)
	target, asked := tr.spans(traceSteps-2, traceSteps+3)
	equal(t, "the target's span", target, span{traceSteps - 2, traceSteps + 3})
	equal(t, "the width of the push", asked.width(), 5)
}

func TestSwayLeavesTheMeanPushOut(t *testing.T) {
	pushes := []float64{99, 8, 8, 5, 5, 5, 5, 99}
	tr := traceOf(len(pushes), func(step int) sample { return sample{asked: pushes[step]} })
	about(t, "the sway", tr.sway(0, 6), 4)
}

// Random pushes leave only one delay and one smear that fit.
func TestLikenessFindsAnyGainDelayAndSmearWithinItsBounds(t *testing.T) {
	const pole, first, last = 0.9, 200, 328 // A bin has four steps.
	for _, c := range []struct {
		delay, smear int
		gain         float64
		want         bool
	}{{0, 1, 1, true}, {8, 1, 30, true}, {9, 1, 1, false}, {3, 2, 1, true}, {8, 4, 1, true}, {8, 6, 1, false}, {0, 1, -1, false}} {
		rng, x := rand.New(rand.NewPCG(1, 2)), 0.0
		var pushes []float64
		tr := traceOf(last+1, func(step int) sample {
			pushes = append(pushes, 7+rng.NormFloat64())
			x *= pole
			for bin := range c.smear {
				x += c.gain * pushes[max(step-4*(c.delay+bin), 0)]
			}
			return sample{x: x, push: pushes[step]}
		})
		if likeness := tr.likeness(first, last, pole); (math.Abs(likeness-1) < 1e-9) != c.want {
			t.Errorf("%+v: the likeness is %g", c, likeness)
		}
	}
}

func TestCorrelation(t *testing.T) {
	about(t, "of a short series", correlation([]float64{1, 2, 6}, []float64{2, 6, 4, 99}), 2/math.Sqrt(14*8))
	about(t, "with a constant", correlation([]float64{1, 2}, []float64{3, 3}), 0)
}
