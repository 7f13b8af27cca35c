package synthesize

import (
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/interior"
	"github.com/coarseid/coarseid/internal/numeric/la"
)

const (
	// Responses are followed past the taps for this many of the base loop's time constants, within these bounds in ticks.
	tailTimeConstants, shortestTail, longestTail = 6, 40, 1500
	// That tail is smooth, so the cost takes this many samples of it.
	tailSamples = 60
	// An error counts in proportion to its size down to this share of the largest, and below that by its square.
	smallError = 0.01
	// A sensor that is not tracked counts for this share.
	untrackedShare = 0.1
	// This share of the cost draws each input towards cancelling its own load. It decides among spare actuators.
	effortShare = 0.01
)

// loadResponse is the closed loop in time, around a base gain.
type loadResponse struct {
	*loadDesign
	k      la.Mat
	ticks  int
	errors []affine // the sensors' weighted errors, for each load
	effort *interior.Quadratic
}

// affine is a list of values r + Jx in the taps x. Each stands for so many ticks.
type affine struct {
	j        la.Mat
	r, ticks []float64
}

// addSquaresTo adds the square of each value, times its weight, to q.
func (a affine) addSquaresTo(q *interior.Quadratic, weights []float64) {
	roots := make([]float64, len(weights))
	for i, weight := range weights {
		roots[i] = math.Sqrt(weight)
	}
	q.AddSquares(a.j.Rescale(roots, nil), la.Col(a.r).Rescale(roots, nil).V)
}

func (l *loadDesign) respond(k la.Mat) *loadResponse {
	radius := la.Radius(la.Eigenvalues(la.FromRows(l.A).AddMul(1, la.FromRows(l.B), k)))
	head := l.taps + l.shape.History() + l.deadTime
	tail := int(min(max(tailTimeConstants/(1-radius), shortestTail), longestTail))
	r := &loadResponse{loadDesign: l, k: k, ticks: head + tail, effort: interior.NewQuadratic(l.taps * l.shape.Sensors * l.shape.Inputs)}
	m, p := l.shape.Sensors, l.shape.Inputs
	weights := make([]float64, m+p)
	for i := range m {
		weights[i] = math.Sqrt(l.Q[i][i])
		if len(l.shape.Tracked) > 0 && !slices.Contains(l.shape.Tracked, i) {
			weights[i] *= untrackedShare
		}
	}
	perSize := append(make([]float64, m), la.Recip(l.sizes)...)
	steps := feedback.Steps(&l.Model, l.sizes, r.ticks, false)
	for j := range p {
		signals := r.simulate(func(t, sensor int) float64 { return steps[t].At(sensor, j) })
		for _, signal := range signals {
			signal.Row(m + j)[0] += l.sizes[j] // what the plant gets is the input and the load
		}
		r.errors = append(r.errors, r.sample(signals, weights, head))
		inputs := r.sample(signals, perSize, head)
		r.effort.AddSquares(inputs.j, inputs.r)
		if slices.Contains(weights[:m], 0) {
			r.errors = append(r.errors, r.sample(r.simulatePast(steps, j, weights), weights, head))
		}
	}
	return r
}

// simulatePast is simulate for an input's load that comes in past the sensors without a weight, as one on a body does past
// its heater's sheath. A law that knew only loads at the input would rely on those sensors, and could answer this one the wrong way.
func (r *loadResponse) simulatePast(steps []la.Mat, input int, weights []float64) []la.Mat {
	return r.simulate(func(t, sensor int) float64 {
		if weights[sensor] == 0 {
			return 0
		}
		return steps[t].At(sensor, input)
	})
}

