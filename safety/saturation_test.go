package safety

import (
	"fmt"
	"testing"
)

func (r *rig) warningTick(ticks int, u, x float64) int {
	return firstTick(ticks, func(int) bool {
		r.show(u, x)
		return r.Warning() != ""
	})
}

func TestAnActuatorThatIsLongAtItsLimitDrawsAWarning(t *testing.T) {
	for name, c := range map[string]struct {
		change change
		u, x   float64
		want   int
	}{
		"after 30 ticks":                     {asItIs, 10, 45, 31},
		"and three dead times":               {delayed(2), 10, 45, 37},
		"in whole steps":                     {withStride(5), 10, 45, 35},
		"or 8 sigmas at a tenth of the pace": {withNoise(1.01), 10, 45, 41},
		"short of the limit":                 {asItIs, 9.9, 45, never},
		"at the safe value":                  {asItIs, 0, 55, never},
		"within 3 sigmas of the target":      {withNoise(0.5), 10, 48.5, never},
		"just outside them":                  {withNoise(0.5), 10, 48.4, 31},
	} {
		t.Run(name, func(t *testing.T) {
			// With a load of 2 no other monitor speaks.
			r := newRig(Relearning, c.change, from(c.x), withLoad(2), withTolerance(100))
			equal(t, "the tick of the warning", r.warningTick(60, c.u, c.x), c.want)
			equal(t, "the trip", r.Trip(), Trip{})
		})
	}
}

func TestASensorThatGainsEightSigmasOnItsWorstIsArriving(t *testing.T) {
	for gain, want := range map[float64]int{0.07: 11, 0.09: 31} {
		r := newRig(Relearning, from(45), withTolerance(100))
		r.stay(10, 10, 45)
		r.stay(10, 10, 44.5)
		equal(t, fmt.Sprint("the tick of the warning after a gain of ", gain), r.warningTick(60, 10, 44.5+gain), want)
	}
}

func TestTheWarningEndsWithTheSaturationOrTheDriving(t *testing.T) {
	for _, end := range []func(*rig){func(r *rig) { r.show(9, 45) }, func(r *rig) { r.idle(45) }} {
		r := newRig(Relearning, from(45))
		r.stay(31, 10, 45)
		says(t, r.Warning(), "heater has long been at its limit, and temp is not arriving")
		end(r)
		equal(t, "the warning", r.Warning(), "")
	}
}

func TestTheWarningNamesTheSensorThatIsMostClearlyOff(t *testing.T) {
	for left, want := range map[float64]string{49.7: "left", 49.9: "right"} {
		s := twoOvens(Rules{})
		for range 31 {
			s.Clamp([]float64{5, 10})
			s.Step(Observation{X: []float64{left, 48}, Gap: 1, Driving: true})
		}
		says(t, s.Warning(), "second has long been at its limit, and "+want)
	}
}
