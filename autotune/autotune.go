// Package autotune goes from recorded data to a running controller, as the daemon does.
//
// [Tune] chooses the model, the weights, the integrators and the objective, and checks the controller
// against a wrong model and in a rehearsal. [NewLoop] runs the result under a supervisor.
// The packages identify, synthesize, safety and runtime are the parts, for a program that needs to do otherwise.
package autotune

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/coarseid/coarseid/identify"
	"github.com/coarseid/coarseid/internal/control/actuator"
	"github.com/coarseid/coarseid/internal/control/tune"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/runtime"
	"github.com/coarseid/coarseid/synthesize"
)

// defaultSeed is that of the commands fit and import.
const defaultSeed = 1

// Options change what Tune does. The zero value gives the daemon's defaults.
type Options struct {
	// Sensitivity asks for the objective loads with this bound: 1.3 is gentle, and 2 is brisk. By default the objective
	// is loads, at 1.6, where a sensor has Track and no signal has a weight. Otherwise it is the paper's cost.
	Sensitivity float64

	Lags   int // ticks of plain history in the model; by default its form is chosen from the data
	Stride int // ticks in a step of the model; by default chosen for a log, and else 1 or the relays' cycle

	Confidence float64 // that the model's set holds the plant; 0.95 by default
	Trials     int     // of the bootstrap; 2000 by default
	Seed       uint64  // of the bootstrap and the rehearsal; 1 by default

	// Disturbances names the columns of the runs' D. Those whose effect the data show are fed forward.
	Disturbances []string
}

// Result is a checked controller, or the reason why there is none. As JSON it is a controller file.
type Result struct {
	*synthesize.Result

	Notes    []string // what was done with the data and the model
	Warnings []string // why a certified controller may disappoint, and what to do about it
}

// UnmarshalJSON reads a controller file, which holds no notes and no warnings.
func (r *Result) UnmarshalJSON(data []byte) error {
	*r = Result{Result: &synthesize.Result{}}
	return r.Result.UnmarshalJSON(data)
}

// Tune designs a controller from data whose samples are one period apart, with a column for each sensor and actuator.
//
// Data with Actuators, as from package excite, are treated as the daemon treats an experiment of a fixed
// length. Other data are treated as a log that it imports. An actuator with neither Trim nor Sigma gets the defaults of both.
//
// The error is for invalid input, or the end of ctx. A refusal is an outcome in the Result, with no Certificate.
func Tune(ctx context.Context, data plant.Data, sensors []plant.Sensor, actuators []plant.Actuator, period time.Duration, o Options) (*Result, error) {
	job, err := newJob(data, sensors, actuators, period, o)
	if err != nil {
		return nil, err
	}
	report := tune.Run(ctx, job)
	switch {
	case ctx.Err() != nil: // the checks may have been cut short
		return nil, context.Cause(ctx)
	case report.PastLimit():
		return nil, errors.New(report.Result.Reason)
	}
	r := &Result{Result: report.Result, Notes: report.Remarks()}
	for _, w := range report.Warnings() {
		r.Warnings = append(r.Warnings, strings.Trim(w.Reason+"; "+w.Advice, "; "))
	}
	if r.Certificate == nil {
		return r, nil
	}
	return r, r.warnOfShortfall(job.Goal)
}

// warnOfShortfall adds a warning if the actuators cannot hold the setpoints.
func (r *Result) warnOfShortfall(goal tune.Goal) error {
	controller, err := runtime.NewController(r.Certificate, goal.Actuators)
	if err != nil {
		return err
	}
	shortfall, err := controller.Aim(goal.Sensors)
	if shortfall != "" {
		r.Warnings = append(r.Warnings, shortfall)
	}
	return err
}

func newJob(data plant.Data, sensors []plant.Sensor, actuators []plant.Actuator, period time.Duration, o Options) (*tune.Job, error) {
	actuators = withDefaults(actuators)
	if err := checkSignals(sensors, actuators, o.Disturbances); err != nil {
		return nil, err
	}
	if period <= 0 {
		return nil, fmt.Errorf("the period is %v; give the time between samples, such as 10*time.Second", period)
	}
	cycle := actuator.CommonCycle(actuators)
	if err := o.check(cycle); err != nil {
		return nil, err
	}
	data, err := checkedData(data, len(sensors), actuators, len(o.Disturbances))
	if err != nil {
		return nil, err
	}
	logged := data.Actuators == nil
	job := &tune.Job{
		Goal:      tune.Goal{Sensors: slices.Clone(sensors), Actuators: actuators, Period: plant.Duration(period), Disturbances: o.Disturbances, Sensitivity: o.Sensitivity},
		Data:      data,
		Identify:  o.fitOptions(),
		Stride:    o.Stride,
		Logged:    logged,
		SelfSized: logged,
	}
	if job.SuitsLoads() {
		job.Sensitivity = cmp.Or(o.Sensitivity, plant.DefaultSensitivity)
	}
	if !logged {
		job.Stride = cmp.Or(o.Stride, cycle)
	}
	return job, nil
}

func (o Options) fitOptions() identify.Options {
	return identify.Options{Order: identify.Order{Lags: o.Lags}, Confidence: o.Confidence, Trials: o.Trials, Seed: cmp.Or(o.Seed, defaultSeed)}
}

// check takes the ticks in which the relays' cycles come round together.
func (o Options) check(cycle int) error {
	switch {
	case o.Sensitivity != 0 && !(o.Sensitivity >= plant.MinSensitivity && o.Sensitivity <= plant.MaxSensitivity):
		return fmt.Errorf("sensitivity is %g; it must lie between %g and %d, or be 0 for the default", o.Sensitivity, plant.MinSensitivity, plant.MaxSensitivity)
	case o.Stride < 0 || o.Stride > plant.MaxStride:
		return fmt.Errorf("stride is %d; it must lie between 1 and %d, or be 0 for the default", o.Stride, plant.MaxStride)
	case o.Stride%cycle != 0:
		return fmt.Errorf("stride is %d, but a step must hold whole cycles of the relays; use a multiple of %d, or 0", o.Stride, cycle)
	}
	return o.fitOptions().Validate()
}
