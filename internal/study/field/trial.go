package field

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/coarseid/coarseid/internal/study/rig"
)

const (
	loadShare     = 0.2     // of the holding input
	horizon       = 300     // ticks for which the answer to a load or a setpoint is watched
	settleTicks   = 200     // before each measurement
	pauseTicks    = 100     // between two tests
	tuningLimit   = 100_000 // ticks after which an experiment counts as endless
	faintNoise    = 1e-6    // is too small to measure, and keeps a sensor from looking frozen
	setpointStep  = 8.0     // for one loop; coupled plants need more input for a step, and get a smaller one
	reachedWithin = 0.05    // of the step

	// A loop must stay calm when its process changes by this much.
	extraDelayShare = 0.2
	extraGain       = 0.4
	calmTicks       = 50
	calmJitter      = 5.0
)

// Options vary a trial. The zero value starts warm, under the usual conditions, with trim and sigma given.
type Options struct {
	Conditions *Conditions       // nil for Usual
	NoHints    bool              // the config gives neither trim nor sigma
	Config     map[string]string // further keys of the config, such as "identify.trials"

	// Tuned, if not nil, is shown the rig when the experiment has ended.
	Tuned func(*rig.Rig)
}

func (o Options) conditions() Conditions {
	if o.Conditions == nil {
		return Usual()
	}
	return *o.Conditions
}

// ColdStart returns the options of a user who gives only the limits and the setpoint, for a process at rest.
func ColdStart() Options {
	conditions := Usual()
	conditions.Cold = true
	return Options{Conditions: &conditions, NoHints: true, Config: map[string]string{}}
}

// WarmStart returns the options of a user who gives trim, sigma and the experiment's size, for a process at its setpoint.
func WarmStart() Options {
	return Options{Config: map[string]string{"excite.rollouts": "10"}}
}

// Result holds a trial's figures. Those that a failure kept it from measuring are NaN.
// Times and sums count in the ticks of the case, however often the loop samples it.
type Result struct {
	Ticks       float64 // until the experiment ended
	Peak        float64 // the highest true value of any sensor until then
	Jitter      float64 // the largest standard deviation of an input at the setpoint, in % of its range
	LoadError   float64 // the summed absolute error of all sensors, after a load at each input in turn
	Sensitivity float64 // the peak of the sensitivity at the process's input
	Overshoot   float64 // in % of a step of the first setpoint
	Failure     string  // empty if the trial passed
}

// Passed reports whether the loop deployed a controller that came through every test.
func (r Result) Passed() bool { return r.Failure == "" }

// unmeasured returns a result with no figures yet.
func unmeasured() Result {
	nan := math.NaN()
	return Result{Peak: nan, Jitter: nan, LoadError: nan, Sensitivity: nan, Overshoot: nan}
}

// Trial lets the daemon's loop tune itself on a case, and then measures it from outside.
// It stops at the first refusal, trip or failed test.
func Trial(ctx context.Context, c Case, o Options, seed uint64) Result {
	conditions := o.conditions()
	t := &trial{Case: c, process: NewProcess(c, conditions, seed), result: unmeasured()}
	daemon, err := joinDaemon(ctx, c, o, t.process, seed)
	if err != nil {
		return t.failed(err)
	}
	ticks, peak, err := daemon.tune(ctx)
	t.result.Ticks = float64(ticks) / float64(conditions.fineTicks())
	t.result.Peak = peak
	if o.Tuned != nil {
		o.Tuned(daemon.Rig)
	}
	if err != nil {
		return t.failed(err)
	}
	t.loop = daemon
	return t.measure(ctx)
}

// TrialOfPID puts a PID through the tests of Trial, on a single loop that starts at its setpoint.
// There is no experiment, so Ticks is 0 and Peak is NaN.
func TrialOfPID(ctx context.Context, c Case, pid PID, conditions Conditions, seed uint64) Result {
	conditions.Cold = false
	t := &trial{Case: c, process: NewProcess(c, conditions, seed), result: unmeasured()}
	if !newBench(c, conditions, coarseGrid).measure(pid).Stable() {
		return t.failed(errors.New("the loop is unstable"))
	}
	t.loop = newLawLoop(pid.warmLaw(c.Hold), t.process)
	return t.measure(ctx)
}

// TrialOfLaw lets a law bring a single loop up from cold, and then puts it through the tests of Trial. Peak is that of the start.
func TrialOfLaw(ctx context.Context, c Case, law Law, seed uint64) Result {
	t := &trial{Case: c, process: NewProcess(c, *ColdStart().Conditions, seed), result: unmeasured()}
	t.loop = newLawLoop(law, t.process)
	y, _, err := t.run(ctx, horizon)
	if err != nil {
		return t.failed(err)
	}
	t.result.Peak = slices.Max(column(y, 0))
	return t.measure(ctx)
}

// closedLoop is a process under a controller.
type closedLoop interface {
	// tick returns the input of one more tick, and the sensors' true values after it.
	tick() (y, u []float64)
	// setSetpoint moves the first sensor's setpoint.
	setSetpoint(value float64) error
	// fault returns the reason why the controller has been taken off the process, or nil.
	fault() error
}

