package report

import (
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/control/summary"
)

// Towards slow loads the curve may stay within flatWithin of one value for many decades.
// Of that stretch, the frequencies down to this factor below its end are shown.
const flatWithin, flatShown = 0.02, 5

// sensitivityFigure returns nil if no controller has that curve.
func sensitivityFigure(controllers []controller) *figure {
	f := &figure{
		Title:   "Sensitivity, by the period of a load",
		Caption: "Below 1 the loop shrinks a load that repeats with that period, and above 1 it enlarges it. A peak well over 2 means ringing.",
	}
	var curves []curve
	var decades [][]float64
	for _, c := range controllers {
		s := c.plots.Sensitivity
		if s == nil || len(s.Frequency) == 0 {
			continue
		}
		first := firstShown(s)
		if first == len(s.Frequency)-1 {
			continue
		}
		var x []float64
		for _, frequency := range s.Frequency[first:] {
			x = append(x, math.Log10(frequency))
		}
		decades = append(decades, x)
		curves = append(curves, curve{string(c.role), x, s.Value[first:], s.Low[first:], s.High[first:]})
		f.Key = append(f.Key, c.keyEntry(len(controllers)))
	}
	if curves == nil {
		return nil
	}
	if controllers[0].subject.Model.B.Cols() > 1 {
		f.Caption += " The curve is that of the worst mix of loads at the actuators."
	}
	low, high := extent(decades...)
	across := periodAxis(low, high, controllers[0].format())
	f.Key = append(f.Key, bandKey)
	f.Charts = []chart{newChart("what is left of a load's effect; 1 is as much as with no controller", false, across, append(curves, level(across, 1)))}
	return f
}

// firstShown skips most of a flat start, and a frequency of 0, which has no place on a logarithmic axis.
func firstShown(s *summary.Sensitivity) int {
	bend := slices.IndexFunc(s.Value, func(v float64) bool { return math.Abs(v-s.Value[0]) > flatWithin })
	if bend < 0 {
		bend = len(s.Value) - 1
	}
	return slices.IndexFunc(s.Frequency, func(frequency float64) bool { return frequency >= s.Frequency[bend]/flatShown })
}
