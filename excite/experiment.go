package excite

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/coarseid/coarseid/internal/control/actuator"
	"github.com/coarseid/coarseid/plant"
)

// Phase says what an experiment is doing.
type Phase string

// The phases.
const (
	Settling  Phase = "settling"  // waiting, at trim, for the operating point
	Resetting Phase = "resetting" // waiting for the plant to confirm a reset
	Rolling   Phase = "exciting"
	Done      Phase = "done" // it has its data, and keeps the plant at its operating point
)

const (
	defaultPatience = 2000 // ticks
	// drawStream keeps the draws apart from other uses of the same seed.
	drawStream = 0xe
)

// Request is what an experiment wants at one tick.
type Request struct {
	// Reset, if not nil, is the epoch to ask the plant for, under the safe input.
	Reset *int64
	// Dither is to be added to the trim, or to the feedback's output. It is valid until the next Step.
	Dither []float64
	// Input, if not nil, is the whole input. Only a Steered experiment sets it.
	Input []float64
	// Louder says that the dither has just become larger than it ever was.
	Louder bool
	// BeginsStep says that the request will stand for whole cycles of any relays, so that those should begin now.
	BeginsStep bool
}

// Experiment carries out a Plan. At each tick call Step, and then Applied.
type Experiment struct {
	plan      Plan
	actuators []plant.Actuator
	pairs     []plant.Pair
	rng       *rand.Rand
	record    recorder
	guard     guard
	settle    settling
	amplitude *amplitude // nil unless the experiment sizes itself

	phase        Phase
	ticks, total int // of excitation: done, and wanted
	inRollout    int
	waited       int // ticks since the phase began, or since the guard last allowed dither
	early        int // rollouts that the guard ended
	epoch        int64
	asked        bool // for epoch, with no answer yet
	draw, rest   []float64
}

// New starts an experiment.
func New(p Plan, sensors []plant.Sensor, actuators []plant.Actuator) (*Experiment, error) {
	if err := p.Validate(); err != nil {
		return nil, err
	}
	p.Hold = max(p.Hold, 1)
	p.Reset = cmp.Or(p.Reset, ResetPlant)
	p.Patience = cmp.Or(p.Patience, defaultPatience)
	e := &Experiment{
		plan:      p,
		actuators: actuators,
		pairs:     actuator.Pairs(actuators),
		rng:       rand.New(rand.NewPCG(p.Seed, drawStream)),
		record:    recorder{Recording: Recording{sensors: len(sensors), actuators: actuators, feedback: p.Feedback}},
		guard:     newGuard(sensors),
		total:     p.Ticks(),
		draw:      make([]float64, len(actuators)),
		rest:      make([]float64, len(actuators)),
	}
	if p.Sizing != nil {
		e.amplitude = newAmplitude(p, sensors, actuators)
	}
	e.Interrupt()
	return e, nil
}

// Interrupt starts over from the operating point, keeping the data. Call it after
// something else has driven the plant.
func (e *Experiment) Interrupt() {
	e.record.cut()
	e.waited = 0
	e.inRollout = 0
	switch {
	case e.ticks >= e.total:
		e.phase = Done
	case e.plan.Reset == ResetPlant:
		e.phase = Resetting
	case e.plan.Warm:
		e.phase = Rolling
	default:
		e.phase = Settling
		e.settle.begin()
	}
}

// Extend asks for more ticks of excitation, after Done.
func (e *Experiment) Extend(ticks int) {
	e.total += ticks
	e.Interrupt()
}

// Step takes one tick's sample. Its X is nil if the reading was lost, and follows
// says whether it and the last good sample make a transition. An error ends the experiment.
func (e *Experiment) Step(s plant.Sample, follows bool) (Request, error) {
	if e.asked && s.Epoch == e.epoch && s.X != nil {
		e.asked = false
		e.waited = 1
		follows = false
		if e.phase == Resetting {
			e.begin(s.X)
		}
	}
	if e.phase == Settling && s.X != nil && e.settle.done(s.X) {
		e.begin(s.X)
	}
	if s.X != nil {
		e.guard.observe(s.X, follows)
	}
	if e.phase == Rolling {
		r, rolling, err := e.roll(s, follows)
		if rolling || err != nil {
			return r, err
		}
	}
	return e.wait(s)
}

func (e *Experiment) begin(x []float64) {
	e.phase = Rolling
	e.waited = 0
	e.guard.centre(x)
}

