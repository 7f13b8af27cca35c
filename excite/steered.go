package excite

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/coarseid/coarseid/internal/control/actuator"
	"github.com/coarseid/coarseid/plant"
)

// The phases of a Steered experiment before Rolling.
const (
	Listening Phase = "listening" // the inputs stand still, to show the noise
	Probing   Phase = "probing"   // one actuator is ramped, until a sensor answers
	Steering  Phase = "steering"  // a rough model takes the plant to its setpoints
)

// MaxSteeredPaths is the largest product of sensors and actuators for which the rough model has every path. Past it, each sensor keeps its strongest.
const MaxSteeredPaths = 36

const (
	// The inputs stand still for this many ticks first.
	listenTicks = 10
	// The supervisor is told of no longer lag than this share of the time that the probe took. It waits for several lags.
	mostLagShare = 0.5
	// The data are first tried for a certificate after this many model steps of excitation for each
	// actuator, besides twice the plant's lag, and after at least leastSteps in all.
	firstSteps, leastSteps = 50, 60
)

// Steered is an experiment that sizes itself, on a stable or integrating plant without resets. It listens,
// probes each actuator, steers to the setpoints with a rough model, and excites there. Every tick is data.
//
// At each tick call Step, and then Applied. Whenever Survey has work, run that where it
// holds up no tick, and hand it to Surveyed.
type Steered struct {
	sizing    Sizing
	sensors   []plant.Sensor
	actuators []plant.Actuator
	pairs     []plant.Pair
	rng       *rand.Rand
	record    recorder
	guard     guard

	phase        Phase
	ticks, total int // total is 0 until it is known
	phaseStart   int
	first, last  []float64 // readings
	rest         []float64 // the inputs under which the plant is taken to have rested
	base         []float64 // those from which the probes start
	input        []float64 // the wish

	probe        probe
	fall         fall
	survey       surveying
	pilot        pilot
	approach     approach
	levers       []lever
	probed       []float64 // the share of its range at which each actuator got an answer
	noise, swing []float64 // of each sensor
	dither       dither
	loudness     loudness
	turns        []turns // for each pair
	stride       int
	warmUp       int // ticks that the steering took
	extended     bool
	cycle        int // ticks that hold whole cycles of every relay; the stride is a multiple of it
	nearLimit    int // ticks for which the guard has held the dither back
}

// NewSteered starts an experiment. inForce are the inputs that the plant has had until now.
func NewSteered(s Sizing, seed uint64, sensors []plant.Sensor, actuators []plant.Actuator, inForce []float64) *Steered {
	e := &Steered{
		sizing:    s,
		sensors:   slices.Clone(sensors),
		actuators: actuators,
		pairs:     actuator.Pairs(actuators),
		rng:       rand.New(rand.NewPCG(seed, drawStream)),
		record:    recorder{Recording: Recording{sensors: len(sensors), actuators: actuators}},
		guard:     newGuard(sensors),
		phase:     Listening,
		total:     s.Ticks,
		rest:      slices.Clone(inForce),
		base:      slices.Clone(inForce),
		cycle:     actuator.CommonCycle(actuators),
		levers:    make([]lever, len(actuators)),
		probed:    make([]float64, len(actuators)),
		noise:     make([]float64, len(sensors)),
		swing:     make([]float64, len(sensors)),
	}
	e.stride = max(s.Stride, e.cycle)
	for j, a := range actuators {
		if given(s.GivenTrim, j) && inForce[j] == a.Safe {
			e.base[j] = a.Trim
		}
	}
	for _, pair := range e.pairs {
		e.turns = append(e.turns, turns{pair: pair})
	}
	e.input = slices.Clone(e.base)
	return e
}

// Step takes one tick's sample, as Experiment.Step does. The request always has an Input.
func (e *Steered) Step(s plant.Sample, follows bool) (Request, error) {
	request := Request{Input: e.input}
	if s.X == nil {
		return request, nil
	}
	request.BeginsStep = e.ticks%e.cycle == 0
	if e.first == nil {
		e.start(s.X)
	}
	e.last = append(e.last[:0], s.X...)
	e.record.sample(s, follows)
	e.guard.observe(s.X, follows)
	e.pilot.observe(s.X)
	if e.phase != Rolling {
		e.hear()
	}
	if e.phase == Listening || e.phase == Probing {
		e.followFall()
	}
	err := e.choose()
	e.ticks++
	e.planSurvey()
	return request, err
}

// start takes a plant that is at its setpoints to have been held there by the given trim.
func (e *Steered) start(x []float64) {
	e.first = slices.Clone(x)
	for i, s := range e.sensors {
		if s.Setpoint == nil || math.Abs(x[i]-*s.Setpoint) > swingOf(s, *s.Setpoint, 0) {
			return
		}
	}
	copy(e.rest, e.base)
}

// choose sets this tick's input.
func (e *Steered) choose() error {
	if e.phase == Listening && e.ticks >= listenTicks && e.ticks%e.cycle == 0 && !e.drifting() {
		e.enter(Probing)
		e.probe = probe{start: e.ticks}
	}
	if e.phase == Probing {
		if err := e.stepProbe(); err != nil {
			return err
		}
	}
	again := e.phase == Rolling && (e.ticks-e.phaseStart)%e.stride == 0 && e.strideIsTooLong()
	if again {
		e.stride = e.suitedStride()
		e.total = 0
		e.adoptModel()
	}
	mayArrive := e.phase == Steering && e.ticks%e.cycle == 0
	stalled := mayArrive && e.stalled()
	if stalled {
		if err := e.settleForLess(); err != nil {
			return err
		}
	}
	if again || stalled || mayArrive && e.arrived() {
		if err := e.beginDither(); err != nil {
			return err
		}
	}
	switch {
	case e.phase == Steering && e.ticks%e.stride == 0:
		e.steer()
		return e.cornered()
	case e.phase == Rolling:
		return e.stepDither()
	}
	return nil
}

func (e *Steered) enter(phase Phase) {
	e.phase = phase
	e.phaseStart = e.ticks
}

// Applied records the input that was sent in answer to the last Step.
func (e *Steered) Applied(u []float64) {
	e.record.applied(u)
}

// Interrupt breaks the run. Call it after something else has driven the plant.
func (e *Steered) Interrupt() { e.record.cut() }

// Extend asks for more ticks, after Done. The experiment has gone on meanwhile, and those ticks count.
func (e *Steered) Extend(ticks int) {
	e.total += ticks
	e.extended = true
}

// Resetting is always false.
func (e *Steered) Resetting(int64) bool { return false }

// Progress reports on the experiment. Its Total is 0 until the excitation has begun.
func (e *Steered) Progress() Progress {
	p := Progress{Phase: e.phase, Ticks: e.ticks, Total: e.total}
	if e.sizing.Budget > 0 && (p.Total > e.sizing.Budget || e.ticks > e.sizing.Budget) {
		p.Total = e.sizing.Budget
	}
	if p.Total > 0 && p.Ticks > p.Total {
		p.Phase = Done
		p.Ticks = p.Total
	}
	return p
}

// Recording returns the data so far.
func (e *Steered) Recording() Recording { return e.record.Recording }

// Stride returns the ticks in a model step. It is final from the first checkpoint on.
func (e *Steered) Stride() int { return e.stride }

// Aim returns where the sensors are being steered, with NaN for nowhere, and within how many ticks they answer an input.
// A fit takes a sensor that has stopped answering for a long dead time, so the time that the probe took bounds the lag.
func (e *Steered) Aim() (targets []float64, lag float64) {
	return e.pilot.centre, min(e.pilot.lag, mostLagShare*float64(e.probe.longest))
}
