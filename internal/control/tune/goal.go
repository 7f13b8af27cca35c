package tune

import (
	"cmp"
	"math"
	"slices"

	"github.com/coarseid/coarseid/identify"
	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

// Bryson's rule weighs each signal by one over the square of its tolerable
// deviation. These are that deviation as a share of the signal's range.
const (
	sensorTolerance   = 0.1
	actuatorTolerance = 0.5
)

// Goal is what the user wants of the loop.
type Goal struct {
	Sensors   []plant.Sensor
	Actuators []plant.Actuator // without a range if Min equals Max, as in a log
	Period    plant.Duration
	Q, R      plant.Matrix // over the sensors and the actuators; nil for their own weights

	// Disturbances names the signals that are read but not set.
	Disturbances []string

	// Sensitivity, if not 0, asks for the objective loads with that bound.
	Sensitivity float64
}

// SuitsLoads reports whether the objective auto stands for loads: a sensor is tracked, and no weight asks for the paper's cost.
func (g Goal) SuitsLoads() bool {
	weighted := slices.ContainsFunc(g.Sensors, func(s plant.Sensor) bool { return s.Weight != nil || s.TrackWeight != nil }) ||
		slices.ContainsFunc(g.Actuators, func(a plant.Actuator) bool { return a.Weight != nil })
	return slices.ContainsFunc(g.Sensors, func(s plant.Sensor) bool { return s.Track }) && !weighted && g.Q == nil && g.R == nil
}

// Names lists the signals.
func (g Goal) Names() (sensors, actuators []string) {
	for _, s := range g.Sensors {
		sensors = append(sensors, s.Name)
	}
	for _, a := range g.Actuators {
		actuators = append(actuators, a.Name)
	}
	return sensors, actuators
}

// Units lists the sensors' and then the actuators' units, or is nil if none has one.
func (g Goal) Units() (units []string) {
	for _, s := range g.Sensors {
		units = append(units, s.Unit)
	}
	for _, a := range g.Actuators {
		units = append(units, a.Unit)
	}
	if cmp.Or(units...) == "" {
		return nil
	}
	return units
}

// Problem adds the goal to a model: weights, integrators and the operating point.
func (g Goal) Problem(e *identify.Estimate) (*Fitted, error) {
	f := &Fitted{Problem: plant.Problem{Model: e.Model, Loads: g.loadGoal()}, Diagnostics: e.Diagnostics}
	f.Period = g.Period
	f.Units = g.Units()
	q, r := g.weights(e.Diagnostics.Spread)
	g.freeLimitedSensors(q, &f.Problem)
	past := len(f.A) - q.R // the states that hold the past cost nothing
	f.Q = la.BlockDiag(q, la.New(past, past)).Rows()
	f.R = r.Rows()
	g.addIntegrators(&f.Problem)
	f.Pairs = g.pairs(&f.Problem)
	f.Format = f.FileFormat()
	if err := f.Validate(); err != nil {
		return nil, err
	}
	if hasRange := g.Actuators[0].Min < g.Actuators[0].Max; hasRange {
		target := feedback.Aim(&f.Problem, g.Sensors, g.Actuators)
		f.X0 = feedback.LayoutOf(&f.Model).Rest(f.X0, target.Y, target.U)
		f.U0 = target.U
	}
	return f, f.Validate()
}

// weights returns Q over the sensors, and R. The spreads are those of Diagnostics.
func (g Goal) weights(spread []float64) (q, r la.Mat) {
	m, p := len(g.Sensors), len(g.Actuators)
	q = la.New(m, m)
	for i, s := range g.Sensors {
		lo, hi := s.Limits()
		q.Set(i, i, brysonWeight(s.Weight, sensorTolerance*(hi-lo), spread[i]))
	}
	r = la.New(p, p)
	for j, a := range g.Actuators {
		r.Set(j, j, brysonWeight(a.Weight, actuatorTolerance*(a.Max-a.Min), spread[m+j]))
	}
	if g.Q != nil {
		q = la.FromRows(g.Q)
	}
	if g.R != nil {
		r = la.FromRows(g.R)
	}
	return q, r
}

// freeLimitedSensors takes the weight off the sensors that have limits and no setpoint. The runtime keeps them
// inside those, and holding them still as well would cost the tracked ones dearly.
func (g Goal) freeLimitedSensors(q la.Mat, p *plant.Problem) {
	tracks := slices.ContainsFunc(g.Sensors, func(s plant.Sensor) bool { return s.Track })
	if p.Loads == nil || g.Q != nil || !tracks || feedback.Radius(&p.Model) > feedback.MarginalRadius {
		return
	}
	for i, s := range g.Sensors {
		if !s.Track && s.Setpoint == nil && s.Weight == nil && (s.Min != nil || s.Max != nil) {
			q.Set(i, i, 0)
		}
	}
}

// brysonWeight returns the given weight, or else 1/tolerance². For a signal
// without a range, its spread in the data stands in for the tolerance.
func brysonWeight(given *float64, tolerance, spread float64) float64 {
	if given != nil {
		return *given
	}
	if tolerance == 0 || math.IsInf(tolerance, 0) {
		tolerance = spread
	}
	return math.Pow(tolerance, -2)
}
