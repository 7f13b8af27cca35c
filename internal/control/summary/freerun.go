package summary

import (
	"math"

	"github.com/coarseid/coarseid/identify"
	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/synthesize"
)

const (
	// mostPoints is about what a plot can show. Longer data are thinned.
	mostPoints = 2000
	// An unstable model is drawn back to the readings after this many steps.
	unstableHorizon = 10
)

// Data is a record of the plant, in ticks.
type Data struct {
	plant.Data
	Disturbances []string // names the columns of the runs' D
	Padded       int      // the ticks of rest that were put before a step test. They are run through, and not shown
}

// FreeRun sets a sensor's readings beside those that the model gives from the inputs alone. The runs are laid end to end.
type FreeRun struct {
	Sensor   string    `json:"sensor"`
	Time     []float64 `json:"time"`
	Measured []float64 `json:"measured"`
	Model    []float64 `json:"model"`
	// Horizon is the time after which an unstable model starts again from the readings. It is 0 for any other.
	Horizon float64 `json:"horizon,omitempty"`
}

// FreeRuns returns a free run for each sensor, over the data after the summary's warm-up.
// Data of other signals than the model's have none.
func (s Subject) FreeRuns(summary *synthesize.Summary, data Data) []FreeRun {
	horizon := 0
	if s.unstable() {
		horizon = unstableHorizon
	}
	shape := feedback.LayoutOf(s.Model)
	clean, _ := identify.DropSpikes(data.Data)
	var measured, modelled plant.Matrix
	steps := feedback.After(identify.Decimate(clean, s.Model.Stride), int(math.Round(summary.WarmUp/s.stepTime())))
	for _, run := range steps.Runs {
		if run.Transitions() == 0 {
			continue
		}
		if run.X.Cols() != shape.Sensors || run.U.Cols() != shape.Inputs {
			return nil
		}
		measured = append(measured, run.X...)
		modelled = append(modelled, feedback.FreeRun(s.Model, run, data.Disturbances, horizon)...)
	}
	padded := min(data.Padded/max(s.Model.Stride, 1), len(measured))
	measured, modelled = measured[padded:], modelled[padded:]
	every := len(measured)/mostPoints + 1
	runs := make([]FreeRun, min(measured.Cols(), mostSignals))
	for i := range runs {
		r := FreeRun{Sensor: s.sensorName(i), Horizon: float64(horizon) * s.stepTime()}
		for k := 0; k < len(measured); k += every {
			r.Time = append(r.Time, float64(k)*s.stepTime())
			r.Measured = append(r.Measured, measured[k][i])
			r.Model = append(r.Model, modelled[k][i])
		}
		r.Measured = plotted(r.Measured)
		r.Model = plotted(r.Model)
		runs[i] = r
	}
	return runs
}