type trial struct {
	Case
	conditions Conditions // those of the last test, which changes the process
	process    *Process
	loop       closedLoop
	result     Result
}

func (t *trial) failed(err error) Result {
	t.result.Failure = err.Error()
	return t.result
}

// measure carries out the tests, until one fails.
func (t *trial) measure(ctx context.Context) Result {
	t.process.stopDrift()
	// Backlash or heavy noise would move the input as much as the oscillation that the last test looks for.
	t.conditions = t.process.Conditions
	t.conditions.Backlash = 0
	t.conditions.Noise = min(t.conditions.Noise, Usual().Noise)
	for _, test := range []func(context.Context) error{t.measureJitter, t.applyLoads, t.stepSetpoint, t.changeProcess} {
		if err := test(ctx); err != nil {
			return t.failed(err)
		}
	}
	return t.result
}

// run makes some ticks of the case. It returns the input of each tick of the loop, and the sensors' true values after it.
func (t *trial) run(ctx context.Context, ticks int) (y, u [][]float64, err error) {
	ticks *= t.process.fineTicks()
	y = make([][]float64, ticks)
	u = make([][]float64, ticks)
	for k := range ticks {
		y[k], u[k] = t.loop.tick()
	}
	return y, u, cmp.Or(ctx.Err(), t.loop.fault())
}

func (t *trial) measureJitter(ctx context.Context) error {
	_, u, err := t.run(ctx, 2*settleTicks)
	if err != nil {
		return err
	}
	t.result.Jitter = largestDeviation(u[settleTicks*t.process.fineTicks():])
	return nil
}

// applyLoads puts a load on each input in turn, with the noise and the backlash off.
// The load and the controller's answer add up to the step response of the sensitivity.
func (t *trial) applyLoads(ctx context.Context) error {
	t.process.Noise = faintNoise
	t.process.Quantum = 0
	t.process.Backlash = 0
	load := -loadShare * t.Hold
	sum := 0.0
	stride := 1
	var steps [][][]float64
	for j := range t.Loops() {
		_, settled, err := t.run(ctx, settleTicks)
		if err != nil {
			return err
		}
		t.process.Load[j] += load
		y, u, err := t.run(ctx, horizon)
		if err != nil {
			return err
		}
		t.process.Load[j] -= load
		for _, v := range slices.Concat(y...) {
			sum += math.Abs(v - setpoint)
		}
		stride = strideOf(column(u, t.Loops()-1))
		for _, row := range u {
			for i, before := range settled[len(settled)-1] {
				row[i] = (row[i] - before) / load
			}
			row[j]++
		}
		steps = append(steps, u)
	}
	t.result.LoadError = sum / float64(t.process.fineTicks())
	t.result.Sensitivity = peakGain(steps, stride)
	_, _, err := t.run(ctx, pauseTicks)
	return err
}

func (t *trial) stepSetpoint(ctx context.Context) error {
	step := setpointStep / float64(t.Loops()*t.Loops())
	target := setpoint + step
	if err := t.loop.setSetpoint(target); err != nil {
		return err
	}
	y, _, err := t.run(ctx, horizon)
	if err != nil {
		return err
	}
	t.result.Overshoot = 100 * (slices.Max(column(y, 0)) - target) / step
	last := y[len(y)-1][0]
	if !(math.Abs(last-target) < reachedWithin*step) {
		return fmt.Errorf("the sensor is at %.2f, %d ticks after its setpoint went to %.2f", last, horizon, target)
	}
	return t.loop.setSetpoint(setpoint)
}

// changeProcess gives the process more dead time, and then more gain, with the noise on again.
func (t *trial) changeProcess(ctx context.Context) error {
	t.process.Conditions = t.conditions
	if _, _, err := t.run(ctx, pauseTicks); err != nil {
		return err
	}
	later, stronger := t.conditions, t.conditions
	later.ExtraDelay += t.process.fineTicks() * max(1, int(math.RoundToEven(extraDelayShare*t.deadTicks())))
	stronger.ExtraGain += extraGain
	for _, changed := range []Conditions{later, stronger} {
		t.process.Conditions = changed
		change := fmt.Sprintf("with %d more ticks of delay and %g times the gain", changed.ExtraDelay, 1+changed.ExtraGain)
		_, u, err := t.run(ctx, settleTicks)
		if err != nil {
			return fmt.Errorf("%s: %w", change, err)
		}
		if !(largestDeviation(u[len(u)-calmTicks*t.process.fineTicks():]) < calmJitter) {
			return fmt.Errorf("%s: the loop oscillates", change)
		}
	}
	return nil
}

func column(rows [][]float64, j int) []float64 {
	values := make([]float64, len(rows))
	for k, row := range rows {
		values[k] = row[j]
	}
	return values
}

// largestDeviation returns the largest standard deviation of any column.
func largestDeviation(rows [][]float64) float64 {
	largest := 0.0
	for j := range rows[0] {
		largest = max(largest, stat.PopStdDev(column(rows, j), nil))
	}
	return largest
}
