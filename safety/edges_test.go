package safety

import (
	"testing"
)

// These tests put a signal exactly on a threshold. They give the watch scales whose sums and products are free of rounding.

// exactRig has a heater with a slope of 2.5 and a largest load of 1.25. Its sensor's noise is 1/8, and its rise is 80.
// The sensor may part from its shadow by 10, or by 20 in a jump. Its progress is then 1.25, and it is in doubt from 4.
func exactRig(changes ...change) *rig {
	r := newRig(Regulating, withLoad(0.5), all(changes...))
	r.follow(5, 0)
	r.watch.scales[0] = scales{
		noise:       0.125,
		tickReach:   2.5,
		reach:       160,
		slope:       2.5,
		slopes:      []float64{0.25},
		decay:       1.0 / 64,
		allowedGap:  10,
		allowedJump: 20,
		band:        0.125,
		coarseness:  0.125,
		driven:      true,
		ordinary:    12,
	}
	r.watch.next[0] = forecast{value: 50, sigma: 0.125, gate: 1}
	r.watch.residuals[0] = residual{}
	r.shadows[0] = shadow{started: true, answered: true, best: 50, worst: 50}
	return r
}

// wantEdge checks that something does not happen at a value, and does just past it.
func wantEdge(t *testing.T, what string, edge, past float64, happens func(v float64) bool) {
	t.Helper()
	if at, beyond := happens(edge), happens(edge+past); at || !beyond {
		t.Errorf("%s is %v at %g and %v at %g", what, at, edge, beyond, edge+past)
	}
}

const hair = 1.0 / 1024

func TestAReadingOnAThresholdOfTheSpikesGetsTheMilderVerdict(t *testing.T) {
	wantEdge(t, "odd", 50+1+1.25, hair, func(x float64) bool { return exactRig().oddityByModel(0, x) == odd })
	wantEdge(t, "absurd", 50+30, hair, func(x float64) bool { return exactRig().oddityByModel(0, x) == absurd })
	wantEdge(t, "outrunning", 50+4+5, hair, func(x float64) bool { return exactRig().outrunsModel(0, x) })
	wantEdge(t, "falling back", -160, hair, func(jump float64) bool { return exactRig().fallsBack(0, jump) })
}

func TestASensorOnAThresholdOfItsShadowIsInOrder(t *testing.T) {
	wantEdge(t, "a trip for a jump", -21.25, -hair, func(load float64) bool {
		return exactRig().followShadow(0, 40, load, 1).Fault == Runaway
	})
	// Five ticks may show a load of 16, of which 6.25 are allowed.
	wantEdge(t, "a trip for a slow gap", 9.75, -hair, func(allowed float64) bool {
		r := exactRig()
		r.watch.scales[0].allowedGap = allowed
		return r.followShadow(0, 40, -16, 5).Fault == Runaway
	})
	after := func(x, load float64) shadow {
		r := exactRig()
		r.followShadow(0, x, load, 1)
		return r.shadows[0]
	}
	wantEdge(t, "doubt for a gap", -5.25, -hair, func(load float64) bool { return after(48, load).doubted })
	wantEdge(t, "doubt for a load", -4, -hair, func(load float64) bool { return after(40, load).doubted })
	wantEdge(t, "doubt for a shortfall", 46, -hair, func(x float64) bool { return after(x, -5).doubted })
	wantEdge(t, "short", 48.75, -hair, func(x float64) bool { return after(x, 0).short })
	wantEdge(t, "out of order", 48.75, -hair, func(x float64) bool { return after(x, 0).shortFor > 0 })
	wantEdge(t, "loose", -1.25-0.625, -hair, func(load float64) bool { return after(40, load).loose })
	wantEdge(t, "gained", 31.25, hair, func(x float64) bool {
		r := exactRig()
		r.followShadow(0, 30, 0, 1)
		r.followShadow(0, x, 0, 1)
		return r.shadows[0].shortFor == 0
	})
	wantEdge(t, "near the limit", 87.5, hair, func(x float64) bool { return exactRig().nearLimit(0, x, 1) })
}

func TestABoilIncludesItsThresholds(t *testing.T) {
	wantEdge(t, "fallen", 50-0.625, -hair, func(x float64) bool { return !exactRig().standsClose(0, x, 1) })
	wantEdge(t, "too far", 40, -hair, func(x float64) bool {
		r := exactRig()
		r.shadows[0].best = x
		return !r.standsClose(0, x, 1)
	})
}

func TestAColdStartOnItsThresholdsGoesOn(t *testing.T) {
	neverLeft := func(shortfall, lead float64) bool {
		r := exactRig()
		r.shadows[0] = shadow{unexplained: -lead}
		return r.neverLeft(0, 50-shortfall, 1)
	}
	rise := exactRig().rise(0)
	wantEdge(t, "a shortfall", 10, hair, func(v float64) bool { return neverLeft(v, rise) })
	wantEdge(t, "the model's lead", (rise-12)/2, hair, func(v float64) bool { return neverLeft(12, v) })
	wantEdge(t, "its lead from further off", (50+2*rise)/2, hair, func(v float64) bool { return neverLeft(2*rise, v) })
}

func TestAnErrorOfJustWhatIsAllowedIsNoMisfit(t *testing.T) {
	const allowed = 3*0.125 + 1.25
	after := func(before residual, miss float64) residual {
		r := exactRig()
		r.watch.residuals[0] = before
		r.followResidual(0, miss)
		return r.watch.residuals[0]
	}
	wantEdge(t, "on average", allowed, hair, func(v float64) bool { return after(residual{mean: v, last: v}, v).misfit == onAverage })
	wantEdge(t, "gross", 1.5*allowed, hair, func(v float64) bool { return after(residual{}, v).gross > 0 })
}

func TestAWaveOnAThresholdIsNoSwing(t *testing.T) {
	wantEdge(t, "out of the band", 50+0.125+3*0.125, hair, func(x float64) bool {
		r := exactRig(forLoads)
		r.followWaves(0, x)
		return !r.Calm()
	})
}

func TestAGainOfJustEightSigmasIsNotArriving(t *testing.T) {
	wantEdge(t, "arriving", 41, hair, func(x float64) bool {
		r := exactRig()
		r.send(10)
		r.checkSaturation(reading{[]float64{40}, 1})
		r.checkSaturation(reading{[]float64{x}, 1})
		return r.saturation.ticks == 1
	})
}

func TestABlockOfJustTheCostThatIsAllowedIsForgiven(t *testing.T) {
	wantEdge(t, "a strike", 25*(1+2), hair, func(sum float64) bool {
		c := cost{ratio: 25, predicted: 1, moving: 2, sum: sum, lowest: 1}
		c.judgeBlock()
		return c.strikes > 0
	})
}

func TestAShareOfLateInputsTripsFromSevenTenths(t *testing.T) {
	wantEdge(t, "in time", 0.7, -hair, func(share float64) bool {
		r := exactRig()
		r.late.share = share
		return r.checkLate(reading{}).Fault == NoFault
	})
}
