package safety

import (
	"fmt"
	"math"

	"github.com/coarseid/coarseid/plant"
)

const (
	// An error within this many times the sensor's noise is no swing.
	bandSigmas = 3
	// Nor is one within this share of the sensor's range, since nobody would retune a loop for it.
	bandShare = 0.002
	// A range can be far too wide, so that share is at most this much of what the actuators do in a dead time.
	bandOfReach = 0.25
	// Ripple and noise on a large swing would break it into small ones. So turns are followed at this many sizes, each so many times the last.
	turnSizes, turnSizeFactor = 3, 4
	// A loop's own swing has this likeness to its inputs. Loads that happen to come in step hardly ever reach it.
	closeLikeness = 0.96
	// Whole steps blur a short period, which costs this much of the likeness, over the steps in the period.
	blurredLikeness = 0.5
	// Noise, or a plant that is far from linear, may leave only this much. Loads do not keep that up.
	roughLikeness = 0.75
	// So each further turn in a row with that likeness lowers the demand by this much.
	likenessPerTurn = 0.03
	// Inputs that would have moved the sensor this many times as far as it swung were fighting a load.
	fightingRatio = 4
	// An actuator that hunts by up to this many of its steps is only coarse.
	huntingSteps = 2.5
	// So is a relay whose swing is within this many of its least pulses.
	huntingPulses = 1.5
	// A period within this share of a day is the weather's. A smooth load is just like a loop's own swing otherwise.
	dailyShare = 0.2
	// An input within this share of its range from a limit is as good as there.
	nearLimitShare = 0.05
)

// Oscillation describes a swing that does not die out.
type Oscillation struct {
	Size  float64 // from peak to peak, in the sensor's unit
	Ticks int     // its period
	Wide  bool    // an actuator swings from limit to limit
}

// waves watches one sensor for an oscillation. It judges by the signals, so a poor model cannot
// blind it. It outlasts a swap of controllers, to show whether that has helped.
type waves struct {
	trace
	turns [turnSizes]turns
	told  int  // the step of the turn at which an oscillation was last told
	calm  bool // the latest error is within the band
}

// reached holds the ticks at which an actuator was last near each of its limits.
type reached struct{ low, high int }

func newWaves(sensors int) []waves {
	all := make([]waves, sensors)
	for i := range all {
		all[i].samples = make([]sample, traceSteps)
	}
	return all
}

func (s *Supervisor) forgetWaves() {
	for i, w := range s.waves {
		s.waves[i] = waves{trace: trace{samples: w.samples}}
	}
}

// span is the least and the most of some values.
type span struct{ low, high float64 }

func spanOf(v float64) span { return span{v, v} }

func (s span) with(other span) span { return span{min(s.low, other.low), max(s.high, other.high)} }

func (s span) width() float64 { return s.high - s.low }

// allowBands says how large an error each sensor's range and the actuators' coarseness excuse.
func (w *Watch) allowBands(sensors []plant.Sensor, actuators []plant.Actuator) {
	for i := range w.scales {
		scales := &w.scales[i]
		answer := scales.deadTime + 1
		for j, a := range actuators {
			scales.coarseness += math.Abs(scales.slopes[j]) * a.Step
			if a.Cycle > 0 {
				scales.pulse += math.Abs(scales.slopes[j]) * (a.Max - a.Min) * float64(max(a.MinOn, a.MinOff, 1)) / float64(w.stride)
			}
		}
		// A relay's pulse goes from peak to peak.
		scales.band = max(min(bandShare*rangeOf(&sensors[i]), bandOfReach*scales.quickSlope()*answer), scales.pulse/2)
	}
}

func (s *Supervisor) checkOscillation(r reading) Trip {
	if !s.watch.swingsTell {
		return Trip{}
	}
	s.noteLimits()
	var trip Trip
	for _, i := range s.watch.tracked {
		if swing := s.followWaves(i, r.x[i]); swing != nil {
			trip = s.oscillationTrip(i, swing)
		}
	}
	return trip
}

// noteLimits takes the inputs of a step. A relay counts by its mean over that.
func (s *Supervisor) noteLimits() {
	for j, u := range s.watch.input {
		a := &s.actuators[j]
		near := nearLimitShare * (a.Max - a.Min)
		if u <= a.Min+near {
			s.reached[j].low = s.silence.tick
		}
		if u >= a.Max-near {
			s.reached[j].high = s.silence.tick
		}
	}
}

