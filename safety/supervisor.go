package safety

import (
	"cmp"
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/control/actuator"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

// Rules tune the supervisor. The zero value gives the defaults.
type Rules struct {
	StaleTicks int     // missing samples in a row that force the safe input; 3 by default
	Tolerance  float64 // a factor on how far the plant may stray from the model; 1 by default
	CostRatio  float64 // how many times the predicted cost is too much; 25 by default

	// Load is the largest load to ride through, as a share of what the actuators can
	// do; 0.6 by default. From 1 up, a dead actuator is a load too, and no runaway is seen.
	Load float64

	// Wait caps the inputs of a certified controller while a sensor does not answer them, in place of the fault Runaway.
	Wait bool
	// Soften says that the caller answers an Oscillation with a gentler controller. Where
	// one can be told, a poor prediction alone is then a Warning and no fault.
	Soften bool
}

const defaultCostRatio = 25

func (r Rules) withDefaults() Rules {
	r.StaleTicks = cmp.Or(r.StaleTicks, 3)
	r.Tolerance = cmp.Or(r.Tolerance, 1)
	r.CostRatio = cmp.Or(r.CostRatio, defaultCostRatio)
	r.Load = cmp.Or(r.Load, 0.6)
	return r
}

// SeesRunaway reports whether a dead actuator is more than the load that is allowed.
func (r Rules) SeesRunaway() bool { return r.Load < 1 }

// Observation is what the supervisor learns at one tick.
type Observation struct {
	X    []float64 // the reading; missing unless it has a finite value for each sensor
	Echo []float64 // the input that the plant says acted last, or nil
	// Gap counts the plant's ticks since the last accepted reading: 1 if none
	// was lost. It is 0 if that reading says nothing about this one, as after a reset.
	Gap int
	// Driving says that the inputs are, or are about to be, other than the safe ones.
	Driving bool
	// Disturbances lists the measured disturbances at each tick, newest first. It may be nil.
	Disturbances [][]float64
}

// Supervisor is the guard between any controller and the actuators. It is a
// deterministic step function that knows nothing of the control law, and does not
// allocate unless it trips. At each tick call Step, and pass every input through Clamp.
type Supervisor struct {
	sensors   []plant.Sensor
	actuators []plant.Actuator
	rules     Rules
	bank      *actuator.Bank

	trip    Trip
	verdict Verdict
	duty    Duty
	watch   *Watch    // nil while no certified controller is in the loop
	target  []float64 // the sensors and then the inputs at which the loop aims; NaN where unknown

	lag float64 // ticks within which the sensors are expected to answer, while steering

	history    history
	silence    silence
	spikes     spikes
	late       late
	shadows    []shadow
	waits      []wait
	waves      []waves
	reached    []reached
	unanswered unanswered
	pinned     pinned
	saturation saturation

	oscillation Oscillation // the latest
}

// NewSupervisor returns a supervisor with no fault, that has sent the safe input.
func NewSupervisor(sensors []plant.Sensor, actuators []plant.Actuator, r Rules) *Supervisor {
	s := &Supervisor{
		sensors:    slices.Clone(sensors),
		actuators:  slices.Clone(actuators),
		rules:      r.withDefaults(),
		bank:       actuator.NewBank(actuators),
		duty:       Exciting,
		target:     la.Fill(len(sensors)+len(actuators), math.NaN()),
		history:    newHistory(len(sensors), len(actuators)),
		spikes:     spikes{doubted: make([]float64, len(sensors))},
		late:       newLate(len(actuators)),
		shadows:    make([]shadow, len(sensors)),
		waits:      make([]wait, len(sensors)),
		waves:      newWaves(len(sensors)),
		reached:    make([]reached, len(actuators)),
		unanswered: newUnanswered(len(sensors)),
		pinned:     newPinned(len(sensors)),
	}
	for i, sensor := range sensors {
		if sensor.Setpoint != nil {
			s.target[i] = *sensor.Setpoint
		}
	}
	return s
}

// Step judges one tick's observation.
func (s *Supervisor) Step(o Observation) Verdict {
	s.silence.tick++
	s.watch.measure(o.Disturbances)
	if s.believe(&o) {
		s.inspect(reading{o.X, o.Gap}, o.Driving)
		s.heard()
		s.verdict = Proceed
	} else {
		s.verdict = s.missed(o.Driving)
	}
	if s.trip.Fault != NoFault {
		s.verdict = SendSafe
	}
	s.bank.Tick()
	return s.verdict
}

// believe decides whether a reading is one to go on. It sets o.Gap to 0 where the
// reading before it is too old to say anything.
func (s *Supervisor) believe(o *Observation) bool {
	if len(o.X) != len(s.sensors) || !la.Finite(o.X...) {
		return false
	}
	wasSilent := s.silence.missing >= s.rules.StaleTicks && s.spikes.run == 0
	if wasSilent || o.Gap > s.rules.StaleTicks+spikeRun {
		o.Gap = 0
	}
	if o.Gap == 0 && s.needsSecondReading(o.X) {
		return false
	}
	s.findActed(o)
	if s.watch != nil && s.watch.strider == nil {
		s.watch.predict(s.Acted(), o.Gap)
	}
	return s.screenSpikes(o)
}

// inspect shows a believed reading to the monitors, and latches the first fault that they find.
func (s *Supervisor) inspect(tick reading, driving bool) {
	s.history.add(tick, s.bank.InForce(), s.Acted())
	s.late.add(tick, s.bank.InForce())
	step := s.watch.stepOf(tick, s.Acted())
	if driving {
		s.Latch(s.runMonitors(tick, step))
	} else {
		s.forgetPush()
	}
	if step.x != nil {
		s.watch.advance(step.x, &s.history)
	}
}

// forgetPush clears the monitors that follow one stretch of driving.
func (s *Supervisor) forgetPush() {
	s.unanswered.reset()
	s.pinned.reset()
	s.saturation = saturation{}
}

// Latch trips the supervisor from outside, as when a stored trip is restored.
// The first cause is the one that is kept.
func (s *Supervisor) Latch(t Trip) {
	if t.Fault.Latches() && !s.trip.Fault.Latches() {
		s.trip = t
		s.verdict = SendSafe
	}
}

// Trip returns the present fault, if there is one.
func (s *Supervisor) Trip() Trip { return s.trip }

// Acknowledge clears a trip. If its cause remains, a later Step trips again.
// Drift casts no doubt on the reading, so another controller may answer it at once.
func (s *Supervisor) Acknowledge() {
	if !s.trip.Fault.Drift() {
		clear(s.shadows)
		clear(s.waits)
		s.forgetPush()
		s.late.share = 0 // the safe input has no telling echoes to lower it
	} else if s.Accepted() {
		s.verdict = Proceed
	}
	s.trip = Trip{}
	s.oscillation = Oscillation{}
	s.silence.forgetTrips()
	if s.watch != nil {
		clear(s.watch.swings) // only a further swing could lower their counts
	}
}

// Warning describes trouble that is no fault, or returns "".
func (s *Supervisor) Warning() string {
	return cmp.Or(s.waitingWarning(), s.saturationWarning(), s.predictionWarning())
}

// Verdict returns the latest Step's verdict, as Latch and Acknowledge have left it.
func (s *Supervisor) Verdict() Verdict { return s.verdict }

// Accepted reports whether the latest Step believed its reading, tripped or not.
func (s *Supervisor) Accepted() bool { return s.silence.good > 0 }

// Clamp makes u fit to send, in place: the safe input after a SendSafe verdict or
// if any entry is not finite, and otherwise what the actuators can take, within their limits, steps,
// rates and cycles. Pass the wish again at each tick, also while it is held.
func (s *Supervisor) Clamp(u []float64) {
	if s.verdict == SendSafe {
		s.bank.ApplySafe()
	} else {
		s.capPush(u)
		s.bank.Apply(u)
	}
	copy(u, s.bank.InForce())
}

// Safe writes the safe input to u. Unlike a wish for the same values, no rate or least time holds it back.
func (s *Supervisor) Safe(u []float64) {
	s.bank.ApplySafe()
	copy(u, s.bank.InForce())
}

// Level returns an actuator's input in force, but for a relay the mean that its present cycle was asked for.
func (s *Supervisor) Level(actuator int) float64 { return s.bank.Level(actuator) }

// BeginStep says, before Clamp, that a wish begins which will stand for whole cycles of the relays.
func (s *Supervisor) BeginStep() { s.bank.BeginStep() }

// Acted returns the input that acted before the latest good reading: the one sent,
// or an earlier one where the plant's echo shows that it came late.
func (s *Supervisor) Acted() []float64 { return s.late.acted }

// Expect tells the supervisor, under the duty Steering, within how many ticks the sensors answer an input.
func (s *Supervisor) Expect(lag float64) { s.lag = lag }

// Retarget tells the supervisor that the loop now aims at another equilibrium. It
// resets no monitor, and may be called at every tick. u may be nil, and an entry of x NaN, for none.
func (s *Supervisor) Retarget(x, u []float64) {
	copy(s.target[:len(s.sensors)], x)
	copy(s.target[len(s.sensors):], u)
}
