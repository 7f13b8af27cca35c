package runtime

import (
	"math"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/control/margins"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
	"github.com/coarseid/coarseid/plant"
)

const (
	// A move towards a bound is taken to be this share larger than the model says.
	moveDoubt = 0.3
	// It is larger by this share of the small-gain bound too, which tells how wide the model's set is.
	setDoubt = 0.3
	// On a plant that is curved, it is larger by this share besides.
	curveDoubt = 0.3
	// An input must be safe to hold for at least this many steps. With one, it would chatter along a bound.
	leastHeldSteps = 2
	// A sensor may use this share of its margin, summed over the steps ahead, beyond what is past helping.
	harmlessExcess = 0.2
	// The input is found to one part in two to the power of this.
	inputBisections = 14
	// The load is the mean of the law's input over this many times the steps that the feedback takes to answer.
	loadReactions = 3
	// A limit is said to hold the setpoints back until it has not for this many steps, and to keep them out of reach after as many.
	holdingSteps = 20
)

// limits takes from the copy's input what would carry a sensor past a bound, just as an actuator's own limit does. So the
// setpoints yield, and the law's loop stays as it is. An input is safe if it can be held for some steps, and a full retreat then keeps the bound.
type limits struct {
	bounds       []bound
	anyUntracked bool // has a bound

	ranges   []float64 // of the inputs
	steps    []la.Mat  // the sensors at each step ahead, after a unit step of each input
	held     int       // the steps for which an input must be safe to hold
	reaction int       // and those that the feedback takes to answer
	doubt    float64   // a factor on each move

	foresight foresight
	path      [][]float64 // the sensors at each step ahead, if the input stays as it was
	load      []float64   // the law's mean input

	reading, wanted, retreat []float64 // scratch

	holding     *bound // that last cut the input
	holdingLeft int    // steps for which that is still told
}

func (s *shaper) newLimits(p *plant.Problem, smallGain float64) limits {
	m, inputs, sizes := s.layout.Sensors, s.layout.Inputs, margins.InputSizes(p)
	l := limits{
		ranges:    make([]float64, inputs),
		steps:     feedback.Steps(&p.Model, la.Fill(inputs, 1), s.horizon, true)[1:],
		held:      max(int(margins.PaceShare*s.feedbackTime), leastHeldSteps),
		reaction:  min(feedback.DeadTime(&p.Model, sizes)+int(s.feedbackTime), s.horizon-1),
		doubt:     1 + moveDoubt + setDoubt*smallGain,
		foresight: newForesight(&p.Model, s.noise),
		path:      la.New(s.horizon, m).Rows(),
		load:      make([]float64, inputs),
		reading:   make([]float64, m),
		wanted:    make([]float64, inputs),
		retreat:   make([]float64, inputs),
	}
	for j, a := range s.actuators {
		if l.ranges[j] = a.Max - a.Min; math.IsInf(l.ranges[j], 0) {
			l.ranges[j] = sizes[j]
		}
	}
	if p.Curved {
		l.doubt += curveDoubt
	}
	return l
}

// keepLimits cuts this step's input u. c.u is still the one that acted before the readings.
func (c *Controller) keepLimits(u, law []float64) {
	s, l, goal := c.shaper, &c.shaper.limits, c.glide.goal.Y
	l.holdingLeft = max(l.holdingLeft-1, 0)
	if len(l.bounds) == 0 {
		return
	}
	copy(l.reading, s.z)
	la.Axpy(1, c.law.X.V[:len(l.reading)], l.reading)
	la.Axpy(1, c.forward.remainder(), l.reading)
	l.foresight.follow(l.reading, c.u)
	for j, v := range law {
		l.load[j] = scalar.FlushTiny(l.load[j] + (v-l.load[j])/float64(loadReactions*l.reaction))
	}
	moving := s.moving(goal)
	if !l.anyUntracked && !moving {
		return
	}
	l.foresight.predict(l.path)
	for k := range l.bounds {
		b := &l.bounds[k]
		furthest := b.side*b.limit - b.margin - max(la.Dot(b.reserve, l.load), 0)
		b.blocking++
		if b.tracked || b.side*(goal[b.sensor]+l.reading[b.sensor]-s.z[b.sensor]) <= furthest {
			b.blocking = 0
		}
		switch {
		case !b.tracked:
			l.keep(b, furthest, u, c.actuators)
		case moving: // At rest the law holds a tracked sensor already, and the margin does not overrule its setpoint.
			l.keep(b, max(furthest, b.side*goal[b.sensor]+b.margin), u, c.actuators)
		}
	}
}

// keep takes u back until side times the sensor stays under furthest. What would pass that even in a full retreat is past helping, and does not count.
func (l *limits) keep(b *bound, furthest float64, u []float64, actuators []plant.Actuator) {
	copy(l.wanted, u)
	room := max(furthest-b.side*l.foresight.level[b.sensor], 0)
	furthest -= room * (1 - 1/l.doubt)
	place := func(into []float64, share float64) {
		for j := range into {
			into[j] = actuators[j].Clip(l.wanted[j] + (1-share)*b.back[j])
		}
	}
	excessAt := func(share float64) float64 {
		place(u, share)
		// An inverse response can make a full retreat worse than going back to the input as it was.
		return min(l.excess(b, furthest, u, l.retreat), l.excess(b, furthest, u, l.foresight.input))
	}
	place(l.retreat, 0)
	whole := excessAt(1)
	if whole <= harmlessExcess {
		return
	}
	allowed, safe := excessAt(0)+harmlessExcess, 1.0
	if whole > allowed {
		safe = furthestSafe(inputBisections, func(share float64) bool { return excessAt(share) <= allowed })
		l.holding = b
		l.holdingLeft = holdingSteps
	}
	place(u, safe)
}

// excess returns by how many margins a sensor would pass furthest, summed over the steps ahead, if u were held and another input followed.
func (l *limits) excess(b *bound, furthest float64, u, then []float64) (sum float64) {
	for t, ahead := range l.path {
		y := ahead[b.sensor]
		for j, v := range u {
			y += l.steps[t].At(b.sensor, j) * (v - l.foresight.input[j])
			if t >= l.held {
				y += l.steps[t-l.held].At(b.sensor, j) * (then[j] - v)
			}
		}
		sum += max(b.side*y-furthest, 0)
	}
	return sum / b.margin
}

// HeldBack returns the sensor whose limit has held the setpoints back in the latest steps, or −1. They are out of reach if forGood is
// set, and otherwise only reached more slowly. Limits are those of the last Aim, and are kept only by a design for loads on a plant that is not unstable.
func (c *Controller) HeldBack() (sensor int, limit float64, forGood bool) {
	if c.shaper == nil || c.shaper.limits.holdingLeft == 0 {
		return -1, 0, false
	}
	b := c.shaper.limits.holding
	return b.sensor, b.limit, b.blocking > holdingSteps
}
