package study

import (
	"bytes"
	"image/color"
	"math"
	"os"
	"slices"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
)

// figure is a row of panels above one legend.
type figure struct {
	name, axis string
	series     []string
	panels     []panel
	logX       bool
	marks      []draw.GlyphStyle // if not nil, the legend shows the series as these, without lines
}

// panel shows a quantity's median with a band between its quartiles, or its share.
type panel struct {
	title, quantity string
	log, share      bool
	from, mark      float64 // for a share: the axis' lower end, and a level to rule if not 0
}

// Okabe and Ito's colours, which colour-blind readers can tell apart.
var (
	palette = []color.NRGBA{{0, 114, 178, 255}, {230, 159, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255}, {86, 180, 233, 255}}
	colours = map[string]color.NRGBA{
		plainLQR:                {90, 90, 90, 255},
		ours:                    {213, 94, 0, 255},
		daemonTuner:             {213, 94, 0, 255},
		firBoot:                 palette[0],
		firTrue:                 palette[4],
		firBoot + searched:      palette[3],
		lyapunovBoot:            palette[2],
		lyapunovTrue:            palette[1],
		lyapunovBoot + searched: palette[1],
	}
	glyphs = []draw.GlyphDrawer{draw.CircleGlyph{}, draw.BoxGlyph{}, draw.PyramidGlyph{}, draw.RingGlyph{}, draw.SquareGlyph{}}
)

// Lengths are in points.
const (
	panelHeight     = 250
	legendRowHeight = 15
	legendColumns   = 3
	bandOpacity     = 34 // of 255
)

// figureWidths has an entry for each number of panels, from 1.
var figureWidths = []vg.Length{400, 680, 780}

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

func (f figure) style(i int) (draw.LineStyle, draw.GlyphStyle) {
	c, named := colours[f.series[i]]
	if !named {
		c = palette[i]
	}
	return draw.LineStyle{Color: c, Width: 1.5}, draw.GlyphStyle{Color: c, Radius: 2.6, Shape: glyphs[i]}
}

func (f figure) save(path string, t *table) error {
	plots := make([]*plot.Plot, len(f.panels))
	for i, p := range f.panels {
		plots[i] = f.plot(p, t)
	}
	return f.savePlots(path, plots)
}

// savePlots writes a row of plots, above the legend of the figure's series.
func (f figure) savePlots(path string, plots []*plot.Plot) error {
	width := figureWidths[len(plots)-1]
	legendRows := (len(f.series) + legendColumns - 1) / legendColumns
	legend := vg.Length(legendRowHeight*legendRows + 6)
	image := vgimg.NewWith(vgimg.UseWH(width, panelHeight+legend), vgimg.UseDPI(130))
	canvas := draw.New(image)
	tiles := draw.Tiles{Rows: 1, Cols: len(plots), PadX: 22, PadLeft: 8, PadRight: 12, PadTop: 8, PadBottom: legend + 6}
	for i, p := range plots {
		p.Draw(tiles.At(canvas, i, 0))
	}
	if len(f.series) > 1 {
		f.drawLegend(canvas, plots[0].X.Label.TextStyle, width, legend)
	}
	var b bytes.Buffer
	if _, err := (vgimg.PngCanvas{Canvas: image}).WriteTo(&b); err != nil {
		return err
	}
	return os.WriteFile(path, b.Bytes(), 0o644)
}

// drawLegend fills the strip of the given size at the foot of the canvas.
func (f figure) drawLegend(canvas draw.Canvas, text draw.TextStyle, width, height vg.Length) {
	text.XAlign = draw.XLeft
	text.YAlign = draw.YCenter
	for i, series := range f.series {
		row, column := i/legendColumns, i%legendColumns
		at := vg.Point{
			X: 30 + vg.Length(column)*(width-40)/legendColumns,
			Y: height - vg.Length(row*legendRowHeight) - 8,
		}
		line, glyph := f.style(i)
		if f.marks != nil {
			glyph = f.marks[i]
		} else {
			canvas.StrokeLine2(line, at.X-10, at.Y, at.X+10, at.Y)
		}
		canvas.DrawGlyph(glyph, at)
		canvas.FillText(text, vg.Point{X: at.X + 15, Y: at.Y + 1}, series)
	}
}

// emptyPlot returns a plot with its titles and its grid.
func emptyPlot(title, axis string) *plot.Plot {
	out := plot.New()
	out.Title.Text = title
	out.Title.TextStyle.Font = sans(11)
	out.Title.Padding = 6
	out.X.Label.Text = axis
	out.X.Label.TextStyle.Font = sans(9.5)
	out.X.Tick.Label.Font = sans(9)
	out.Y.Tick.Label.Font = sans(9)
	grid := plotter.NewGrid()
	grid.Vertical.Color = color.Gray{232}
	grid.Horizontal.Color = color.Gray{232}
	out.Add(grid)
	return out
}

