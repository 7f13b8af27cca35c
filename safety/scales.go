package safety

import (
	"math"

	"github.com/coarseid/coarseid/internal/control/actuator"
	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

const (
	// responseTicks is five time constants of the slowest free run.
	responseTicks = 1000
	// The pace of a step response is read from its first risenShare. The rest is a tail that fits know poorly.
	risenShare = 0.8
	// The actuators drive a sensor if they can move it this many times as far as it wanders by itself.
	drivenRatio = 10
	// A noiseless simulation still has rounding, so noise is at least this share of a tick's reach.
	roundingShare, leastNoise = 1e-3, 1e-150
	// Gaussian excitation explores this many of its standard deviations.
	exploredSigmas = 6
	// Static friction can take up this share of the range of an actuator that drives both ways, as a motor does.
	frictionShare = 0.1
)

// scales says what is large and what is quick for one sensor, by the model.
type scales struct {
	noise float64 // the standard deviation of its one-step error
	lever float64 // what a unit of leverage adds to that
	pole  float64 // the sum of its own lags' coefficients

	// The steady one-step error that the actuators cause over their whole ranges, and over the part that was explored.
	tickReach, exploredReach float64

	// The actuators' whole ranges move it like a first-order plant behind a dead time, or more slowly.
	reach    float64   // how far in the end; infinite if it never ends
	slope    float64   // how far in a tick, at the quickest
	slopes   []float64 // that for a unit of each actuator, with its sign
	decay    float64   // the share of the way that is made in a tick, in the free run
	deadTime float64   // in ticks
	wander   float64   // the standard deviation of the free run's error under noise alone

	allowedGap, allowedJump float64 // from its shadow, slowly and at once; 0 without a shadow
	ordinary                float64 // a miss within it may be a load or the model's error; infinite without a range
	band                    float64 // an error within it is no swing, even without noise
	coarseness              float64 // the push of one step of each actuator
	pulse                   float64 // the move that the least pulse of each relay makes
	friction                float64 // the one-step error that static friction can cause

	onlyLimited bool // a design for loads does not hold it
	driven      bool // it follows the actuators, on a plant that is not unstable
}

// leak is what remains each tick of a move that nothing keeps up.
func (s *scales) leak() float64 { return max(1-s.slope/s.reach, 0) }

// quickSlope is the slope of a plant with no dead time that takes as long to rise.
func (s *scales) quickSlope() float64 { return s.slope / (1 + s.decay*s.deadTime) }

// explored is the part of an actuator's range that the experiment used.
func explored(a plant.Actuator) float64 {
	if a.Sigma > 0 {
		return min(a.Max-a.Min, exploredSigmas*a.Sigma)
	}
	return a.Max - a.Min
}

func measureScales(p *plant.Problem, free *freeRun, actuators []plant.Actuator) []scales {
	m := free.layout.Sensors
	all := make([]scales, m)
	steady := feedback.Steady(&p.Model)
	for i := range all {
		s := &all[i]
		s.noise = 1
		s.lever = 1
		if p.W != nil {
			s.noise = math.Sqrt(p.W[i][i])
		}
		if p.E != nil {
			s.lever = la.Col(p.E[i]).Norm()
		}
		for j, a := range actuators {
			s.tickReach += math.Abs(steady.At(i, m+j)) * (a.Max - a.Min)
			s.exploredReach += math.Abs(steady.At(i, m+j)) * explored(a)
			if !actuator.OneWay(&a) {
				s.friction += math.Abs(steady.At(i, m+j)) * frictionShare * (a.Max - a.Min)
			}
		}
		s.noise = max(s.noise, roundingShare*s.exploredReach, leastNoise)
		s.pole = 1 + steady.At(i, i)
		s.onlyLimited = p.Loads != nil && p.Q[i][i] == 0
	}
	measureWander(all, free)
	measureSteps(all, free, actuators)

	gains, settles := la.Solve(steady.CopyCols(0, m), steady.CopyCols(m, steady.C))
	for i := range all {
		s := &all[i]
		s.driven = s.reach > drivenRatio*s.wander && free.radius <= feedback.MarginalRadius
		if !settles || free.radius >= 1 {
			s.reach = math.Inf(1)
			continue
		}
		undamped := 0.0
		for j, a := range actuators {
			undamped += math.Abs(gains.At(i, j)) * (a.Max - a.Min)
		}
		s.reach = max(s.reach, undamped)
	}
	return all
}

// measureWander sums the squares of the free run's response to each sensor's noise.
func measureWander(all []scales, free *freeRun) {
	run := free.withLanes(len(all))
	for i := range all {
		run.state.Set(i, i, all[i].noise)
	}
	for range responseTicks {
		for i := range all {
			all[i].wander = math.Hypot(all[i].wander, math.Sqrt(la.Dot(run.state.Row(i), run.state.Row(i))))
		}
		run.step(run.noInput)
	}
}

// measureSteps reads each sensor's reach and pace from its response to a step of each actuator.
func measureSteps(all []scales, free *freeRun, actuators []plant.Actuator) {
	run := free.withLanes(len(actuators))
	steps := la.New(len(actuators), len(actuators))
	for j, a := range actuators {
		steps.Set(j, j, a.Max-a.Min)
	}
	peaks := la.New(len(all), len(actuators))
	moved := la.New(len(all), responseTicks+1) // the sum of the responses' sizes, at each tick
	for t := 1; t <= responseTicks; t++ {
		run.step(steps)
		for i := range all {
			for j, v := range run.state.Row(i) {
				moved.Row(i)[t] += math.Abs(v)
				if math.Abs(v) > math.Abs(peaks.At(i, j)) {
					peaks.Set(i, j, v)
				}
			}
		}
	}
	for i := range all {
		s := &all[i]
		s.readResponse(moved.Row(i))
		s.slopes = make([]float64, len(actuators))
		for j, a := range actuators {
			s.slopes[j] = s.decay * peaks.At(i, j) / (a.Max - a.Min)
		}
	}
}

// readResponse finds the quickest first-order decay that any tick of a step response shows,
// and the dead time at which its steepest tangent leaves zero.
func (s *scales) readResponse(moved []float64) {
	for _, v := range moved {
		s.reach = max(s.reach, v)
	}
	steepest := 0.0
	for t := 0; t+1 < len(moved) && moved[t] < risenShare*s.reach; t++ {
		step := moved[t+1] - moved[t]
		s.decay = max(s.decay, step/(s.reach-moved[t]))
		if step > steepest {
			steepest = step
			s.deadTime = max(float64(t)-moved[t]/step, 0)
		}
	}
	s.slope = s.decay * s.reach
}
