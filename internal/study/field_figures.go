package study

import (
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/coarseid/coarseid/internal/study/field"
)

// fieldAxis shows one figure of the rows, from its first label to its last. Fixed ends let two runs be compared.
type fieldAxis struct {
	title  string
	value  func(fieldRow) float64
	labels []float64
	log    bool
	mark   float64 // a level to rule, if not 0
}

var (
	errorAxis = fieldAxis{
		title:  "Error after a load, over the best PID's (dashed)",
		value:  func(r fieldRow) float64 { return r.overBestPID },
		labels: []float64{0.25, 0.5, 1, 2, 4, 8},
		log:    true,
		mark:   1,
	}
	sensitivityAxis = fieldAxis{
		title:  "peak sensitivity (lower is more robust)",
		value:  func(r fieldRow) float64 { return r.Sensitivity },
		labels: []float64{1.2, field.PeakBound, 2, 3, 4, 5},
		log:    true,
		mark:   field.PeakBound,
	}
	deadShareAxis = fieldAxis{
		title:  "share of dead time, L / (L + T)",
		value:  func(r fieldRow) float64 { return r.deadShare },
		labels: []float64{0, 0.25, 0.5, 0.75, 1},
	}
	timeAxis = fieldAxis{
		title:  "Ticks, over the relay test's (dashed)",
		value:  func(r fieldRow) float64 { return r.overRelay },
		labels: []float64{0.25, 0.5, 1, 2, 4, 8},
		log:    true,
		mark:   1,
	}
	peakAxis = fieldAxis{
		title:  "Peak while tuning, for a setpoint of 60",
		value:  func(r fieldRow) float64 { return r.Peak },
		labels: []float64{40, 60, 80, 100, 150, 300},
		log:    true,
		mark:   60,
	}
)

var (
	daemonMark = draw.GlyphStyle{Color: colours[ours], Radius: 2.2, Shape: draw.CircleGlyph{}}
	relayMark  = draw.GlyphStyle{Color: palette[0], Radius: 2.2, Shape: draw.BoxGlyph{}}
	failedMark = draw.GlyphStyle{Color: colours[plainLQR], Radius: 2.8, Shape: draw.CrossGlyph{}}
)

// saveFigure compares the controller of the warm start with the relay-tuned PID.
func (f *fieldResults) saveFigure(path string) error {
	return fieldLegend(daemonTuner).savePlots(path, []*plot.Plot{
		f.scatter(daemonTuner, sensitivityAxis, errorAxis),
		f.scatter(daemonTuner, deadShareAxis, errorAxis),
	})
}

// saveColdFigure compares the cold start with the relay test.
func (f *fieldResults) saveColdFigure(path string) error {
	narrowErrorAxis := errorAxis
	narrowErrorAxis.title = "Load error, over the best PID's (dashed)"
	return fieldLegend(coldTuner).savePlots(path, []*plot.Plot{
		f.scatter(coldTuner, deadShareAxis, timeAxis),
		f.scatter(coldTuner, deadShareAxis, peakAxis),
		f.scatter(coldTuner, deadShareAxis, narrowErrorAxis),
	})
}

func fieldLegend(tuner string) figure {
	return figure{series: []string{tuner, relayTuner, "failed a test"}, marks: []draw.GlyphStyle{daemonMark, relayMark, failedMark}}
}

// scatter plots the rows of one of the daemon's tuners on top of the relay's.
func (f *fieldResults) scatter(tuner string, x, y fieldAxis) *plot.Plot {
	out := emptyPlot(y.title, x.title)
	add := func(tuner string, mark draw.GlyphStyle) {
		for _, r := range f.of(tuner) {
			style := mark
			if !r.Passed() {
				style = failedMark
				style.Color = mark.Color
			}
			out.Add(&plotter.Scatter{XYs: plotter.XYs{{X: x.place(r), Y: y.place(r)}}, GlyphStyle: style})
		}
	}
	add(relayTuner, relayMark)
	add(tuner, daemonMark)
	if x.mark != 0 {
		out.Add(dashedLine(x.mark, y.least(), x.mark, y.most()))
	}
	if y.mark != 0 {
		out.Add(dashedLine(x.least(), y.mark, x.most(), y.mark))
	}
	x.apply(&out.X)
	y.apply(&out.Y)
	return out
}

func (a fieldAxis) least() float64 { return a.labels[0] }

func (a fieldAxis) most() float64 { return a.labels[len(a.labels)-1] }

// place returns where a row is drawn. A figure beyond the axis is on its edge, and an unmeasured one on the far edge.
func (a fieldAxis) place(r fieldRow) float64 {
	v := a.value(r)
	if math.IsNaN(v) {
		return a.most()
	}
	return min(max(v, a.least()), a.most())
}

func (a fieldAxis) apply(to *plot.Axis) {
	to.Min, to.Max = a.least(), a.most()
	to.Tick.Marker = labelled(a.labels)
	if a.log {
		to.Scale = plot.LogScale{}
	}
}

func dashedLine(x0, y0, x1, y1 float64) *plotter.Line {
	style := draw.LineStyle{Color: colours[plainLQR], Width: 0.8, Dashes: []vg.Length{4, 3}}
	return &plotter.Line{XYs: plotter.XYs{{X: x0, Y: y0}, {X: x1, Y: y1}}, LineStyle: style}
}
