package summary

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/coarseid/coarseid/synthesize"
)

// noCrossover is the phase margin of a loop whose gain is below 1 at every frequency.
const noCrossover = 180

// Words is a summary in sentences. They hold the user's names and units as they are, so whoever shows them must escape them.
type Words struct {
	Plant []string `json:"plant"`
	Loop  []string `json:"loop,omitempty"`
}

// Say puts a summary into sentences. That of nil has none.
func Say(s *synthesize.Summary) Words {
	var w Words
	if s == nil {
		return w
	}
	p := phrases{s}
	if s.Rough {
		w.Plant = append(w.Plant, "The model does not explain the data well, so these figures are rough, and the truth may lie outside their ranges.")
	}
	if s.Doubling != nil {
		w.Plant = append(w.Plant, p.instability())
	}
	var unclear []string
	for _, path := range s.Paths {
		if hasEffect(path) {
			w.Plant = append(w.Plant, p.path(path))
		} else {
			unclear = append(unclear, path.Actuator+" on "+path.Sensor)
		}
	}
	if unclear != nil {
		w.Plant = append(w.Plant, fmt.Sprintf("The data show no clear effect of %s.", listed(unclear)))
	}
	for _, loop := range s.Loops {
		w.Loop = append(w.Loop, p.setpoint(loop), p.load(loop))
		if loop.Margins != nil {
			w.Loop = append(w.Loop, p.margins(loop))
		}
		if loop.Seen != nil {
			w.Loop = append(w.Loop, p.seen(loop))
		}
	}
	if len(s.Loops) > 0 && !slices.ContainsFunc(s.Loops, func(l synthesize.LoopSummary) bool { return l.Recovery != nil }) {
		w.Loop = append(w.Loop, "This controller holds no setpoint against a load. For one that does, give a config whose sensor has a setpoint and track: true.")
	}
	return w
}

func hasEffect(path synthesize.PathSummary) bool {
	return excludesZero(path.SteadyGainRange) || excludesZero(path.RateRange)
}

func excludesZero(r *synthesize.Interval) bool { return r != nil && !r.Holds(0) }

// listed joins the first few items.
func listed(items []string) string {
	const most = 6
	if len(items) > most {
		return fmt.Sprintf("%s, or %d more", strings.Join(items[:most], ", "), len(items)-most)
	}
	return strings.Join(items, ", ")
}

// phrases words the figures of one summary.
type phrases struct{ *synthesize.Summary }

func (p phrases) instability() string {
	doubling := p.timeWithRange(p.Doubling, p.DoublingRange)
	if r := p.DoublingRange; r != nil && math.IsInf(r.High, 1) {
		return fmt.Sprintf("The plant may be unstable, though the data also allow that it is not. In the model, a deviation that is left alone doubles in %s.", doubling)
	}
	return fmt.Sprintf("The plant is unstable: left alone, a deviation doubles in %s.", doubling)
}

func (p phrases) path(path synthesize.PathSummary) string {
	var parts []string
	unit := p.Units[path.Sensor]
	if path.Rate != nil && excludesZero(path.RateRange) {
		parts = append(parts, "at first by "+p.rate(*path.Rate, path.RateRange, unit))
	}
	switch gain := path.SteadyGainRange; {
	case path.SteadyGain != nil && gain != nil && !math.IsInf(gain.High-gain.Low, 0):
		parts = append(parts, "in the end by "+withRange(*path.SteadyGain, gain, unit))
	case excludesZero(gain):
		parts = append(parts, "in the end by at least "+quantity(min(math.Abs(gain.Low), math.Abs(gain.High)), unit)+", or without end")
	case gain != nil:
		parts = append(parts, "the data do not show where it ends")
	}
	one := "One unit"
	if unit := p.Units[path.Actuator]; unit != "" {
		one = quantity(1, unit)
	}
	sentence := fmt.Sprintf("%s more of %s moves %s %s.", one, path.Actuator, path.Sensor, strings.Join(parts, ", and "))
	var times []string
	if path.DeadTime != nil {
		times = append(times, "dead time is "+p.timeWithRange(path.DeadTime, path.DeadTimeRange))
	}
	switch lag := path.TimeConstantRange; {
	case lag != nil && math.IsInf(lag.High, 0) && lag.Low > 0:
		times = append(times, "time constant is at least "+p.time(lag.Low))
	case path.TimeConstant != nil:
		times = append(times, "time constant is "+p.timeWithRange(path.TimeConstant, lag))
	}
	if times == nil {
		return sentence
	}
	return sentence + " The " + strings.Join(times, ", and the ") + "."
}

func (p phrases) setpoint(loop synthesize.LoopSummary) string {
	unit := p.Units[loop.Sensor]
	if loop.Settling == nil {
		return fmt.Sprintf("After a setpoint step of %s, %s does not come within 5%% of it.", quantity(loop.Step, unit), loop.Sensor)
	}
	overshoot := "no overshoot"
	if percent := math.Round(loop.Overshoot); percent > 0 {
		overshoot = fmt.Sprintf("%g%% overshoot", percent)
	}
	sentence := fmt.Sprintf("After a setpoint step of %s, %s settles in %s, with %s.", quantity(loop.Step, unit), loop.Sensor, p.time(*loop.Settling), overshoot)
	if loop.LargeSettling == nil {
		return sentence
	}
	saturates := ""
	if loop.LargeLimit != "" {
		saturates = fmt.Sprintf("drives %s to its limit, and ", loop.LargeLimit)
	}
	return sentence + fmt.Sprintf(" A step of %s %stakes %s.", quantity(loop.LargeStep, unit), saturates, p.time(*loop.LargeSettling))
}

