package versus

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/stat"
)

// band is how near to the setpoint counts as back or settled, in K. It is five times the sensor's noise.
const band = 0.25

// Score is one figure of both sides. Less is better. A time is infinite if the stage ended first.
type Score struct {
	Name        string // for a file
	Title       string // for a person, with the unit
	Daemon, PID float64
	decimals    int
}

// Scores returns the figures of a match that is over.
func (m *Match) Scores() []Score {
	score := func(name, title string, decimals int, measure func(*Oven) float64) Score {
		return Score{Name: name, Title: title, Daemon: measure(m.Daemon), PID: measure(m.PID), decimals: decimals}
	}
	// The peak counts until both have settled, so that an overshoot just after the tuning counts too.
	_, settled := m.Span(Settling)
	quiet, loaded := m.Span(Holding)
	return []Score{
		score("tuning_minutes", "Tuning: time, min", 0, func(o *Oven) float64 { return m.Minutes(o.tuningTicks) }),
		score("tuning_peak", "Tuning: peak, °C", 1, func(o *Oven) float64 { return slices.Max(o.Temperature[:settled]) }),
		score("jitter", "Holding: jitter of the power, %", 1, func(o *Oven) float64 { return stat.PopStdDev(o.Power[quiet:loaded], nil) }),
		score("load_dip", "Load: dip, K", 2, func(o *Oven) float64 { return -slices.Min(m.errors(o, Load)) }),
		score("load_minutes", fmt.Sprintf("Load: back within %g K, min", band), 1, func(o *Oven) float64 { return m.settlingTime(o, Load) }),
		score("load_error", "Load: summed error, K·min", 1, func(o *Oven) float64 { return m.summedError(o, Load) }),
		score("step_overshoot", "Step: overshoot, %", 0, func(o *Oven) float64 { return 100 * max(slices.Max(m.errors(o, Step)), 0) / stepSize }),
		score("step_minutes", fmt.Sprintf("Step: settled within %g K, min", band), 1, func(o *Oven) float64 { return m.settlingTime(o, Step) }),
		score("stronger_error", "Stronger heater: summed error, K·min", 1, func(o *Oven) float64 { return m.summedError(o, Stronger) }),
	}
}

// errors returns how far an oven was above the setpoint at each tick of a stage.
func (m *Match) errors(o *Oven, s Stage) []float64 {
	from, to := m.Span(s)
	above := slices.Clone(o.Temperature[from:to])
	for k := range above {
		above[k] -= m.Setpoint(s)
	}
	return above
}

func (m *Match) summedError(o *Oven, s Stage) float64 {
	sum := 0.0
	for _, e := range m.errors(o, s) {
		sum += math.Abs(e)
	}
	return sum * m.period.Minutes()
}

// settlingTime returns the minutes after which an oven stayed within the band.
func (m *Match) settlingTime(o *Oven, s Stage) float64 {
	above := m.errors(o, s)
	ticks := len(above)
	for ticks > 0 && math.Abs(above[ticks-1]) <= band {
		ticks--
	}
	if ticks == len(above) {
		return math.Inf(1)
	}
	return m.Minutes(ticks)
}

// Show formats one of the score's values.
func (s Score) Show(v float64) string {
	if math.IsInf(v, 1) {
		return "never"
	}
	return strconv.FormatFloat(v, 'f', s.decimals, 64)
}

// Better names the side with the lower figure. It is empty if they look the same.
func (s Score) Better() string {
	switch {
	case s.Show(s.Daemon) == s.Show(s.PID):
		return ""
	case s.Daemon < s.PID:
		return DaemonName
	}
	return PIDName
}

// Table lays out the scores for a terminal.
func Table(scores []Score) string {
	const row = "%-38s %9s  %15s   %s\n"
	var b strings.Builder
	fmt.Fprintf(&b, row, "", DaemonName, PIDName, "better")
	short := map[string]string{DaemonName: DaemonName, PIDName: "PID", "": "neither"}
	for _, s := range scores {
		fmt.Fprintf(&b, row, s.Title, s.Show(s.Daemon), s.Show(s.PID), short[s.Better()])
	}
	return b.String()
}
