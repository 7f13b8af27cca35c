package report

import (
	"fmt"
	"slices"
)

// tile is one figure of a loop, with a value for each controller.
type tile struct {
	Label, Meaning string
	Values         []tileValue
	Note           string // where all the values have the same
}

type tileValue struct {
	Role       role
	Text, Note string
}

// tileKind says how a figure is found. A loop that lacks it gives no text.
type tileKind struct {
	label, meaning string
	value          func(l loop) (text, note string)
}

var tileKinds = []tileKind{
	{"Settling time", "The time until the reading stays within 5% of a setpoint step", settling},
	{"Overshoot", "How far the reading passes its new setpoint", overshoot},
	{"Dip after a load", "The furthest that a sudden load takes the reading from its setpoint", dip},
	{"Recovery", "The time after that load until the reading stays within a tenth of its dip", recovery},
	{"Scatter at rest", "The standard deviation of the reading about its setpoint, while no load acts", scatter},
	{"Gain margin", "The factor by which the plant may get stronger or weaker before the loop is unstable", gainMargin},
	{"Phase margin", "The further lag that the loop bears before it is unstable", phaseMargin},
	{"Peak sensitivity", "Ms, the largest factor by which this loop enlarges a load. It measures robustness, and not speed", peakSensitivity},
}

func tilesOf(loops []loop) (tiles []tile) {
	for _, kind := range tileKinds {
		t := tile{Label: kind.label, Meaning: kind.meaning}
		for _, l := range loops {
			if text, note := kind.value(l); text != "" {
				t.Values = append(t.Values, tileValue{l.role, text, note})
			}
		}
		if t.Values == nil {
			continue
		}
		t.shareNote()
		tiles = append(tiles, t)
	}
	return tiles
}

// shareNote gives a note only once, if all the values have it.
func (t *tile) shareNote() {
	note := t.Values[0].Note
	if slices.ContainsFunc(t.Values, func(v tileValue) bool { return v.Note != note }) {
		return
	}
	t.Note = note
	for i := range t.Values {
		t.Values[i].Note = ""
	}
}

func settling(l loop) (text, note string) {
	note = "for a step of " + l.format().Quantity(l.Step, l.Sensor)
	if l.Settling == nil {
		return "never", note
	}
	return l.format().Time(*l.Settling), note
}

func overshoot(l loop) (text, note string) { return fmt.Sprintf("%.0f%%", l.Overshoot), "of the step" }

func dip(l loop) (text, note string) {
	f := l.format()
	return f.Quantity(l.LoadDip, l.Sensor), "on losing " + f.Load(l.LoopSummary)
}

func recovery(l loop) (text, note string) {
	if l.Recovery == nil {
		return "never", "some of the dip stays"
	}
	return l.format().Time(*l.Recovery), "from that dip"
}

func scatter(l loop) (text, note string) {
	note = "from noise and misfit"
	if l.Ripple > 0 {
		note = "from noise and misfit; the relay adds about ±" + l.format().Quantity(l.Ripple, l.Sensor)
	}
	return l.format().Quantity(l.Scatter, l.Sensor), note
}

func gainMargin(l loop) (text, note string) {
	if l.Margins == nil {
		return "", ""
	}
	return l.format().Number(l.Margins.Gain) + "×", "up or down"
}

func phaseMargin(l loop) (text, note string) {
	if l.Margins == nil {
		return "", ""
	}
	return fmt.Sprintf("%.0f°", l.Margins.Phase), "or " + l.format().Time(l.Margins.Delay) + " more delay"
}

func peakSensitivity(l loop) (text, note string) {
	if l.Margins == nil {
		return "", ""
	}
	note = "robustness: under 2 is sound"
	if l.result.Certificate.Problem().Loads != nil {
		note += "; may lie below the tuning"
	}
	return l.format().Number(l.Margins.Sensitivity), note
}
