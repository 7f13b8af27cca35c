package safety

import (
	"fmt"
	"slices"
	"testing"
)

// Each fault is played under every duty, and must trip under those that are listed and no others.
func TestWhichFaultsEachDutySees(t *testing.T) {
	withModel := []Duty{Regulating, Dithering, Relearning}
	for _, c := range []struct {
		name   string
		fault  Fault
		change change
		play   func(r *rig, k int)
		under  []Duty
	}{
		{"a cold plant that does not answer", Runaway, from(0), func(r *rig, k int) { r.show(10, 1e-6*float64(k%2)) },
			[]Duty{Regulating, Dithering, Relearning, Exciting, Carrying, Probing, Steering}},
		{"a stuck sensor", Frozen, asItIs, func(r *rig, k int) { r.show(5+float64(k)/100, 50) },
			[]Duty{Regulating, Dithering, Relearning, Carrying, Steering}},
		{"late inputs", Late, asItIs, func(r *rig, k int) { r.echo(k, 1) }, withModel},
		{"scatter", Prediction, asItIs, func(r *rig, k int) { r.follow(5, 0.1*alternate(k)) }, []Duty{Regulating, Dithering}},
		{"a growing swing", Cost, asItIs, func(r *rig, k int) { r.follow(5+alternate(k)*float64(k/21)/2, 0) }, withModel},
	} {
		t.Run(c.name, func(t *testing.T) {
			for duty := range duties {
				r := newRig(duty, c.change)
				r.tripTick(150, func(k int) { c.play(r, k) })
				want := NoFault
				if slices.Contains(c.under, duty) {
					want = c.fault
				}
				equal(t, fmt.Sprint("the fault under duty ", duty), r.Trip().Fault, want)
			}
		})
	}
}

func TestLateInputsAndASuspectedRunawayExplainOtherFaults(t *testing.T) {
	for _, c := range []struct {
		found     Fault
		lateShare float64
		doubted   bool
		want      Fault
	}{
		{Frozen, 0.29, false, Frozen},
		{Frozen, 0.3, false, Late},
		{NoFault, 0.5, false, NoFault},
		{Limit, 0.5, false, Limit},
		{Runaway, 0.5, false, Runaway},
		{Cost, 0, false, Cost},
		{Cost, 0, true, NoFault},
		{Frozen, 0, true, Frozen},
	} {
		r := newRig(Regulating)
		r.late.share = c.lateShare
		r.shadows[0].doubted = c.doubted
		equal(t, fmt.Sprintf("the cause of %+v", c), r.likeliestCause(Trip{Fault: c.found}).Fault, c.want)
	}
}
