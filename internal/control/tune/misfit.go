package tune

import (
	"fmt"

	"github.com/coarseid/coarseid/identify"
	"github.com/coarseid/coarseid/internal/control/actuator"
)

const (
	// A right model's error is up to about 1.5 times the sensor's own noise. From this ratio on, the plant may be curved.
	curvedRatio = 1.7
	// From this one on, the model clearly misses something.
	misfitRatio = 2.5
)

// MayBeCurved reports whether the best-order model's error is too large for larger moves to be of use.
func (r *Report) MayBeCurved() bool { return r.Misfit > curvedRatio }

// Misfits reports whether the best-order model's error is far above the sensors' own noise.
func (r *Report) Misfits() bool { return r.Misfit > misfitRatio }

// measureMisfit holds the best-order model's error against the noise that the experiment has heard.
func (t *tuner) measureMisfit() {
	// Lost samples slide a relay's pulses within the steps, and any model then misses even a linear plant.
	if len(t.Data.Runs) > 1 && actuator.CommonCycle(t.Actuators) > 1 {
		return
	}
	for i, heard := range t.Heard {
		if ratio := t.best.Diagnostics.Noise[i] / heard; ratio > t.report.Misfit {
			t.report.Misfit = ratio
			t.report.MisfitWords = fmt.Sprintf("the model misses %s by %.2g at each step, where that sensor's own noise is %.2g",
				t.Sensors[i].Name, t.best.Diagnostics.Noise[i], heard)
		}
	}
}

// checkMisfit asks for smaller moves, while those may still help.
func (t *tuner) checkMisfit() *identify.Refusal {
	if t.Patience == nil || !t.report.Misfits() || t.report.Misfit >= t.Patience.QuietenBelow {
		return nil
	}
	t.report.TooLoud = true
	return &identify.Refusal{Reason: t.report.MisfitWords + ", so smaller moves are tried", Advice: "the experiment goes on", MoreData: true}
}
