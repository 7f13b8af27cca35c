package study

import (
	"context"
	"fmt"
	"maps"
	"math"
	"strings"

	"github.com/coarseid/coarseid/internal/study/field"
	"github.com/coarseid/coarseid/synthesize"
)

const (
	// A prediction is near if it is within this share of the true figure.
	nearShare = 0.25
	// An overshoot is mostly all but zero, where no share of it means anything. So it is also near within so many percent of the step.
	nearOvershoot = 2
)

// promiseSetting is one way of tuning random processes.
type promiseSetting struct {
	name    string
	loops   int
	options func() field.Options
}

var promiseSettings = []promiseSetting{
	{"cold", 1, field.ColdStart},
	{"warm", 1, field.WarmStart},
	{"noisy", 1, coldStartWith(func(c *field.Conditions) { c.Noise *= 10 })},
	{"fast", 1, coldStartWith(func(c *field.Conditions) { c.Oversample = 10 })},
	{"coupled", 2, field.ColdStart},
	{"drift", 1, coldStartWith(func(c *field.Conditions) { c.Drift = 0.01 })},
}

func coldStartWith(hardship func(*field.Conditions)) func() field.Options {
	return func() field.Options {
		o := field.ColdStart()
		hardship(o.Conditions)
		return o
	}
}

var (
	rangeQuantities      = []string{"gain held", "time constant held", "dead time held"}
	predictionQuantities = []string{"settling near", "overshoot near", "dip near", "large step near", "scatter near"}
)

// promises holds the summary of each design against the true process.
func promises(quick bool) experiment {
	e := experiment{name: "summary", variable: "setting", fullTrials: 100, quickTrials: 1}
	for i := range promiseSettings {
		e.points = append(e.points, i)
	}
	e.trial = func(ctx context.Context, i int, seed uint64, record recorder) error {
		promiseSettings[i].trial(ctx, quick, seed, func(quantity string, v float64) { record(i, quantity, promiseSettings[i].name, v) })
		return nil
	}
	e.summary = func(t *table) (lines []string) {
		for i, setting := range promiseSettings {
			lines = append(lines, setting.name+": "+promisesKept(t.at(i)))
		}
		return lines
	}
	return e
}

func promisesKept(t *table) string {
	var parts []string
	for _, list := range [][]string{{"measured"}, rangeQuantities, predictionQuantities} {
		for _, quantity := range list {
			yes, of := t.count(quantity)
			parts = append(parts, fmt.Sprintf("%s %d/%d", quantity, yes, of))
		}
	}
	return strings.Join(parts, ", ")
}

func (s promiseSetting) trial(ctx context.Context, quick bool, seed uint64, record func(quantity string, v float64)) {
	c, options := field.Random(s.loops, seed), s.options()
	maps.Copy(options.Config, bootstrapKeys(quick))
	summary, outcome, err := field.CheckSummary(ctx, c, options, seed)
	record("measured", oneIf(err == nil))
	if summary == nil {
		return
	}
	ticks := 1.0 // of the loop, in one of the case
	if options.Conditions != nil {
		ticks = float64(max(options.Conditions.Oversample, 1))
	}
	for k, path := range summary.Paths {
		truth := c.Lag(k/s.loops, k%s.loops)
		judgeRange("gain", path.SteadyGain, path.SteadyGainRange, truth.Gain, record)
		judgeRange("time constant", path.TimeConstant, path.TimeConstantRange, ticks*truth.TimeConstant, record)
		judgeRange("dead time", path.DeadTime, path.DeadTimeRange, ticks*truth.DeadTime, record)
	}
	if err == nil {
		judgeLoop(summary.Loops[0], outcome, record)
	}
}

// judgeRange records whether a range holds the truth, and how wide it is beside its figure. A range that is not given claims nothing.
func judgeRange(name string, figure *float64, r *synthesize.Interval, truth float64, record func(string, float64)) {
	if r == nil {
		return
	}
	record(name+" held", oneIf(r.Holds(truth)))
	if figure != nil && *figure != 0 {
		record(name+" range over figure", (r.High-r.Low)/math.Abs(*figure))
	}
}

func judgeLoop(promised synthesize.LoopSummary, truth field.Outcome, record func(string, float64)) {
	judge := func(name string, figure *float64, truth float64) {
		ratio := math.Inf(1)
		if figure != nil {
			ratio = *figure / truth
		}
		record(name+" near", oneIf(math.Abs(ratio-1) <= nearShare))
		record(name+" over true", ratio)
	}
	judge("settling", promised.Settling, truth.Settling)
	judge("dip", &promised.LoadDip, truth.Dip)
	judge("scatter", &promised.Scatter, truth.Scatter)
	if promised.LargeStep != 0 {
		judge("large step", promised.LargeSettling, truth.LargeSettling)
	}
	miss := math.Abs(promised.Overshoot - truth.Overshoot)
	record("overshoot near", oneIf(miss <= max(nearShare*truth.Overshoot, nearOvershoot)))
	record("overshoot within a quarter", oneIf(miss <= nearShare*truth.Overshoot))
	record("overshoot missed by", miss)
}
