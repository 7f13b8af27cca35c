package versus

import (
	"fmt"
	"math"
	"strings"
)

// A chart is drawn in Braille characters, each of which has two columns of four dots.
const (
	chartColumns = 72
	chartRows    = 5
	dotColumns   = 2
	dotRows      = 4
	blankBraille = '\u2800'

	// The chart starts this far below the first setpoint, in K. A scale from cold would hide the load.
	chartBelow = 4.0
	// rowKelvins is the height of a row. It divides chartBelow and the step, so both setpoints have a label.
	rowKelvins = 4.0
)

// brailleDots holds each dot's bit, by row and column.
var brailleDots = [dotRows][dotColumns]rune{{0x01, 0x08}, {0x02, 0x10}, {0x04, 0x20}, {0x40, 0x80}}

// Chart draws both temperatures for a terminal, on the same scales, once the match is over.
func (m *Match) Chart() string {
	axis := []rune(strings.Repeat("─", chartColumns))
	for stage, name := range map[Stage]string{Tuning: "tuning", Holding: "holding", Load: "load", Step: "step", Stronger: "stronger"} {
		copy(axis[m.starts[stage]*chartColumns/m.ticks():], []rune("┴"+name))
	}
	return fmt.Sprintf("%s, °C\n%s%s, °C\n%s     %s\n", DaemonName, m.strip(m.Daemon), PIDName, m.strip(m.PID), string(axis))
}

// strip draws one oven's temperature. A row's label is the value at its middle.
func (m *Match) strip(o *Oven) string {
	top := m.setpoint - chartBelow + (chartRows-1)*rowKelvins
	var cells [chartRows][chartColumns]rune
	for k, temperature := range o.Temperature {
		x := k * chartColumns * dotColumns / len(o.Temperature)
		y := int(math.Round((top-temperature)/rowKelvins*dotRows)) + dotRows/2
		if y >= 0 && y < chartRows*dotRows {
			cells[y/dotRows][x/dotColumns] |= brailleDots[y%dotRows][x%dotColumns]
		}
	}
	var b strings.Builder
	for i, row := range cells {
		line := []rune(strings.Repeat(" ", chartColumns))
		for j, dots := range row {
			if dots != 0 {
				line[j] = blankBraille + dots
			}
		}
		fmt.Fprintf(&b, "%3.0f ┤%s\n", top-float64(i)*rowKelvins, strings.TrimRight(string(line), " "))
	}
	return b.String()
}
