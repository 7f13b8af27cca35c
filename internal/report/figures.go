package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/coarseid/coarseid/internal/control/summary"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/synthesize"
)

var bandKey = keyEntry{"band", "other plants that fit the data"}

// axisName is a signal's name with its unit. A log's header may have that already.
func (d *Design) axisName(signal string) string {
	if unit := d.summary.Units[signal]; unit != "" && !strings.HasSuffix(signal, "("+unit+")") {
		return fmt.Sprintf("%s (%s)", signal, unit)
	}
	return signal
}

func freeRunFigures(d *Design) (figures []figure) {
	f := d.format()
	for _, run := range d.freeRuns {
		if len(run.Time) < 2 {
			continue
		}
		miss := la.Sub(la.Col(run.Model), la.Col(run.Measured)).Norm() / math.Sqrt(float64(len(run.Time)))
		given := "The model is given only the inputs."
		if run.Horizon > 0 {
			given = fmt.Sprintf("The model is unstable, so it starts again from the readings every %s.", f.Time(run.Horizon))
		}
		if d.summary.WarmUp > 0 {
			given += fmt.Sprintf(" It is for the plant near its setpoints, so the first %s, the warm-up, are left out.", f.Time(d.summary.WarmUp))
		}
		curves := []curve{{class: "measured", x: run.Time, y: run.Measured}, {class: "model", x: run.Time, y: run.Model}}
		figures = append(figures, figure{
			Title:   "The model against the data",
			Caption: fmt.Sprintf("%s The closer the two lines, the better; it misses by %s (RMS).", given, f.Quantity(miss, run.Sensor)),
			Key:     []keyEntry{{"measured", "measured"}, {"model", "model"}},
			Charts:  []chart{newChart(d.axisName(run.Sensor), false, timeAxis(slices.Max(run.Time), f), curves)},
		})
	}
	return figures
}

// answer is a controller's curves after a step of a setpoint or of a load.
type answer struct {
	controller
	summary.Answer
	figures synthesize.LoopSummary
}

func answerFigures(loops []loop) (figures []figure) {
	var steps, loads []answer
	for _, l := range loops {
		k := slices.IndexFunc(l.plots.Steps, func(a summary.Answer) bool { return a.Sensor == l.Sensor })
		if k >= 0 && l.plots.Steps[k].Size != 0 && len(l.plots.Steps[k].Time) > 1 {
			steps = append(steps, answer{l.controller, l.plots.Steps[k], l.LoopSummary})
		}
		if k >= 0 && l.plots.Loads[k].Size != 0 {
			loads = append(loads, answer{l.controller, l.plots.Loads[k], l.LoopSummary})
		}
	}
	if steps != nil {
		figures = append(figures, stepFigure(steps))
	}
	// Loads at different actuators cannot share a plot.
	if len(loads) > 1 && loads[0].Actuator != loads[1].Actuator {
		return append(figures, loadFigure(loads[:1]), loadFigure(loads[1:]))
	}
	if loads != nil {
		figures = append(figures, loadFigure(loads))
	}
	return figures
}

func stepFigure(answers []answer) figure {
	// The smaller step is the one that keeps both controllers off the limits.
	a := slices.MinFunc(answers, func(a, b answer) int { return cmp.Compare(math.Abs(a.Size), math.Abs(b.Size)) })
	f := answerFigure(answers, a.Size, a.Size)
	f.Title = fmt.Sprintf("A setpoint step of %s", a.format().Quantity(a.Size, a.Sensor))
	f.Caption = "The reading should reach the dashed line and stay there. A narrow band means a sure prediction."
	return f
}

func loadFigure(answers []answer) figure {
	a := answers[0]
	f := answerFigure(answers, a.Size, 0)
	f.Title = "A load worth " + a.format().Load(a.figures)
	f.Caption = "The load starts at 0 and stays. The smaller and shorter the dip, the better."
	return f
}

// answerFigure draws the answers to a step of one size. They are linear, so they can be scaled to it.
func answerFigure(answers []answer, size, goal float64) figure {
	var readings, inputs []curve
	var f figure
	first, end := answers[0], 0.0
	for _, a := range answers {
		scaled := func(values []float64) []float64 { return la.Col(values).Scale(size / a.Size).V }
		readings = append(readings, curve{string(a.role), a.Time, scaled(a.Reading.Value), scaled(a.Reading.Low), scaled(a.Reading.High)})
		if a.Actuator == first.Actuator {
			inputs = append(inputs, held(curve{class: string(a.role), x: a.Time, y: scaled(a.Input)}))
		}
		f.Key = append(f.Key, a.keyEntry(len(answers)))
		end = max(end, slices.Max(a.Time))
	}
	across := timeAxis(end, first.format())
	f.Key = append(f.Key, bandKey)
	f.Charts = []chart{
		newChart("change of "+first.axisName(first.Sensor), false, across, append(readings, level(across, goal))),
		newChart("change of "+first.axisName(first.Actuator), true, across, append(inputs, level(across, 0))),
	}
	return f
}

// held draws an input as the steps that it is.
func held(c curve) curve {
	steps := curve{class: c.class, x: []float64{c.x[0]}, y: []float64{c.y[0]}}
	for k := 1; k < len(c.x); k++ {
		steps.x = append(steps.x, c.x[k], c.x[k])
		steps.y = append(steps.y, c.y[k-1], c.y[k])
	}
	return steps
}

// keyEntry names a controller's curve among so many.
func (c controller) keyEntry(among int) keyEntry {
	if among == 1 && c.role == current {
		return keyEntry{string(c.role), "predicted"}
	}
	return keyEntry{string(c.role), string(c.role)}
}
