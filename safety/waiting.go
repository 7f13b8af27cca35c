package safety

import (
	"fmt"
	"math"
)

const (
	// While waiting, the shadow may go this share of the way from the target to the limit. The rest is for the model's error.
	waitingShare = 0.5
	// The sensor has answered once it has regained this share of its way. The air does not move a loose probe so far.
	regainedShare = 0.5
)

// wait is Rules.Wait's answer to a runaway. A loose probe and absent heat look alike, so the
// push is capped at what is safe if the probe is loose, and enough if the heat returns.
type wait struct {
	side  float64 // towards which the inputs push the sensor; 0 while nothing is waited for
	load  float64 // the shadow's, from before the fault
	worst float64 // the reading furthest from the target since then
}

// runaway answers a sensor that does not follow the push: with a trip, or by beginning to wait.
func (s *Supervisor) runaway(i int, x, side float64, reason string) Trip {
	if !s.rules.Wait {
		return Trip{Runaway, reason + "; " + runawayAdvice + "; if the heat may be absent without danger, set safety.on_runaway to wait"}
	}
	s.waits[i] = wait{side: side, load: s.shadows[i].load, worst: x}
	return Trip{}
}

// followWait takes a reading, and ends the wait once the sensor has answered.
func (s *Supervisor) followWait(i int, x float64) {
	w := &s.waits[i]
	if w.side*(x-w.worst) < 0 {
		w.worst = x
	}
	if w.side*(s.target[i]-x) < max(regainedShare*w.side*(s.target[i]-w.worst), s.progress(i)) {
		s.shadows[i] = shadow{load: w.load, recentLoad: w.load, started: true, answered: true, worst: x, best: x}
		*w = wait{}
		// A probe that was put back has jumped, and the model would take that for the plant's own pace.
		s.history.forgetPast()
		s.watch.dropForecast()
	}
}

// mostPush returns the push, towards the wait's side, under which the shadow comes to rest within the sensor's limit.
func (s *Supervisor) mostPush(i int) float64 {
	w, scales := &s.waits[i], &s.watch.scales[i]
	holding := max(w.side*(s.holdingPush(i)-w.load), 0)
	room := min(math.Abs(s.limitOn(i, w.side)-s.target[i]), s.rangeOf(i), scales.reach)
	return holding + (1-scales.leak())*waitingShare*room
}

// capPush draws a wish towards the safe input, as far as the waits ask.
func (s *Supervisor) capPush(u []float64) {
	if !s.Waiting() {
		return
	}
	for j := range s.actuators {
		u[j] = s.actuators[j].Clip(u[j])
	}
	for i, w := range s.waits {
		push := w.side * s.pushOf(i, u)
		if push <= 0 {
			continue
		}
		share := min(s.mostPush(i)/push, 1)
		for j, a := range s.actuators {
			if w.side*s.watch.scales[i].slopes[j]*(u[j]-a.Safe) > 0 {
				u[j] = a.Safe + share*(u[j]-a.Safe)
			}
		}
	}
}

// Waiting reports whether the inputs are capped under Rules.Wait, since a sensor does not answer them.
func (s *Supervisor) Waiting() bool { return s.waitedFor() >= 0 }

// waitedFor returns the first sensor that is waited for, or −1.
func (s *Supervisor) waitedFor() int {
	for i, w := range s.waits {
		if w.side != 0 && s.watch != nil {
			return i
		}
	}
	return -1
}

func (s *Supervisor) waitingWarning() string {
	i := s.waitedFor()
	if i < 0 {
		return ""
	}
	return fmt.Sprintf("%s does not answer the actuators, so they are capped until it does; check that the sensor is in its place and that the actuators work", s.sensors[i].Name)
}