// simulate returns [y; u] at each tick, for a sequence of the model's errors. The first column is the answer
// under the base gain. The others are what each entry of the first tap adds; a later tap adds the same, later.
func (r *loadResponse) simulate(errorAt func(t, sensor int) float64) []la.Mat {
	m, p := r.shape.Sensors, r.shape.Inputs
	lanes := 1 + p*m
	x := la.New(r.shape.States(), lanes)
	next := la.New(m, lanes)
	signals := make([]la.Mat, r.ticks)
	for t := range signals {
		signals[t] = la.New(m+p, lanes)
		u := signals[t].ViewRows(m, m+p)
		for b := range m {
			e := errorAt(t, b)
			x.Row(b)[0] += e
			for a := range p {
				u.Set(a, 1+a*m+b, e)
			}
		}
		u.AddMul(1, r.k, x)
		copy(signals[t].V[:m*lanes], x.V)
		feedback.Predict(next, r.theta, x, u)
		r.shape.Shift(x, u)
		copy(x.V, next.V)
	}
	return signals
}

// sample returns the weighted signals as functions of the taps: at every tick of the head, and at some of the tail.
func (r *loadResponse) sample(signals []la.Mat, weights []float64, head int) affine {
	size := r.shape.Sensors * r.shape.Inputs
	a := affine{j: la.Mat{C: r.taps * size}}
	for t, stride := 0, 1; t < len(signals); t += stride {
		if t >= head {
			stride = 1 + (len(signals)-head)/tailSamples
		}
		for i, weight := range weights {
			if weight == 0 {
				continue
			}
			row := make([]float64, a.j.C)
			for tap := range min(r.taps, t+1) {
				la.Axpy(weight, signals[t-tap].Row(i)[1:], row[tap*size:])
			}
			a.j.V = append(a.j.V, row...)
			a.j.R++
			a.r = append(a.r, weight*signals[t].At(i, 0))
			a.ticks = append(a.ticks, float64(stride))
		}
	}
	return a
}

// cost returns a quadratic that equals the summed absolute error at the taps x, and elsewhere has the same
// minimum once it is renewed often enough. That is reweighted least squares: |e| = e²/|e|.
func (r *loadResponse) cost(x []float64) *interior.Quadratic {
	cost := interior.NewQuadratic(len(x))
	for _, a := range r.errors {
		errors := la.Col(a.r).Clone().AddApplied(a.j, la.Col(x)).V
		floor := smallError*max(slices.Max(errors), -slices.Min(errors)) + tiny
		weights := make([]float64, len(errors))
		for i, e := range errors {
			weights[i] = a.ticks[i] / max(math.Abs(e), floor)
		}
		a.addSquaresTo(cost, weights)
	}
	cost.Add(effortShare*cost.At(x)/r.effort.At(x), r.effort)
	return cost
}

// jitters returns each input's variance under the sensors' noise, over its bound.
func (r *loadResponse) jitters() []*interior.Quadratic {
	if r.W == nil {
		return nil
	}
	m, p := r.shape.Sensors, r.shape.Inputs
	jitters := make([]*interior.Quadratic, p)
	for j := range jitters {
		jitters[j] = interior.NewQuadratic(r.effort.H.R)
	}
	for sensor, sigma := range r.bounds.Noise {
		errors := r.errorsOfGlitch(sensor, sigma)
		signals := r.simulate(errors.At)
		for j, jitter := range jitters {
			weights := make([]float64, m+p)
			weights[m+j] = 1 / r.bounds.Jitter[j]
			a := r.sample(signals, weights, r.taps+r.shape.History())
			a.addSquaresTo(jitter, a.ticks)
		}
	}
	return jitters
}

// errorsOfGlitch returns the model's errors, a row for each tick, when one reading of a sensor is off by size.
func (r *loadResponse) errorsOfGlitch(sensor int, size float64) la.Mat {
	m := r.shape.Sensors
	errors := la.New(r.ticks, m)
	x, u := la.New(r.shape.States(), 1), la.New(r.shape.Inputs, 1)
	x.V[sensor] = size
	errors.V[sensor] = size
	for t := 1; t < r.ticks; t++ {
		feedback.Predict(la.Col(errors.Row(t)), r.theta, x, u)
		la.Scal(-1, errors.Row(t))
		r.shape.Shift(x, u)
		clear(x.V[:m])
	}
	return errors
}
