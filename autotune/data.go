package autotune

import (
	"errors"
	"fmt"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

// An input that was measured, such as a power, may pass its limit by this share of the range.
const inputTolerance = 0.1

// checkedData returns the runs that hold a transition, or says why the data are not of these signals.
func checkedData(data plant.Data, sensors int, actuators []plant.Actuator, disturbances int) (plant.Data, error) {
	switch stop := data.Stop; {
	case data.Transitions() == 0:
		return data, errors.New("the data hold no two consecutive samples; give a run with a row of X and of U for each tick")
	case data.Actuators != nil && len(data.Actuators) != len(actuators):
		return data, fmt.Errorf("the data were recorded with %d actuators, and %d are given; give the same ones", len(data.Actuators), len(actuators))
	case data.InputDelay < 0 || data.InputDelay >= plant.MaxStates:
		return data, fmt.Errorf("the data's InputDelay is %d; it must lie between 0 and %d", data.InputDelay, plant.MaxStates-1)
	case stop != nil && (len(stop.Centre) != sensors || len(stop.Swing) != sensors || stop.Longest < 1):
		return data, fmt.Errorf("the data's Stop needs a Centre and a Swing for each of the %d sensors, and a positive Longest", sensors)
	}
	runs := data.Runs
	data.Runs = nil
	for i, run := range runs {
		if run.Transitions() == 0 {
			continue
		}
		if disturbances == 0 {
			run.D = nil
		}
		if err := checkRun(run, sensors, actuators, disturbances); err != nil {
			return data, fmt.Errorf("run %d: %w", i, err)
		}
		data.Runs = append(data.Runs, run)
	}
	return data, nil
}

func checkRun(run plant.Run, sensors int, actuators []plant.Actuator, disturbances int) error {
	switch {
	case len(run.U) != len(run.X) && len(run.U) != run.Transitions():
		return fmt.Errorf("its X has %d rows and U has %d; give the input that follows each reading, but perhaps the last", len(run.X), len(run.U))
	case disturbances > 0 && len(run.D) != len(run.X):
		return fmt.Errorf("its X has %d rows and D has %d; give the disturbances with each reading, or name none", len(run.X), len(run.D))
	}
	err := errors.Join(checkRows("X", run.X, sensors, "sensor"), checkRows("U", run.U, len(actuators), "actuator"), checkRows("D", run.D, disturbances, "disturbance"))
	if err != nil {
		return err
	}
	for t, u := range run.U {
		for j, a := range actuators {
			if slack := inputTolerance * (a.Max - a.Min); u[j] < a.Min-slack || u[j] > a.Max+slack {
				return fmt.Errorf("its U[%d] has %g for %s, far outside its limits, %g to %g; give both on one scale", t, u[j], a.Name, a.Min, a.Max)
			}
		}
	}
	if err := checkFeedback(run.Feedback, sensors, len(actuators)); err != nil {
		return fmt.Errorf("its Feedback: %w", err)
	}
	return nil
}

func checkRows(name string, rows plant.Matrix, width int, signal string) error {
	for t, row := range rows {
		switch {
		case len(row) != width:
			return fmt.Errorf("%s[%d] has %d values; it needs %d, one for each %s", name, t, len(row), width, signal)
		case !la.Finite(row...):
			return fmt.Errorf("%s[%d] is %v; leave such a sample out, and start a new run after it", name, t, row)
		}
	}
	return nil
}

func checkFeedback(p *plant.Policy, sensors, inputs int) error {
	if p == nil {
		return nil
	}
	if p.Model.A == nil {
		return errors.Join(p.Law.K.Check("K", inputs, sensors), p.Law.Validate(sensors, inputs))
	}
	if err := p.Model.Validate(); err != nil {
		return err
	}
	if shape := feedback.LayoutOf(&p.Model); shape.Sensors != sensors || shape.Inputs != inputs {
		return fmt.Errorf("it is for %d sensors and %d actuators; give the controller that was in this loop, or nil", shape.Sensors, shape.Inputs)
	}
	return p.Law.Validate(len(p.Model.A), inputs)
}
