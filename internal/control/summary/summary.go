// Package summary tells a person what was learnt of a plant and what its controller will do:
// as figures in the signals' own units, as sentences, and as curves to plot.
package summary

import (
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/control/rough"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/safety"
	"github.com/coarseid/coarseid/synthesize"
)

const (
	// mostSignals is how many sensors, and actuators, are described. Nobody reads more than their 64 paths.
	mostSignals = 8
	// keptDigits is the precision of a figure, which is more than any fit has.
	keptDigits = 4
)

// Subject is what is to be described.
type Subject struct {
	Model       *plant.Model        // the plant as it is known best, which the controller's own model need not be
	Certificate *safety.Certificate // nil after a refusal
	Rival       *plant.Model        // another fit of the same data, which the ranges take in; may be nil
	RivalPaths  [][]rough.Path      // and so they do these, from the only input to each sensor
	WarmUp      int                 // the model's steps at the start of the data that it was not fitted to

	// Unshaped says that the law meets a new setpoint at once, as a PID does, and not through the runtime.
	Unshaped bool

	// Sensors and Actuators give the setpoints and the limits. They are nil where those are not known.
	Sensors   []plant.Sensor
	Actuators []plant.Actuator
}

// SubjectOf returns the subject of a result, or false if that has no model.
func SubjectOf(r *synthesize.Result, sensors []plant.Sensor, actuators []plant.Actuator) (Subject, bool) {
	s := Subject{Model: r.BestModel, Certificate: r.Certificate, Sensors: sensors, Actuators: actuators}
	if s.Model == nil && r.Certificate != nil {
		s.Model = &r.Certificate.Problem().Model
	}
	return s, s.Model != nil
}

// Summarize works out the figures.
func (s Subject) Summarize() *synthesize.Summary {
	summary := &synthesize.Summary{Units: s.units(), InTicks: s.Model.Period == 0, WarmUp: float64(s.WarmUp) * s.stepTime()}
	if s.unstable() {
		summary.Doubling, summary.DoublingRange = s.doubling()
	}
	summary.Paths = s.paths()
	if loop := s.closedLoop(); loop != nil {
		for _, sensor := range loop.sensors {
			if figures, ok := loop.predict(sensor); ok {
				if p := s.Certificate.Problem(); p.Seen != nil {
					figures.Seen = &synthesize.Interval{Low: rounded(p.Seen[sensor][0], keptDigits), High: rounded(p.Seen[sensor][1], keptDigits)}
					figures.Curved = p.Curved
				}
				summary.Loops = append(summary.Loops, figures)
			}
		}
	}
	return summary
}

func (s Subject) unstable() bool { return feedback.Radius(s.Model) > feedback.MarginalRadius }

func (s Subject) sensorName(i int) string   { return nameAt(s.Model.Sensors, "x", i) }
func (s Subject) actuatorName(j int) string { return nameAt(s.Model.Actuators, "u", j) }

func nameAt(names []string, letter string, i int) string {
	if i < len(names) {
		return names[i]
	}
	return fmt.Sprint(letter, i+1)
}

func (s Subject) units() map[string]string {
	units := map[string]string{}
	shape := feedback.LayoutOf(s.Model)
	for i, unit := range s.Model.Units {
		switch {
		case unit == "":
		case i < shape.Sensors:
			units[s.sensorName(i)] = unit
		case i < shape.Sensors+shape.Inputs:
			units[s.actuatorName(i-shape.Sensors)] = unit
		}
	}
	if len(units) == 0 {
		return nil
	}
	return units
}

// hasLimits reports whether the actuators' ranges are known. In a log they are not.
func (s Subject) hasLimits() bool {
	return len(s.Actuators) > 0 && s.Actuators[0].Min < s.Actuators[0].Max
}

func (s Subject) stride() float64 { return float64(max(s.Model.Stride, 1)) }

// stepTime is the length of a step of the model, in seconds, or in ticks if it has no period.
func (s Subject) stepTime() float64 {
	if s.Model.Period == 0 {
		return s.stride()
	}
	return time.Duration(s.Model.Period).Seconds()
}

// readingAge is the share of a step by which its reading, a mean over its ticks, is older than its last tick.
func (s Subject) readingAge() float64 { return (s.stride() - 1) / (2 * s.stride()) }

// figure returns a rounded value, or nil if it is not finite.
func figure(v float64) *float64 {
	if !la.Finite(v) {
		return nil
	}
	return new(rounded(v, keptDigits))
}

func rounded(v float64, digits int) float64 {
	r, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'g', digits, 64), 64)
	return r
}

// roundDown returns the largest of 1, 2 or 5 times a power of ten that is no larger than v, with the sign of v.
func roundDown(v float64) float64 {
	const slack = 1 + 1e-9 // It keeps 0.2 from becoming 0.1 by rounding.
	size := math.Abs(v) * slack
	power := math.Pow(10, math.Floor(math.Log10(size)))
	for _, digit := range []float64{5, 2} {
		if digit*power <= size {
			return rounded(math.Copysign(digit*power, v), 1)
		}
	}
	return rounded(math.Copysign(power, v), 1)
}
