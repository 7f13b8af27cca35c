package safety

import (
	"fmt"
	"math"
	"testing"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

// onlyInputsCost makes the cost the square of the input's deviation. The least that is predicted is then (2% of 10)², and 1 is too much.
var onlyInputsCost = withProblem(func(p *plant.Problem) { p.Q = la.New(len(p.A), len(p.A)).Rows() })

// swingInput alternates the input about 5, and returns the tick of a trip.
func (r *rig) swingInput(ticks int, size float64) int {
	return r.tripTick(ticks, func(k int) { r.follow(5+size*alternate(k), 0) })
}

// The first block of 20 ticks sets the cost to beat, and three more fail to.
func TestAHighCostThatDoesNotFallTripsAfterFourBlocks(t *testing.T) {
	for _, c := range []struct {
		ratio, size float64
		want        int
		reason      string
	}{
		{0, 0.99, never, ""},
		{0, 1.01, 80, "the running cost is 1.02, over 25 times the predicted 0.04, and has not fallen for 60 ticks"},
		{100, 1.99, never, ""},
		{100, 2.01, 80, "over 100 times"},
	} {
		r := newRig(Regulating, onlyInputsCost, withCostRatio(c.ratio))
		r.wantTripAt(t, r.swingInput(200, c.size), c.want, Cost, c.reason)
	}
}

func TestACostThatFallsIsNoFault(t *testing.T) {
	for share, want := range map[float64]int{0.998: never, 0.9999: 80} {
		r := newRig(Regulating, onlyInputsCost)
		at := firstTick(10, func(block int) bool { return r.swingInput(20, 2*math.Pow(share, float64(block)/2)) != never })
		r.wantTripAt(t, 20*at, want, Cost, "")
	}
}

func TestOneQuietBlockForgivesThoseBefore(t *testing.T) {
	r := newRig(Regulating, onlyInputsCost)
	r.swingInput(60, 2)
	r.swingInput(20, 0.5)
	r.wantTripAt(t, r.swingInput(200, 2), 80, Cost, "")
}

func TestTheCostOfASteadyLoadIsNoFault(t *testing.T) {
	r := newRig(Regulating, onlyInputsCost)
	equal(t, "the tick of a trip", r.tripTick(200, func(k int) { r.follow(8+0.99*alternate(k), -0.6) }), never)
}

func TestUnderDitherTheFirstBlockShowsWhatToExpect(t *testing.T) {
	for _, c := range []struct {
		first, then float64
		more        bool
		want        int
	}{{0.5, 2.49, false, never}, {0.5, 2.51, false, 80}, {0.5, 2.51, true, never}, {0, 0.99, false, never}} {
		r := newRig(Dithering, onlyInputsCost)
		r.swingInput(20, c.first)
		if c.more {
			r.ExpectMoreDither()
		}
		r.wantTripAt(t, r.swingInput(200, c.then), c.want, Cost, "the predicted 0.25")
	}
}

func TestADesignForLoadsIsJudgedByItsCostOnlyUnderDither(t *testing.T) {
	for duty, want := range map[Duty]int{Regulating: never, Dithering: 4} {
		r := newRig(duty, forLoads, onlyInputsCost)
		block := r.watch.cost.block
		r.swingInput(block, 0)
		r.wantTripAt(t, r.swingInput(5*block, 1.1), want*block, Cost, "running cost")
	}
}

func TestAMoveOfTheTargetAddsItsFadingCostToThePredictedOne(t *testing.T) {
	r := newRig(Regulating)
	r.Retarget([]float64{53}, []float64{7})
	const stage = 3*3 + 2*2
	for _, left := range []float64{1, 0.95, 0.95 * 0.95} {
		r.show(5, 50)
		about(t, "the share of too much", r.watch.cost.share, stage/(25*(0.04+stage*left*left)))
	}
}

// A target that alternates by 0.2 is 0.2/0.975 from its own average, which makes 25·(0.04 + 0.042) = 1.43² too much.
func TestAMovingTargetExcusesAHigherCost(t *testing.T) {
	for size, want := range map[float64]int{1.41: never, 1.45: 80} {
		r := newRig(Regulating, onlyInputsCost)
		at := r.tripTick(200, func(k int) {
			target := 5 + 0.2*alternate(k)
			r.Retarget([]float64{50}, []float64{target})
			r.follow(target+size*alternate(k), 0)
		})
		r.wantTripAt(t, at, want, Cost, "")
	}
}

func TestABlockIsTwoTimeConstantsWithinBounds(t *testing.T) {
	for pole, want := range map[float64]int{0.5: 20, 0.97: 66, 0.999: 200} {
		r := newRig(Regulating, func(s *setup) { s.closedPole = pole })
		equal(t, fmt.Sprint("the block for a pole of ", pole), r.watch.cost.block, want)
	}
}

func TestThePredictedCostIsTheCertifiedOneOrThatOfAQuietInput(t *testing.T) {
	about(t, "a noisy loop's", newRig(Regulating, withNoise(1)).watch.cost.predicted, (1+0.4*0.4)/(1-0.9*0.9))
	dear := withProblem(func(p *plant.Problem) { p.R[0][0] = 4 })
	about(t, "a quiet loop's", newRig(Regulating, dear, withSigma(1)).watch.cost.predicted, 4*0.12*0.12)
}
