package safety

import (
	"fmt"
	"math"
	"testing"

	. "github.com/coarseid/coarseid/internal/testkit"
)

func TestThePastHoldsTheLatestUnbrokenReadingsAndTheirInputs(t *testing.T) {
	r := newRig(Holding)
	r.show(1, 51)
	r.show(2, 52)
	equal(t, "the past", fmt.Sprint(r.Past()), "[[52] [51] [50] [50]] [[2] [1] [0] [0]]")
	r.read(math.NaN())
	r.show(3, 53)
	equal(t, "the past after a loss", fmt.Sprint(r.Past()), "[[53]] [[3]]")
}

func TestThePastIsAsLongAsTheModelsStrideNeeds(t *testing.T) {
	for _, stride := range []int{1, 3} {
		r := newRig(Holding)
		r.Remember(stride)
		r.stay(300, 5, 50)
		readings, inputs := r.Past()
		equal(t, "the lengths", [2]int{len(readings), len(inputs)}, [2]int{96 * stride, 96 * stride})
	}
}

func TestAStandstillAndASteadyInputEndAtAChangeOrAReset(t *testing.T) {
	r := newRig(Holding)
	counts := func() [2]int { return [2]int{r.history.sensors[0].same, r.history.steadyInput} }
	r.stay(4, 5, 51)
	equal(t, "after four ticks", counts(), [2]int{3, 3})
	r.show(6, 51)
	equal(t, "after a new input", counts(), [2]int{4, 0})
	r.show(6, 52)
	equal(t, "after a new reading", counts(), [2]int{0, 1})
	r.show(6, 52)
	r.Step(Observation{X: []float64{52}})
	equal(t, "after a reset", counts(), [2]int{0, 0})
}

func TestHowASensorMoves(t *testing.T) {
	m := newHistory(1, 1).sensors[0]
	for _, change := range []float64{4, 0, -1, -2} {
		m.add(change, false)
	}
	const keep = 31.0 / 32
	about(t, "the long step", m.longStep, 4*0.995*0.995*0.995)
	about(t, "the short step", m.shortStep, 4*0.8*0.8*0.8)
	about(t, "the quantum", m.quantum, 1)
	about(t, "what was undone", m.undone, keep/32)
	about(t, "the flips", m.flips, keep/32)
	about(t, "the repeats", m.repeats, keep*keep/32)
	m.add(0, false)
	about(t, "the repeats before a standstill", m.repeatsBefore, keep*keep/32)
}

func TestNoiseIsHeardOnlyOnceTheInputHasRestedForThreeTicks(t *testing.T) {
	r := newRig(Holding)
	r.tripTick(10, func(k int) { r.show(float64(k), 50) })
	m := &r.history.sensors[0]
	m.rests = 0
	r.read(51)
	r.read(50)
	equal(t, "the noise at first", m.noise(), 0)
	r.read(52)
	about(t, "the noise of a second difference of 3", m.noise(), 3/1.95)
	r.read(53)
	about(t, "and then one of 1", m.noise(), 2/1.95)
}

func TestTheNoiseEstimatesFindWhiteNoiseOnARamp(t *testing.T) {
	r, rng := newRig(Holding), Rand(1)
	m, mean := &r.history.sensors[0], 0.0
	for k := range 2000 {
		r.read(50 + 0.02*float64(k) + 0.01*rng.NormFloat64())
		mean += m.noise() / 2000
	}
	Near(t, "the noise", mean, 0.01, 0.1)
}

func TestTheQuietestBlockShowsTheNoiseDownToHalfAQuantum(t *testing.T) {
	m := newHistory(1, 1).sensors[0]
	play := func(ticks int, size float64) {
		for k := range ticks {
			m.add(size*alternate(k), false)
		}
	}
	play(31, 1)
	equal(t, "before a whole block", m.quietest(), math.Inf(1))
	m.add(1, false)
	about(t, "after one", m.quietest(), (1+31*2)/32.0/1.95)
	play(32, 5)
	about(t, "after a louder one", m.quietest(), (1+31*2)/32.0/1.95)
	play(32, 0)
	about(t, "after a standstill", m.quietest(), 0.5)
}