// followWaves takes a reading. If that shows a further period of an oscillation, it returns its turns.
func (s *Supervisor) followWaves(i int, x float64) (swing *turns) {
	w := &s.waves[i]
	// The ratio is one of costs, which go with the square of the error.
	band := math.Sqrt(s.rules.CostRatio/defaultCostRatio) * (s.watch.scales[i].band + bandSigmas*s.heardNoise(i))
	now := turn{step: w.steps, miss: x - s.target[i]}
	w.calm = math.Abs(now.miss) <= band
	w.add(sample{x: x, target: s.target[i], push: s.pushOn(i), asked: s.askedPush(i)})
	least := 2 * band
	for k := range w.turns {
		t := &w.turns[k]
		if t.add(now, least) && s.judgeTurn(i, t) && t.latest[1].step > w.told {
			w.told = t.latest[0].step
			swing = t
		}
		least *= turnSizeFactor
	}
	return swing
}

// judgeTurn reports whether the periods up to a new turn are an oscillation that the inputs cause.
func (s *Supervisor) judgeTurn(i int, t *turns) bool {
	w, scales := &s.waves[i], &s.watch.scales[i]
	first, last := t.latest[len(t.latest)-1].step, t.latest[0].step
	likeness := 0.0
	daily := math.Abs(float64(last-first)*s.watch.stepInDays/lastingPeriods-1) <= dailyShare
	if t.lasts() && !daily && w.holds(first-t.period(0)) && !w.excused(t, scales) {
		likeness = w.likeness(first, last, 1-scales.decay)
	}
	if likeness < roughLikeness {
		t.alike = 0
		return false
	}
	demanded := closeLikeness - blurredLikeness/float64(t.period(0)) - likenessPerTurn*float64(t.alike)
	t.alike++
	return likeness >= demanded
}

// askedPush is the push that the actuators were asked for. A relay's least times scatter its pulses about that.
func (s *Supervisor) askedPush(i int) float64 {
	push := 0.0
	for j, slope := range s.watch.scales[i].slopes {
		push += slope * s.bank.Level(j)
	}
	return push
}

// heardNoise is the noise of a step's reading. A poor model takes its own misfit for noise, so the sensor's own counts where that is less.
func (s *Supervisor) heardNoise(i int) float64 {
	return min(s.watch.scales[i].noise, s.history.sensors[i].quietest())
}

// excused reports whether the target led a swing, or the inputs only hunted, or they did far more than shows.
func (w *waves) excused(t *turns, scales *scales) bool {
	target, _ := w.spans(t.latest[len(t.latest)-1].step, t.latest[0].step)
	_, asked := w.spans(t.latest[2].step, t.latest[0].step)
	push, swing := asked.width(), min(t.way(0), t.way(1))
	effect := w.sway(t.latest[2].step, t.latest[0].step) * scales.quickSlope() / scales.slope
	led := 2*target.width() >= swing
	// If the plant's gain has risen, its pulses have grown too, and only the effect by the model counts them rightly.
	hunting := push <= huntingSteps*scales.coarseness || min(effect, swing) <= huntingPulses*scales.pulse
	// Backlash hides part of a small move. A loop that is unstable either shows all of it, or soon makes larger ones.
	inPlay := push <= frictionShare*scales.slope && effect >= swing
	return led || hunting || inPlay || effect >= fightingRatio*swing
}

func (s *Supervisor) oscillationTrip(i int, t *turns) Trip {
	stride := s.watch.stride
	s.oscillation = Oscillation{Size: min(t.way(0), t.way(1)), Ticks: t.period(0) * stride}
	since := s.silence.tick - (s.waves[i].steps-t.latest[2].step)*stride
	for _, at := range s.reached {
		s.oscillation.Wide = s.oscillation.Wide || min(at.low, at.high) > max(since, 0)
	}
	return Trip{Cost, fmt.Sprintf("%s swings by %.3g every %d ticks, and that does not die out; identify again at this operating point, or lower synthesize.sensitivity",
		s.sensors[i].Name, s.oscillation.Size, s.oscillation.Ticks)}
}

// Oscillation describes the swing that is the cause of the present fault. Its Ticks are 0 for any other cause.
func (s *Supervisor) Oscillation() Oscillation {
	if s.trip.Fault != Cost {
		return Oscillation{}
	}
	return s.oscillation
}

// Calm reports whether a design for loads has every tracked sensor at its target, as near as noise and the actuators allow.
func (s *Supervisor) Calm() bool {
	if s.watch == nil || s.duty != Regulating {
		return false
	}
	for _, i := range s.watch.tracked {
		if !s.waves[i].calm {
			return false
		}
	}
	return true
}
