package report

import (
	"fmt"
	"slices"
	"strings"
)

const (
	// canvas is the width and the height of a chart's coordinates. The browser stretches them to fit the page.
	canvas = 1000
	// A band may widen a chart by this share of the curves' span on each side. Past that it is cut off.
	bandRoom = 1
)

// figure is one or two charts over the same horizontal axis.
type figure struct {
	Title, Caption string
	Key            []keyEntry
	Charts         []chart
}

type keyEntry struct{ Class, Label string }

// chart is a plot as the template draws it. Its labels are placed in percent, so they keep their size at any width.
type chart struct {
	Name         string // of the vertical axis
	Small        bool
	Cut          bool // a band runs off the chart
	Across, Up   []gridLine
	Bands, Lines []path
}

type gridLine struct{ At, Label string }

type path struct{ Class, D string }

// curve is a line, with a band if it has low and high.
type curve struct {
	class     string
	x, y      []float64
	low, high []float64
}

// level is a dashed line across a chart.
func level(across axis, y float64) curve {
	return curve{class: "setpoint", x: []float64{across.low, across.high}, y: []float64{y, y}}
}

func newChart(name string, small bool, across axis, curves []curve) chart {
	marks := mostUp
	if small {
		marks = 3
	}
	low, high := verticalExtent(curves)
	up := valueAxis(low, high, marks)
	c := chart{Name: name, Small: small}
	for _, m := range across.marks {
		c.Across = append(c.Across, gridLine{percent(across.share(m.value)), m.label})
	}
	for _, m := range up.marks {
		c.Up = append(c.Up, gridLine{percent(1 - up.share(m.value)), m.label})
	}
	for _, own := range curves {
		c.Lines = append(c.Lines, path{own.class, "M" + strings.Join(points(across, up, own.x, own.y), " ")})
		if own.low != nil {
			lowest, highest := extent(own.low, own.high)
			c.Cut = c.Cut || lowest < up.low || highest > up.high
			back := points(across, up, own.x, own.low)
			slices.Reverse(back)
			c.Bands = append(c.Bands, path{own.class, "M" + strings.Join(append(points(across, up, own.x, own.high), back...), " ") + "Z"})
		}
	}
	return c
}

// verticalExtent holds the curves, and as much of their bands as leaves them readable.
func verticalExtent(curves []curve) (low, high float64) {
	var lines, all [][]float64
	for _, c := range curves {
		lines = append(lines, c.y)
		all = append(all, c.y, c.low, c.high)
	}
	low, high = extent(lines...)
	room := bandRoom * (high - low)
	lowest, highest := extent(all...)
	return max(lowest, low-room), min(highest, high+room)
}

func points(across, up axis, x, y []float64) []string {
	out := make([]string, len(x))
	for k := range x {
		down := min(max(1-up.share(y[k]), -1), 2) // A browser draws huge coordinates badly.
		out[k] = fmt.Sprintf("%.1f,%.0f", canvas*across.share(x[k]), canvas*down)
	}
	return out
}

func percent(share float64) string { return fmt.Sprintf("%.2f%%", 100*share) }
