package summary

import (
	"math"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/control/layout"
	"github.com/coarseid/coarseid/internal/numeric/la"
)

// A first-order lag has made these shares of its way after a third of its time constant, and after all of it.
var (
	firstMark  = 1 - math.Exp(-1.0/3)
	secondMark = 1 - math.Exp(-1)
)

// longestResponse is how many steps a response is followed for. By then only its slowest mode is left.
const longestResponse = 300

// lag is a first-order lag after a dead time, with times in steps of the model.
// Where the response does not settle, the gain and the time constant are infinite.
type lag struct {
	gain, timeConstant, deadTime float64
	rate                         float64 // the slope as the dead time ends
}

// response follows one path's answer to a unit step.
type response struct {
	gain          float64    // where the model would rest
	last          [3]float64 // the latest values, newest first
	steps         int
	halfway       float64 // the dead time as it seemed after half of the steps
	first, second float64 // when it passed the marks; 0 until then
}

// lagsOf returns the lag of each path that is described, by sensor and then by actuator.
func lagsOf(shape layout.Layout, theta la.Mat) [][]lag {
	inputs := min(shape.Inputs, mostSignals)
	gains := steadyGains(shape, theta)
	responses := make([]response, min(shape.Sensors, mostSignals)*inputs)
	for k := range responses {
		responses[k].gain = gains.At(k/inputs, k%inputs)
	}
	open := newOpenLoop(shape, theta, inputs)
	u := la.Eye(shape.Inputs).CopyCols(0, inputs)
	for range longestResponse {
		y := open.step(u)
		waiting := false
		for k := range responses {
			responses[k].add(y.At(k/inputs, k%inputs))
			waiting = waiting || responses[k].second == 0
		}
		if !waiting {
			break
		}
	}
	lags := make([][]lag, len(responses)/inputs)
	for k := range responses {
		lags[k/inputs] = append(lags[k/inputs], responses[k].lag())
	}
	return lags
}

// steadyGains solves y = θ·(the regressor at rest under y and u) for y. They are infinite for an exact integrator.
func steadyGains(shape layout.Layout, theta la.Mat) la.Mat {
	g := feedback.SteadyOf(shape, theta)
	gains, ok := la.Solve(g.CopyCols(0, shape.Sensors).Scale(-1), g.CopyCols(shape.Sensors, g.C))
	if !ok {
		gains = la.New(shape.Sensors, shape.Inputs)
		copy(gains.V, la.Fill(len(gains.V), math.Inf(1)))
	}
	return gains
}

func (r *response) add(y float64) {
	before, now := r.last[0]/r.gain, y/r.gain
	passed := func(mark float64) float64 { return float64(r.steps) + (mark-before)/(now-before) }
	if r.first == 0 && now >= firstMark {
		r.first = passed(firstMark)
	}
	if r.second == 0 && now >= secondMark {
		r.second = passed(secondMark)
	}
	r.last = [3]float64{y, r.last[0], r.last[1]}
	r.steps++
	if r.steps == longestResponse/2 {
		r.halfway = r.unsettled().deadTime
	}
}

// lag is Smith's two-point method. Past the steps that were followed, the response is one exponential.
func (r *response) lag() lag {
	y, slope := r.last[0], r.last[0]-r.last[1]
	if r.second == 0 {
		left := (r.gain - y) / slope // in steps, at the present slope
		if !(left > 0) || math.IsInf(left, 0) {
			return r.checked(r.unsettled())
		}
		passes := func(mark float64) float64 {
			return float64(r.steps) + math.Log((1-y/r.gain)/(1-mark))/math.Log1p(1/left)
		}
		r.second = passes(secondMark)
		if r.first == 0 {
			r.first = passes(firstMark)
		}
	}
	timeConstant := min(1.5*(r.second-r.first), r.second)
	return lag{gain: r.gain, timeConstant: timeConstant, deadTime: r.second - timeConstant, rate: r.gain / timeConstant}
}

// checked takes the dead time from a response that is not one exponential, such as a double
// integrator's. It shows in that the dead time seems to grow as the response goes on.
func (r *response) checked(l lag) lag {
	const mostGrowth = 1.5
	if l.deadTime > mostGrowth*r.halfway+1 {
		l.deadTime = math.NaN()
	}
	return l
}

// unsettled follows the exponential back to where it began. If the slope grows by a factor g
// at each step, the value is slope·(1 − g^−t)/(1 − 1/g) after t steps.
func (r *response) unsettled() lag {
	const noGrowth = 1e-9 // Below it the formula is 0/0, and the response is a ramp.
	y, slope := r.last[0], r.last[0]-r.last[1]
	if slope == 0 {
		return lag{gain: y, timeConstant: math.NaN(), deadTime: math.NaN()}
	}
	growth := slope / (r.last[1] - r.last[2])
	age := y / slope
	if math.Abs(growth-1) > noGrowth {
		age = -math.Log1p(-age*(1-1/growth)) / math.Log(growth)
	}
	return lag{gain: math.Copysign(math.Inf(1), slope), timeConstant: math.Inf(1), deadTime: max(float64(r.steps)-age, 0), rate: slope * math.Pow(growth, -age)}
}