// loadSize gives a load as a share of the actuator's range, since "10% of the heater" could mean a tenth of its present value.
func (p phrases) loadSize(loop synthesize.LoopSummary) string {
	amount, share := quantity(loop.Load, p.Units[loop.Actuator]), quantity(100*loop.LoadShare, "%")
	if loop.LoadShare == 0 {
		return amount + " of " + loop.Actuator
	}
	aside := " (" + amount + ")"
	if amount == share {
		aside = ""
	}
	if loop.LoadShare == loadShare {
		share = "a tenth"
	}
	return fmt.Sprintf("%s of %s's whole range%s", share, loop.Actuator, aside)
}

func (p phrases) load(loop synthesize.LoopSummary) string {
	unit := p.Units[loop.Sensor]
	recovery := "some of that stays"
	if loop.Recovery != nil {
		recovery = "it is back in " + p.time(*loop.Recovery)
	}
	ripple := ""
	if loop.Ripple > 0 {
		ripple = fmt.Sprintf(" A relay's pulses add a ripple of up to about ±%s, which the other figures leave out.", quantity(loop.Ripple, unit))
	}
	return fmt.Sprintf("A sudden load worth %s moves %s by up to %s, and %s. At rest it scatters by %s, from noise and from whatever the model misses.",
		p.loadSize(loop), loop.Sensor, quantity(loop.LoadDip, unit), recovery, quantity(loop.Scatter, unit)) + ripple
}

func (p phrases) seen(loop synthesize.LoopSummary) string {
	unit := p.Units[loop.Sensor]
	sentence := fmt.Sprintf("The model behind these figures was seen to hold for %s from %s to %s.", loop.Sensor, WithUnit(loop.Seen.Low, 3, ""), WithUnit(loop.Seen.High, 3, unit))
	if loop.Curved {
		sentence += " The plant is not quite linear, so new setpoints are approached warily, and may still overshoot."
	}
	return sentence
}

func (p phrases) margins(loop synthesize.LoopSummary) string {
	m := loop.Margins
	if m.Phase >= noCrossover {
		return fmt.Sprintf("The loop acts so weakly that no delay upsets it, and it stays stable if %s gets up to %s times as strong.", loop.Actuator, number(m.Gain))
	}
	return fmt.Sprintf("The loop stays stable if %s gets up to %s times as strong or as weak, or acts up to %s later. Its phase margin is %.0f°, and its peak sensitivity %s (under 2 is sound).",
		loop.Actuator, number(m.Gain), p.time(m.Delay), m.Phase, number(m.Sensitivity))
}

// timeUnit is a unit of time, with the least time that is given in it.
type timeUnit struct {
	name          string
	seconds, from float64
}

var timeUnits = []timeUnit{{"h", 3600, 7200}, {"min", 60, 120}, {"s", 1, 1}, {"ms", 1e-3, 0}}

func (p phrases) unitFor(t float64) timeUnit {
	if p.InTicks {
		return timeUnit{name: "ticks", seconds: 1}
	}
	for _, unit := range timeUnits {
		if t >= unit.from {
			return unit
		}
	}
	return timeUnit{name: "s", seconds: 1}
}

func (p phrases) time(t float64) string {
	unit := p.unitFor(t)
	return quantity(t/unit.seconds, unit.name)
}

func (p phrases) timeWithRange(t *float64, r *synthesize.Interval) string {
	unit := p.unitFor(*t)
	if r != nil && *t < 1 && !math.IsInf(r.High, 0) {
		unit = p.unitFor(r.High)
	}
	return withRange(*t/unit.seconds, scaled(r, 1/unit.seconds), unit.name)
}

// rate words a slope by the shortest unit of time that gives a number without many zeros.
func (p phrases) rate(v float64, r *synthesize.Interval, unit string) string {
	const readable = 0.01
	per, factor := "a second", 1.0
	switch {
	case p.InTicks:
		per = "a tick"
	case math.Abs(v)*60 < readable:
		per = "an hour"
		factor = 3600
	case math.Abs(v) < readable:
		per = "a minute"
		factor = 60
	}
	return withRange(v*factor, scaled(r, factor), strings.TrimSpace(unit+" "+per))
}

func scaled(r *synthesize.Interval, factor float64) *synthesize.Interval {
	if r == nil {
		return nil
	}
	return &synthesize.Interval{Low: r.Low * factor, High: r.High * factor}
}

func withRange(v float64, r *synthesize.Interval, unit string) string {
	switch {
	case r == nil || number(r.Low) == number(r.High):
		return quantity(v, unit)
	case math.IsInf(r.High, 1) && r.Low <= 0:
		return quantity(v, unit) + " (very uncertain)"
	case math.IsInf(r.High, 1):
		return fmt.Sprintf("%s (at least %s)", quantity(v, unit), number(r.Low))
	}
	return fmt.Sprintf("%s (%s to %s)", quantity(v, unit), number(r.Low), number(r.High))
}

func quantity(v float64, unit string) string { return joinUnit(number(v), unit) }

func joinUnit(digits, unit string) string {
	if unit == "" || unit == "%" {
		return digits + unit
	}
	return digits + " " + unit
}

// number has two digits, or three where it begins with a 1, and no exponent unless it is extreme.
func number(v float64) string {
	digits := 2
	if strings.TrimLeft(strconv.FormatFloat(v, 'e', -1, 64), "-")[0] == '1' {
		digits = 3
	}
	format := byte('f')
	if size := math.Abs(v); size >= 1e7 || size < 1e-5 {
		format = 'g'
	}
	return strconv.FormatFloat(rounded(v, digits), format, -1, 64)
}
