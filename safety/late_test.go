package safety

import (
	"math"
	"testing"

	"github.com/coarseid/coarseid/plant"
)

// ramp is an input that differs at each tick, and is 5 until tick 0.
func ramp(k int) float64 { return 5 + float64(max(k, 0))/1024 }

// echo sends the ramp, and reports its input of some ticks ago as the one that acted.
func (r *rig) echo(k, lag int) {
	r.send(ramp(k))
	r.observe(r.setup.pole*r.x+r.setup.gain*ramp(k-lag), Observation{Echo: []float64{ramp(k - lag)}, Driving: true})
}

func withInputDelay(ticks int) change {
	return withProblem(func(p *plant.Problem) { p.InputDelay = ticks })
}

// The share of late inputs after n of them is 1 − (7/8)ⁿ, which reaches 0.7 at the tenth.
func TestTenInputsAtTheWrongTickTrip(t *testing.T) {
	for _, c := range []struct {
		modelled, lag, want int
		reason              string
	}{
		{0, 0, never, ""},
		{1, 1, never, ""},
		{0, 1, 10, "inputs act 1 tick(s) late, but the model was fitted with 0; the usual cause"},
		{0, 8, 10, "inputs act 8 tick(s) late"},
		{1, 2, 10, "inputs act 2 tick(s) late, but the model was fitted with 1"},
		{1, 0, 10, "inputs now act 0 tick(s) late, but the model was fitted with 1; identify again"},
	} {
		r := newRig(Regulating, withInputDelay(c.modelled))
		r.tripTick(20, func(k int) { r.echo(k, c.modelled) })
		r.wantTripAt(t, r.tripTick(40, func(k int) { r.echo(20+k, c.lag) }), c.want, Late, c.reason)
	}
}

func TestEveryOtherInputMayBeLate(t *testing.T) {
	r := newRig(Regulating)
	equal(t, "the tick of a trip", r.tripTick(100, func(k int) { r.echo(k, k%2) }), never)
}

func TestTheModelIsToldOfTheInputThatActedUnlessItHoldsTheDelayItself(t *testing.T) {
	for modelled, want := range map[int]float64{0: ramp(3), 1: ramp(5)} {
		r := newRig(Regulating, withInputDelay(modelled))
		r.tripTick(5, func(k int) { r.echo(k, 2) })
		equal(t, "the input that acted", r.Acted()[0], want)
	}
}

func TestAnEchoThatTellsNothingLeavesTheCount(t *testing.T) {
	for name, o := range map[string]Observation{
		"none":          {Gap: 1},
		"too long":      {Gap: 1, Echo: []float64{5, 5}},
		"not a number":  {Gap: 1, Echo: []float64{math.NaN()}},
		"never sent":    {Gap: 1, Echo: []float64{9}},
		"after a loss":  {Gap: 2, Echo: []float64{ramp(1)}},
		"after a reset": {Gap: 0, Echo: []float64{ramp(1)}},
	} {
		r := newRig(Regulating)
		r.echo(1, 1)
		r.send(ramp(2))
		o.X = []float64{50}
		r.Step(o)
		equal(t, name+": the share", r.late.share, 0.125)
		equal(t, name+": the input that acted", r.Acted()[0], ramp(2))
	}
}

func TestInputsFromBeforeAResetAreNotTakenForLateOnes(t *testing.T) {
	r := newRig(Regulating)
	r.Step(Observation{X: []float64{50}})
	r.send(6)
	r.Step(Observation{X: []float64{50}, Echo: []float64{5}, Gap: 1})
	equal(t, "the input that acted", r.Acted()[0], 6)
}
