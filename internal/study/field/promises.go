package field

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/coarseid/coarseid/synthesize"
)

// longSettle is the ticks for which a slow loop is left to come to rest before each measurement.
const longSettle = 400

// Outcome is what a true process does in the scenes that a summary describes for its first loop. Times are in the loop's ticks.
type Outcome struct {
	Settling, Overshoot float64
	LargeSettling       float64 // 0 if the summary has no large step
	Dip                 float64
	Scatter             float64
}

// CheckSummary lets the daemon's loop tune itself on a case, and then plays what its summary describes on the true process.
// The scatter is measured with the noise and any drift, and the rest without. The summary is nil if nothing was deployed.
func CheckSummary(ctx context.Context, c Case, o Options, seed uint64) (*synthesize.Summary, Outcome, error) {
	t := &trial{Case: c, process: NewProcess(c, o.conditions(), seed)}
	daemon, err := joinDaemon(ctx, c, o, t.process, seed)
	if err == nil {
		_, _, err = daemon.tune(ctx)
	}
	if err != nil {
		return nil, Outcome{}, err
	}
	t.loop = daemon
	summary := daemon.find("deployed").Summary
	stride := max(daemon.Report.Fitted.Stride, 1)
	outcome, err := t.playScenes(ctx, summary.Loops[0], stride)
	return summary, outcome, err
}

func (t *trial) playScenes(ctx context.Context, promised synthesize.LoopSummary, stride int) (o Outcome, err error) {
	y, _, err := t.run(ctx, 2*longSettle)
	if err != nil {
		return o, err
	}
	o.Scatter = t.scatter(y[len(y)/2:], stride)
	t.process.stopDrift()
	t.process.Noise = faintNoise
	t.process.Quantum = 0

	o.Settling, o.Overshoot, err = t.stepBy(ctx, promised.Step)
	if err == nil && promised.LargeStep != 0 {
		o.LargeSettling, _, err = t.stepBy(ctx, promised.LargeStep)
	}
	if err == nil {
		_, _, err = t.run(ctx, longSettle)
	}
	if err != nil {
		return o, err
	}
	for j := range t.Loops() {
		if actuatorName(j) == promised.Actuator {
			t.process.Load[j] -= promised.Load
		}
	}
	y, _, err = t.run(ctx, horizon)
	o.Dip = max(slices.Max(column(y, 0))-setpoint, setpoint-slices.Min(column(y, 0)))
	return o, err
}

// scatter returns the standard deviation of the first sensor's readings, as means over a step of the model.
func (t *trial) scatter(y [][]float64, stride int) float64 {
	var means []float64
	for step := range slices.Chunk(y, stride) {
		sum := 0.0
		for _, values := range step {
			sum += t.process.Read(values)[0]
		}
		means = append(means, sum/float64(len(step)))
	}
	return stat.StdDev(means, nil)
}

// stepBy moves the first setpoint from rest, and back again. The settling time is infinite if the sensor does not settle.
func (t *trial) stepBy(ctx context.Context, step float64) (settling, overshoot float64, err error) {
	if _, _, err := t.run(ctx, longSettle); err != nil {
		return 0, 0, err
	}
	if err := t.loop.setSetpoint(setpoint + step); err != nil {
		return 0, 0, err
	}
	y, _, err := t.run(ctx, horizon)
	if err != nil {
		return 0, 0, err
	}
	off := 1.0 // as a share of the step
	for k, v := range column(y, 0) {
		before := off
		off = 1 - (v-setpoint)/step
		overshoot = max(overshoot, -100*off)
		if math.Abs(off) > reachedWithin {
			settling = math.Inf(1)
		} else if math.Abs(before) > reachedWithin {
			settling = float64(k) + (before-math.Copysign(reachedWithin, before))/(before-off)
		}
	}
	return settling, overshoot, t.loop.setSetpoint(setpoint)
}