// curve returns a series' points, and the outline of the band between its quartiles, within lo and hi.
// An infinite quartile runs off the top, and an infinite median has no point.
func (p panel) curve(t *table, series string, lo, hi float64) (middle, band plotter.XYs) {
	var lower, upper plotter.XYs
	for _, c := range t.along(p.quantity, series) {
		point := func(y float64) plotter.XY { return plotter.XY{X: float64(c.x), Y: min(max(y, lo), hi)} }
		y := t.median(c)
		if p.share {
			y = t.mean(c)
		}
		if y < math.Inf(1) {
			middle = append(middle, point(y))
			lower = append(lower, point(t.quantile(c, 0.25)))
			upper = append(upper, point(t.quantile(c, 0.75)))
		}
	}
	slices.Reverse(upper)
	return middle, slices.Concat(lower, upper)
}

func (f figure) plot(p panel, t *table) *plot.Plot {
	out := emptyPlot(p.title, f.axis)
	xs, lo, hi := f.extent(p, t)
	var curves []plot.Plotter // they are added last, to lie on top of all the bands
	for i, series := range f.series {
		middle, band := p.curve(t, series, lo, hi)
		line, glyph := f.style(i)
		if !p.share && len(middle) > 1 {
			pale := line.Color.(color.NRGBA)
			pale.A = bandOpacity
			out.Add(&plotter.Polygon{XYs: []plotter.XYs{band}, Color: pale})
		}
		if len(middle) > 0 {
			curves = append(curves, &plotter.Line{XYs: middle, LineStyle: line}, &plotter.Scatter{XYs: middle, GlyphStyle: glyph})
		}
	}
	first := xs[0]
	last := max(xs[len(xs)-1], 1.01*first) // the axis of a single point still needs a width
	if p.mark > 0 {
		dashed := draw.LineStyle{Color: color.Black, Width: 0.8, Dashes: []vg.Length{4, 3}}
		out.Add(&plotter.Line{XYs: plotter.XYs{{X: first, Y: p.mark}, {X: last, Y: p.mark}}, LineStyle: dashed})
	}
	out.Add(curves...)
	out.X.Min, out.X.Max = first, last
	out.Y.Min, out.Y.Max = lo, hi
	out.X.Tick.Marker = labelled(xs)
	if f.logX {
		out.X.Scale = plot.LogScale{}
	}
	const smallRange = 12 // up to it, whole numbers make the best labels
	if p.log {
		out.Y.Scale = plot.LogScale{}
		out.Y.Tick.Marker = logTicks(lo, hi)
	} else if !p.share && hi < smallRange {
		out.Y.Tick.Marker = labelled([]float64{0, 1, 2, 3, 4, 6, 8, 10})
	}
	return out
}

// extent returns a panel's points, and the range that holds its medians and most of its bands.
func (f figure) extent(p panel, t *table) (xs []float64, lo, hi float64) {
	// A band widens the range only up to these factors below and above its median.
	const below, above = 4, 2
	const logMargin, linearMargin = 1.2, 1.1
	lo = math.Inf(1)
	lowestShare := p.from
	for _, c := range t.cells {
		if c.quantity != p.quantity || !slices.Contains(f.series, c.series) {
			continue
		}
		xs = append(xs, float64(c.x))
		lowestShare = min(lowestShare, t.mean(c))
		if m := t.median(c); m > 0 && m < math.Inf(1) {
			lo = min(lo, max(t.quantile(c, 0.25), m/below))
			hi = max(hi, min(t.quantile(c, 0.75), above*m))
		}
	}
	xs = slices.Compact(xs)
	if xs == nil {
		xs = []float64{1}
	}
	switch {
	case p.share:
		return xs, lowestShare, 1
	case hi == 0: // there is nothing to show
		return xs, 0.1, 10
	case p.log:
		return xs, lo / logMargin, hi * logMargin
	}
	return xs, 0, hi * linearMargin
}

func labelled(values []float64) (ticks plot.ConstantTicks) {
	for _, v := range values {
		label := strconv.FormatFloat(v, 'g', 6, 64)
		if v >= 10_000 && math.Mod(v, 1000) == 0 {
			label = strconv.Itoa(int(v/1000)) + "k"
		}
		ticks = append(ticks, plot.Tick{Value: v, Label: label})
	}
	return ticks
}

// logTicks labels the powers of ten, and over a short range their doubles and halves too.
func logTicks(lo, hi float64) plot.ConstantTicks {
	shortRange := hi/lo < 1000
	var values []float64
	for power := math.Floor(math.Log10(lo)); math.Pow(10, power) <= hi; power++ {
		for _, digit := range []float64{1, 2, 5} {
			if v := digit * math.Pow(10, power); v >= lo && v <= hi && (digit == 1 || shortRange) {
				values = append(values, v)
			}
		}
	}
	return labelled(values)
}
