package safety

import (
	"fmt"
	"math"
)

const (
	// answerTicks is how many ticks at the whole range may pass without an answer. A hot
	// end at a fortieth of its time constant to the tick is near its limit by then.
	answerTicks = 22
	// Without feedback no tick counts for more than this share, so that the longest dead time that a model holds can pass.
	openLoopPush = 0.5

	// A move of this many standard deviations of the noise, and of this many quanta, is an answer.
	answerSigmas, answerQuanta = 6, 1.5
	// A move of this many times that, or of this share of the range, is more than the air's drift.
	clearRatio, clearShare = 5, 0.05
	// A sensor without a range has warmed up once it has moved this many times that.
	warmRatio = 20
	// A sensor that is left with this share of its warm-up has fallen back.
	fallenShare = 0.25
)

// unanswered is the runaway guard without a model, after Klipper's verify_heater: an
// actuator that is pushed away from its safe value must get an answer from a sensor.
type unanswered struct {
	started bool
	charge  float64 // the sum of the push since the last answer
	ticks   int
	proven  bool // a sensor has moved clearly
	warming bool // the input has not changed since the push began

	start  []float64 // the readings when it began
	record []float64 // how far from there each was at its last answer
	warmUp []float64 // how far the first, steady input took it
}

func newUnanswered(sensors int) unanswered {
	return unanswered{start: make([]float64, sensors), record: make([]float64, sensors), warmUp: make([]float64, sensors)}
}

func (u *unanswered) reset() { u.started = false }

func (u *unanswered) begin(x []float64) {
	*u = unanswered{started: true, warming: true, start: u.start, record: u.record, warmUp: u.warmUp}
	copy(u.start, x)
	clear(u.record)
	clear(u.warmUp)
}

// leastAnswer is the least move of a sensor that is not its noise.
func (s *Supervisor) leastAnswer(i int) float64 {
	m := &s.history.sensors[i]
	return max(answerSigmas*m.noise(), answerQuanta*min(m.quantum, m.longStep))
}

// pushCharge is what this tick adds to the push that has got no answer.
func (s *Supervisor) pushCharge() float64 {
	if s.duty == Carrying {
		return s.bank.Push()
	}
	if s.duty == Probing {
		// A small input cannot take the plant far, however long it lasts. By its cube, a probe may wait out a dead time and then cross a dead zone.
		push := s.bank.Push()
		return push * push * push
	}
	return min(s.bank.Push(), openLoopPush)
}

func (s *Supervisor) checkUnanswered(r reading) Trip {
	u := &s.unanswered
	if !u.started || !s.rules.SeesRunaway() {
		u.begin(r.x)
		return Trip{}
	}
	u.ticks++
	if u.warming && u.ticks > 1 && s.history.steadyInput == 0 {
		u.warming = false
		for i, x := range r.x {
			u.warmUp[i] = math.Abs(x - u.start[i])
		}
	}
	gained, fallen := s.followAnswers(r.x)
	if gained || s.atSetpoints(r.x) || u.proven && fallen < 0 {
		u.charge = 0
		return Trip{}
	}
	u.charge += s.pushCharge()
	const advice = "check that the sensor is in its place and that the actuators work; for a plant that is slow to answer, use a longer tick or raise safety.tolerance"
	switch {
	case u.charge <= answerTicks*s.rules.Tolerance:
		return Trip{}
	case fallen >= 0:
		return Trip{Runaway, fmt.Sprintf("%s has fallen back to %.4g, where it began, though the actuators still push; %s", s.sensors[fallen].Name, r.x[fallen], advice)}
	}
	return Trip{Runaway, fmt.Sprintf("no sensor has answered the actuators in %d ticks: %s still reads %.4g; %s", u.ticks, s.sensors[0].Name, r.x[0], advice)}
}

// followAnswers reports whether a sensor has gone further than ever, and which has lost its warm-up, or −1.
func (s *Supervisor) followAnswers(readings []float64) (gained bool, fallen int) {
	u := &s.unanswered
	fallen = -1
	for i, x := range readings {
		moved, least := math.Abs(x-u.start[i]), s.leastAnswer(i)
		if moved > u.record[i]+least {
			u.record[i] = moved
			u.proven = u.proven || moved > min(clearRatio*least, clearShare*s.rangeOf(i))
			gained = true
		}
		if u.warming {
			u.warmUp[i] = max(u.warmUp[i], moved)
		}
		warm := partShare * s.rangeOf(i)
		if math.IsInf(warm, 0) {
			warm = warmRatio * least
		}
		if u.warmUp[i] > warm && moved < fallenShare*u.warmUp[i] {
			fallen = i
		}
	}
	return gained && fallen < 0, fallen
}

// atSetpoints reports whether there are setpoints, and each sensor is near its own. Such a plant was warm already.
func (s *Supervisor) atSetpoints(readings []float64) bool {
	anyNear := false
	for i, x := range readings {
		if math.IsNaN(s.target[i]) {
			continue
		}
		near := clearShare * s.rangeOf(i)
		if math.IsInf(near, 0) {
			near = clearShare * math.Abs(s.target[i])
		}
		if math.Abs(x-s.target[i]) > near {
			return false
		}
		anyNear = true
	}
	return anyNear
}