// roll makes one tick of a rollout, or reports false if the rollout has ended.
func (e *Experiment) roll(s plant.Sample, follows bool) (r Request, ok bool, err error) {
	if s.X != nil {
		e.record.sample(s, follows)
		e.settle.stray(s.X, e.guard.middle)
		e.size(s.X)
	}
	near := e.guard.near()
	switch {
	case e.ticks >= e.total:
	case e.plan.Reset == ResetNone && near != "":
		// With no way back but waiting, the dither pauses.
		e.waited++
		if e.waited > e.plan.Patience {
			return r, false, fmt.Errorf("%s, and stayed there for %d ticks without dither; move trim, or widen the limit", near, e.plan.Patience)
		}
		return Request{Dither: e.rest}, true, e.guard.losing(e.waited)
	case e.plan.Reset != ResetNone && e.rolloutEnds(s.X):
	case near != "" && e.inRollout > 0:
		e.early++
	default:
		drawn := e.inRollout%e.plan.Hold == 0
		if drawn {
			for j := range e.actuators {
				e.draw[j] = e.sigma(j) * e.rng.NormFloat64()
			}
			e.drawPairs()
		}
		e.inRollout++
		e.ticks++
		e.waited = 0
		return Request{Dither: e.draw, BeginsStep: drawn, Louder: e.amplitude != nil && e.amplitude.newPeak()}, true, nil
	}
	e.Interrupt()
	return r, false, nil
}

// size shows a reading to the amplitude, if there is one.
func (e *Experiment) size(x []float64) {
	if e.amplitude == nil {
		return
	}
	resets := e.plan.Reset != ResetNone
	e.amplitude.begin(x, resets)
	if !resets {
		e.amplitude.follow(x, e.plan.Hold)
	} else if e.record.stop == nil {
		e.record.stop = new(e.amplitude.rule())
	}
}

func (e *Experiment) sigma(j int) float64 {
	if e.amplitude != nil {
		return e.amplitude.sigma(j)
	}
	return e.actuators[j].Sigma
}

func (e *Experiment) rolloutEnds(x []float64) bool {
	if e.amplitude != nil {
		return e.amplitude.endsRollout(x, e.inRollout)
	}
	return e.inRollout >= e.plan.Length
}

// wait makes one tick between rollouts, or after the last.
func (e *Experiment) wait(s plant.Sample) (Request, error) {
	e.waited++
	// While the data are being fitted, resets go on so that an unstable plant cannot drift.
	drifting := e.phase == Done && e.plan.Reset == ResetPlant && e.plan.Feedback == nil &&
		(e.waited == 1 || e.waited > e.unattended() || e.guard.near() != "")
	if !e.asked && (e.phase == Resetting || drifting) {
		e.asked = true
		e.epoch = s.Epoch + 1
	} else if !e.asked && e.phase == Done {
		return Request{Dither: e.rest}, nil
	}
	switch {
	case e.phase == Resetting && e.waited > e.plan.Patience:
		return Request{}, fmt.Errorf("the plant did not confirm a reset within %d ticks; it must send the number as its epoch, or the reset must be settle or none", e.plan.Patience)
	case e.phase == Settling && e.waited > e.plan.Patience:
		return Request{}, fmt.Errorf("the plant did not come to rest at trim within %d ticks; allow more time, or give a stabilising gain", e.plan.Patience)
	case e.asked:
		return Request{Reset: &e.epoch}, nil
	}
	return Request{Dither: e.rest}, e.guard.losing(e.waited)
}

// unattended is how long a plant is left without a reset, once the data are complete.
func (e *Experiment) unattended() int {
	if e.amplitude != nil {
		return shortRollout
	}
	return e.plan.Length
}

// Resetting reports whether the next Step, for a sample of the given epoch, will
// only ask for a reset. The plant may then be outside its limits without harm.
func (e *Experiment) Resetting(epoch int64) bool {
	if e.asked {
		return epoch != e.epoch
	}
	return e.phase == Resetting
}

// Applied records the input that was sent in answer to the last Step.
func (e *Experiment) Applied(u []float64) { e.record.applied(u) }

// Progress is how far an experiment has come.
type Progress struct {
	Phase        Phase
	Ticks, Total int // of excitation
	EndedEarly   int // rollouts that came too near a sensor's limit
}

// Progress reports on the experiment.
func (e *Experiment) Progress() Progress { return Progress{e.phase, e.ticks, e.total, e.early} }

// Data returns what has been recorded so far.
func (e *Experiment) Data() plant.Data { return e.record.Data() }

// Recording is Data for a caller in a hurry: it leaves the work to whoever reads the result.
func (e *Experiment) Recording() Recording { return e.record.Recording }

// Collect runs an open-loop plan on a device at full speed, with no supervisor. It is for simulations.
func Collect(p Plan, sensors []plant.Sensor, actuators []plant.Actuator, device plant.Device) (plant.Data, error) {
	if p.Feedback != nil {
		return plant.Data{}, errors.New("a plan with feedback needs a caller that steps both it and the experiment")
	}
	e, err := New(p, sensors, actuators)
	if err != nil {
		return plant.Data{}, err
	}
	u := make([]float64, len(actuators))
	for s := (plant.Sample{}); ; s.K++ {
		s.X = device.Read()
		r, err := e.Step(s, true)
		if err != nil || e.phase == Done {
			return e.Data(), err
		}
		if r.Reset != nil {
			device.Reset()
			s.Epoch = *r.Reset
			continue
		}
		for j, a := range actuators {
			u[j] = a.Clip(a.Trim + r.Dither[j])
		}
		e.Applied(u)
		device.Step(u)
	}
}
