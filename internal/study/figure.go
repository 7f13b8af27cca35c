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
	colours = map[string]color.NRGBA{plainLQR: {90, 90, 90, 255}, ours: {213, 94, 0, 255}, firBoot: palette[0], lyapunovBoot: palette[2],
		firTrue: palette[4], lyapunovTrue: palette[1], firBoot + searched: palette[3], lyapunovBoot + searched: palette[1]}
	glyphs = []draw.GlyphDrawer{draw.CircleGlyph{}, draw.BoxGlyph{}, draw.PyramidGlyph{}, draw.RingGlyph{}, draw.SquareGlyph{}}
)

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
	const height, row, perRow = 250, 15, 3
	width := vg.Length([]int{400, 680, 780}[len(f.panels)-1])
	legend := vg.Length(row*((len(f.series)+perRow-1)/perRow) + 6)
	image := vgimg.NewWith(vgimg.UseWH(width, height+legend), vgimg.UseDPI(130))
	canvas := draw.New(image)
	plots := make([]*plot.Plot, len(f.panels))
	for i, p := range f.panels {
		plots[i] = f.plot(p, t)
	}
	tiles := draw.Tiles{Rows: 1, Cols: len(plots), PadX: 22, PadLeft: 8, PadRight: 12, PadTop: 8, PadBottom: legend + 6}
	for i, p := range plots {
		p.Draw(tiles.At(canvas, i, 0))
	}
	text := plots[0].X.Label.TextStyle
	text.XAlign, text.YAlign = draw.XLeft, draw.YCenter
	for i := 0; i < len(f.series) && len(f.series) > 1; i++ {
		at := vg.Point{X: 30 + vg.Length(i%perRow)*(width-40)/perRow, Y: legend - vg.Length(i/perRow*row) - 8}
		line, glyph := f.style(i)
		canvas.StrokeLine2(line, at.X-10, at.Y, at.X+10, at.Y)
		canvas.DrawGlyph(glyph, at)
		canvas.FillText(text, vg.Point{X: at.X + 15, Y: at.Y + 1}, f.series[i])
	}
	var b bytes.Buffer
	if _, err := (vgimg.PngCanvas{Canvas: image}).WriteTo(&b); err != nil {
		return err
	}
	return os.WriteFile(path, b.Bytes(), 0o644)
}

func (f figure) plot(p panel, t *table) *plot.Plot {
	out := plot.New()
	out.Title.Text, out.Title.TextStyle.Font, out.Title.Padding = p.title, sans(11), 6
	out.X.Label.Text, out.X.Label.TextStyle.Font = f.axis, sans(9.5)
	out.X.Tick.Label.Font, out.Y.Tick.Label.Font = sans(9), sans(9)
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{232}, color.Gray{232}
	out.Add(grid)

	xs, lo, hi := f.extent(p, t)
	// An infinite quartile runs off the top; an infinite median has no point.
	within := func(v float64) float64 { return min(max(v, lo), hi) }
	var curves []plot.Plotter
	for i, series := range f.series {
		var middle, lower, upper plotter.XYs
		for _, c := range t.along(p.quantity, series) {
			x, y := float64(c.x), t.median(c)
			if p.share {
				y = t.mean(c)
			}
			if y < math.Inf(1) {
				middle = append(middle, plotter.XY{X: x, Y: within(y)})
				lower, upper = append(lower, plotter.XY{X: x, Y: within(t.quantile(c, 0.25))}), append(upper, plotter.XY{X: x, Y: within(t.quantile(c, 0.75))})
			}
		}
		line, glyph := f.style(i)
		if slices.Reverse(upper); !p.share && len(middle) > 1 {
			pale := line.Color.(color.NRGBA)
			pale.A = 34
			out.Add(&plotter.Polygon{XYs: []plotter.XYs{append(lower, upper...)}, Color: pale})
		}
		if len(middle) > 0 {
			curves = append(curves, &plotter.Line{XYs: middle, LineStyle: line}, &plotter.Scatter{XYs: middle, GlyphStyle: glyph})
		}
	}
	first, last := xs[0], max(xs[len(xs)-1], 1.01*xs[0])
	if p.mark > 0 {
		out.Add(&plotter.Line{XYs: plotter.XYs{{X: first, Y: p.mark}, {X: last, Y: p.mark}}, LineStyle: draw.LineStyle{Color: color.Black, Width: 0.8, Dashes: []vg.Length{4, 3}}})
	}
	out.Add(curves...)
	out.X.Min, out.X.Max, out.Y.Min, out.Y.Max = first, last, lo, hi
	if out.X.Tick.Marker = labelled(xs); f.logX {
		out.X.Scale = plot.LogScale{}
	}
	if p.log {
		out.Y.Scale, out.Y.Tick.Marker = plot.LogScale{}, logTicks(lo, hi)
	} else if !p.share && hi < 12 {
		out.Y.Tick.Marker = labelled([]float64{0, 1, 2, 3, 4, 6, 8, 10})
	}
	return out
}

// extent returns a panel's points, and the range that holds its medians and most of its bands.
func (f figure) extent(p panel, t *table) (xs []float64, lo, hi float64) {
	lo, top := math.Inf(1), 0.0
	for _, c := range t.cells {
		if c.quantity != p.quantity || !slices.Contains(f.series, c.series) {
			continue
		}
		xs, p.from = append(xs, float64(c.x)), min(p.from, t.mean(c))
		if m := t.median(c); m > 0 && m < math.Inf(1) {
			lo, top = min(lo, max(t.quantile(c, 0.25), m/4)), max(top, min(t.quantile(c, 0.75), 2*m))
		}
	}
	if xs = slices.Compact(xs); xs == nil {
		xs = []float64{1}
	}
	switch {
	case p.share:
		return xs, p.from, 1
	case top == 0:
		return xs, 0.1, 10
	case p.log:
		return xs, lo / 1.2, top * 1.2
	}
	return xs, 0, top * 1.1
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
	var values []float64
	for power := math.Floor(math.Log10(lo)); math.Pow(10, power) <= hi; power++ {
		for _, digit := range []float64{1, 2, 5} {
			if v := digit * math.Pow(10, power); v >= lo && v <= hi && (digit == 1 || hi/lo < 1000) {
				values = append(values, v)
			}
		}
	}
	return labelled(values)
}
