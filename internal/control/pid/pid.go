// Package pid designs the PID that has the least error after a load, under the bounds and the certificate of the daemon's own law.
package pid

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/control/summary"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/safety"
	"github.com/coarseid/coarseid/synthesize"
)

// Form is how a firmware carries a PID out.
type Form struct {
	Period    float64 // between its samples, in seconds
	Delay     float64 // from a sample to its output, which the loop must bear besides
	Smoothing Smoothing
}

// Smoothing is what a Form does to the derivative.
type Smoothing int

// With h the period, the derivative term D follows the change of the reading:
const (
	Lag     Smoothing = iota // D = (Filter·D − Kd·Δreading)/(Filter + h)
	Average                  // D = −Kd·(the change over Filter + h)/(Filter + h), which is a whole number of samples
	None                     // D = −Kd·Δreading/h
)

// Loop is one PID. With e = setpoint − reading, I grows by Ki·h·e at each sample, and the input is Kp·e + I + D. Times are in seconds.
type Loop struct {
	Sensor, Input      int
	Kp, Ki, Kd, Filter float64
}

// IntegralTime returns Ti of the standard form.
func (l Loop) IntegralTime() float64 { return Rounded(l.Kp / l.Ki) }

// DerivativeTime returns Td of the standard form.
func (l Loop) DerivativeTime() float64 { return Rounded(math.Abs(l.Kd / l.Kp)) }

// Design is a certified set of PIDs.
type Design struct {
	Form
	Loops       []Loop
	Certificate *safety.Certificate // of the PIDs as they act over a step of the model
	Margins     *synthesize.Margins
	Summary     *synthesize.Summary
	Advice      string // says so if the bounds could not be kept
}

// Refusal is the error for a plant that no PID of the form suits, or that none is certified for.
type Refusal struct{ Reason, Advice string }

func (r *Refusal) Error() string { return r.Reason + "; " + r.Advice }

const (
	// The search grows with the cube of the signals, and nobody types in more PIDs than this.
	mostSignals = 8
	// A firmware may be this many times slower than the model's step. It then only adds a part of the delay that every design bears.
	slowestForm = 1.5
	// Bounds count as kept up to this share beyond them, which the grid of frequencies may hide anyway.
	keptExcess = 0.03
)

// ErrNoPeriod is the error for a model whose times are in ticks.
var ErrNoPeriod = errors.New("the model has no period, so its gains would have no unit of time; give the log a time column, or pass --period to fit")

// Tick returns the period of a model's ticks, in seconds.
func Tick(m *plant.Model) float64 { return Step(m) / float64(max(m.Stride, 1)) }

// Step returns the period of a model's steps, in seconds.
func Step(m *plant.Model) float64 { return time.Duration(m.Period).Seconds() }

// For designs PIDs for the plant of a certified result. Its best-order model, if that is another, must be held as well.
// The sensors and the actuators are the config's, or nil.
func For(ctx context.Context, result *synthesize.Result, sensors []plant.Sensor, actuators []plant.Actuator, form Form) (*Design, error) {
	problem := goalOf(result.Certificate.Problem(), actuators)
	if err := checkSuits(problem, form); err != nil {
		return nil, err
	}
	problem.Loads.Delay = min(problem.Loads.Delay+form.Delay/Step(&problem.Model), plant.MaxStride)
	b := newBench(problem, result.BestModel, form)
	var best *Design
	var refusal error
	for _, pairing := range b.pairings() {
		d, err := b.certified(ctx, b.search(ctx, pairing))
		switch {
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case err != nil:
			refusal = err
		case best == nil || d.Advice == "":
			best = d
		}
		if best != nil && best.Advice == "" {
			break
		}
	}
	if best == nil {
		return nil, b.refuse(refusal)
	}
	best.describe(result, sensors)
	return best, nil
}

// goalOf returns the problem with the objective loads, and with the actuators' ranges.
func goalOf(own *plant.Problem, actuators []plant.Actuator) *plant.Problem {
	if actuators == nil || actuators[0].Min == actuators[0].Max {
		actuators = Actuators(own)
	}
	p := *own
	p.Loads = &plant.Loads{Sensitivity: plant.DefaultSensitivity}
	if own.Loads != nil {
		p.Loads = new(*own.Loads)
	}
	p.Loads.Ranges = nil
	for _, a := range actuators {
		p.Loads.Ranges = append(p.Loads.Ranges, a.Max-a.Min)
	}
	return &p
}

func checkSuits(p *plant.Problem, form Form) error {
	shape := feedback.LayoutOf(&p.Model)
	switch held := len(heldSensors(&p.Model)); {
	case p.Period == 0:
		return ErrNoPeriod
	case p.EpsA != nil:
		return &Refusal{"a PID needs the model's set as an ellipsoid, and this one has two balls", "fit again without --uncertainty ball"}
	case len(p.Pairs) > 0:
		return &Refusal{"opposed actuators have a law for each side, and one PID cannot stand for both", "tune each side in a config of its own"}
	case max(shape.Sensors, shape.Inputs) > mostSignals:
		return &Refusal{fmt.Sprintf("the plant has %d sensors and %d actuators, and PIDs are designed for up to %d", shape.Sensors, shape.Inputs, mostSignals), "split it into several configs"}
	case held > shape.Inputs:
		return &Refusal{fmt.Sprintf("%d sensors need a PID each, and there are only %d actuators", held, shape.Inputs), "name only those to be held in --sensors, or give them track: true in a config"}
	case form.Period > slowestForm*Step(&p.Model):
		return &Refusal{fmt.Sprintf("the firmware samples every %g s, and the model's step is %g s", form.Period, Step(&p.Model)), "fit again with a --stride that makes the step as long"}
	}
	return nil
}

// heldSensors returns the tracked sensors, or with none all of them.
func heldSensors(m *plant.Model) (held []int) {
	shape := feedback.LayoutOf(m)
	if len(shape.Tracked) > 0 {
		return shape.Tracked
	}
	for i := range shape.Sensors {
		held = append(held, i)
	}
	return held
}

func (b *bench) refuse(cause error) error {
	reason, advice := "no PID is certified for this plant", "record more data, with large and slow moves; or keep the full controller, which export gives as c"
	var rejection *safety.Rejection
	if len(b.held) > 1 {
		reason = "no pairing of the sensors with the actuators gives certified PIDs, since the loops are too strongly coupled or too uncertain"
	}
	switch {
	case !errors.As(cause, &rejection):
		reason += ": " + cause.Error()
	case math.IsInf(rejection.Gain, 1):
		reason += ": none was found that stabilises the model"
	default:
		reason += fmt.Sprintf(": the least small-gain bound that was found is %.3g, and it must be below 1", rejection.Gain)
	}
	return &Refusal{reason, advice}
}

// describe predicts what the PIDs will do, on the model that the result's own summary describes.
func (d *Design) describe(result *synthesize.Result, sensors []plant.Sensor) {
	subject, _ := summary.SubjectOf(result, sensors, nil)
	subject.Certificate = d.Certificate
	subject.Unshaped = true
	d.Summary = subject.Summarize()
	if result.Summary != nil {
		d.Summary.Paths = result.Summary.Paths
		d.Summary.WarmUp = result.Summary.WarmUp
		for _, own := range result.Summary.Loops {
			if k := slices.IndexFunc(d.Summary.Loops, func(l synthesize.LoopSummary) bool { return l.Sensor == own.Sensor }); k >= 0 {
				d.Summary.Loops[k].Ripple = own.Ripple // A relay pulses alike under any law.
			}
		}
	}
}
