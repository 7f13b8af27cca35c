package safety

import (
	"fmt"
	"math"
	"testing"

	"github.com/coarseid/coarseid/plant"
)

func TestAWatchNeedsACertificateForTheSameSignals(t *testing.T) {
	r := newRig(Exciting)
	c, one, two := r.setup.certify(), []float64{1}, []float64{1, 1}
	says(t, fmt.Sprint(r.Watch(&Certificate{}, Regulating, one, one)), "not issued by Certify")
	says(t, fmt.Sprint(r.Watch(c, Regulating, two, one)), "other signals")
	says(t, fmt.Sprint(r.Watch(c, Regulating, one, two)), "other signals")
	for _, sizes := range [][2]int{{2, 1}, {1, 2}} {
		_, err := NewWatch(c, make([]plant.Sensor, sizes[0]), make([]plant.Actuator, sizes[1]), Rules{})
		says(t, fmt.Sprint(err), "other signals")
	}
}

func TestWithoutACertificateTheGuardsOfAnExperimentApply(t *testing.T) {
	r := newRig(Regulating, from(0))
	equal(t, "the error", r.Watch(nil, Regulating, nil, nil), nil)
	r.wantTripAt(t, r.stay(100, 10, 0), 46, Runaway, "no sensor has answered")
}

func TestSwingsAreJudgedOnlyInADesignForLoadsOnAPlantThatIsNotUnstable(t *testing.T) {
	for name, c := range map[string]struct {
		change change
		want   bool
	}{
		"for loads":   {forLoads, true},
		"marginal":    {all(forLoads, withPole(1.01)), true},
		"unstable":    {all(forLoads, withPole(1.02)), false},
		"for noise":   {all(forLoads, withProblem(func(p *plant.Problem) { p.Loads = nil })), false},
		"not tracked": {withProblem(func(p *plant.Problem) { p.Loads = &plant.Loads{Sensitivity: 1.6} }), false},
	} {
		equal(t, name, newRig(Regulating, c.change).watch.swingsTell, c.want)
	}
}

func TestWhatAChangeOfWatchOrDutyForgets(t *testing.T) {
	type kept struct{ residual, late, saturation, waves, shadow bool }
	same := func(r *rig) *Watch { return r.watch }
	other := func(*rig) *Watch { return newRig(Regulating).watch }
	none := func(*rig) *Watch { return nil }
	for name, c := range map[string]struct {
		watch func(*rig) *Watch
		duty  Duty
		want  kept
	}{
		"no change":     {same, Regulating, kept{true, true, true, true, true}},
		"another duty":  {same, Dithering, kept{late: true, saturation: true, shadow: true}},
		"another model": {other, Regulating, kept{waves: true, shadow: true}},
		"no model":      {none, Carrying, kept{}},
	} {
		r := newRig(Regulating)
		r.watch.residuals[0].mean = 1
		r.late.share = 0.5
		r.saturation.ticks = 1
		r.waves[0].told = 1
		r.shadows[0].gap = 1
		r.Use(c.watch(r), c.duty)
		residual := r.watch != nil && r.watch.residuals[0].mean != 0
		equal(t, name, kept{residual, r.late.share != 0, r.saturation.ticks != 0, r.waves[0].told != 0, r.shadows[0].gap != 0}, c.want)
	}
}

func TestAWatchStartsFromThePastAtOnceOnlyAfterAReading(t *testing.T) {
	for reading, want := range map[float64]Verdict{50: Hold, math.Inf(1): Proceed} {
		r := newRig(Exciting)
		r.show(5, reading)
		r.Use(newRig(Regulating).watch, Regulating)
		equal(t, fmt.Sprint("the verdict on a jump after ", reading), r.show(5, 55), want)
	}
}

func TestAManualInputEndsTheCountOfAPush(t *testing.T) {
	for between, want := range map[Duty]int{Holding: 46, Probing: 6} {
		r := newRig(Exciting, from(0))
		r.stay(40, 10, 0)
		r.Use(nil, between)
		r.Use(nil, Exciting)
		r.wantTripAt(t, r.stay(100, 10, 0), want, Runaway, "")
	}
}

func TestTheExpectedLagEndsWithTheSteering(t *testing.T) {
	for duty, want := range map[Duty]int{Steering: 90, Carrying: 60} {
		r := newRig(Steering)
		r.Expect(10)
		r.Use(nil, duty)
		r.wantTripAt(t, r.stay(100, 10, 50), want, Frozen, "")
	}
}
