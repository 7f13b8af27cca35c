package safety

import (
	"fmt"
	"testing"

	"github.com/coarseid/coarseid/internal/numeric/scalar"
)

// mispredict holds the forecast of a plant at rest, shows errors to the monitor, and returns the tick of a trip.
func (r *rig) mispredict(ticks int, miss func(k int) float64) int {
	r.follow(5, 0)
	return r.tripTick(ticks, func(k int) {
		r.Latch(r.checkPrediction(reading{[]float64{r.watch.next[0].value + miss(k)}, 1}))
	})
}

func steadily(miss float64) func(int) float64 { return func(int) float64 { return miss } }

func byTurns(miss float64) func(int) float64 {
	return func(k int) float64 { return miss * alternate(k) }
}

func atFirst(ticks int, miss float64) func(int) float64 {
	return func(k int) float64 {
		if k > ticks {
			return 0
		}
		return miss
	}
}

// The oven's mean error may be 3 sigmas and a load, or 1.23. After n ticks the mean is 1 − 0.9ⁿ of a
// steady error. The scatter's square is 1 − 0.98ⁿ of that of the error's change over √2 sigmas.
func TestWhichErrorsAreAPoorPrediction(t *testing.T) {
	for name, c := range map[string]struct {
		change change
		miss   func(int) float64
		want   int
		reason string
	}{
		"a load":                    {asItIs, steadily(1.22), never, ""},
		"just more than a load":     {asItIs, steadily(1.24), 46, "by 1.23 a tick on average, where 1.23 is allowed"},
		"half as much again":        {asItIs, steadily(1.84), 11, "on average"},
		"more than that":            {asItIs, steadily(1.86), 3, "3 times in a row, now by 1.86"},
		"a knock":                   {asItIs, atFirst(2, 1000), never, ""},
		"twice the tolerance":       {withTolerance(2), steadily(2.47), 53, "where 2.46 is allowed"},
		"against the push":          {asItIs, steadily(-5), never, ""},
		"against a cooler's push":   {mirrored, steadily(5), never, ""},
		"the same without a shadow": {withLoad(1), steadily(-5), 3, "now by 5"},
		"a driven plant":            {withSigma(0.5), steadily(1.22), never, ""},
		"under 3 times the scatter": {asItIs, byTurns(0.021), never, ""},
		"4.2 times the scatter":     {asItIs, byTurns(0.03), 36, "3.03 times as widely as expected, where 3 is allowed"},
		"far more counts as 5":      {asItIs, byTurns(0.5), 23, "scatters"},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(Regulating, c.change)
			r.wantTripAt(t, r.mispredict(300, c.miss), c.want, Prediction, c.reason)
		})
	}
}

func TestAnUnstablePlantIsAllowedALoadOnlyOfWhatWasExplored(t *testing.T) {
	const allowed = 0.03 + 0.6*0.2*3
	for miss, want := range map[float64]Fault{-0.99 * allowed: NoFault, -1.01 * allowed: Prediction} {
		r := newRig(Regulating, withPole(1.02), from(-50), withLimits(-100, 100), withSigma(0.5))
		r.mispredict(100, steadily(miss))
		equal(t, fmt.Sprint("the fault at ", miss), r.Trip().Fault, want)
	}
}

func TestAQuarterOfAPredictedMoveMayBeWrong(t *testing.T) {
	r := newRig(Regulating, withTolerance(2))
	r.watch.next[0] = forecast{sigma: 0.1, motion: 4}
	r.watch.residuals[0] = residual{motion: 2, gross: 2}
	r.followResidual(0, 10)
	const allowed, wrongMotion = 0.3 + 2*(1.2+0.25*2), 2 * 0.25 * 4
	got := r.watch.residuals[0]
	about(t, "what one error is allowed", got.allows, 1.5*(allowed+wrongMotion))
	about(t, "the mean", got.mean, 2*allowed/10)
	about(t, "the scatter", got.scatter, scalar.Square(10/(0.1+wrongMotion))/2/50)
	about(t, "the mean move", got.motion, 2.2)
}

func TestAnErrorIsLeftToTheShadowOnlyUnderAPush(t *testing.T) {
	r := newRig(Regulating)
	r.follow(0, 0)
	equal(t, "without a push", r.leftToShadow(0, -5), false)
	r.follow(0.1, 0)
	equal(t, "under a slight one", r.leftToShadow(0, -5), true)
}

func TestAPoorPredictionIsOnlyAWarningInALoopThatCanBeSoftened(t *testing.T) {
	soften := func(s *setup) { s.rules.Soften = true }
	equal(t, "the trip of a design for noise", newRig(Regulating, soften).mispredict(100, steadily(2)), 3)
	equal(t, "the trip without softening", newRig(Regulating, forLoads).mispredict(100, steadily(2)), 3)

	r := newRig(Regulating, forLoads, soften)
	equal(t, "the warning at first", r.Warning(), "")
	equal(t, "the trip with both", r.mispredict(100, steadily(2)), never)
	says(t, r.Warning(), "temp does not behave as the model says")
	r.mispredict(100, steadily(0))
	equal(t, "the warning once the model fits", r.Warning(), "")
	equal(t, "the warning without a model", newRig(Exciting).Warning(), "")
}
