package interior

import (
	"context"
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/numeric/cmat"
	"github.com/coarseid/coarseid/internal/numeric/la"
)

const (
	// A point counts as centred at this squared Newton decrement, or after this many steps.
	centred, maxSteps = 0.5, 30
	// A step must gain this share of what the gradient promises, and is shortened by this factor until it does.
	sufficientGain, shorten = 0.05, 0.6
	shortestStep            = 1e-9
	// A quadratic bound stands alone against hundreds of peaks, so its barrier counts this many times.
	quadraticWeight = 10
	// This share of the Hessian's diagonal is added to it, and more by ridgeGrowth until it factors.
	ridge, ridgeGrowth = 1e-12, 1000
)

// centring minimises weight·objective + barrier. Its unknowns are the taps and then the elastic level.
// The objective is cost, or where that is nil the elastic level.
type centring struct {
	*Program
	cost   *Quadratic
	weight float64
}

func (c *centring) elastic(g *Group) bool { return c.cost == nil && g.Elastic }

func (c *centring) levelOf(g *Group, z []float64) float64 {
	if c.elastic(g) {
		return z[len(c.X)]
	}
	return g.Level
}

// value is infinite outside the bounds.
func (c *centring) value(z []float64) float64 {
	x := z[:len(c.X)]
	sum := c.weight * z[len(x)]
	if c.cost != nil {
		sum = c.weight * c.cost.At(x)
	}
	q := c.filter(x)
	for _, g := range c.Groups {
		level := c.levelOf(g, z)
		for _, k := range g.peaks {
			det := cmat.PositiveDet(k.slack(q[k.frequency], level))
			if det == 0 {
				return math.Inf(1)
			}
			sum -= math.Log(det)
		}
		for _, quadratic := range g.quadratics {
			sum -= quadraticWeight * math.Log(max(level-quadratic.At(x), 0))
		}
	}
	return sum
}

// centre takes damped Newton steps from z, in place.
func (c *centring) centre(ctx context.Context, z []float64) error {
	value := c.value(z)
	for range maxSteps {
		if err := ctx.Err(); err != nil {
			return err
		}
		gradient, hessian := c.derivatives(z)
		step, ok := newtonStep(hessian, gradient)
		if !ok {
			return nil // rounding error has spoilt the Hessian, but z still keeps all bounds
		}
		decrement := -la.Dot(gradient, step)
		if decrement < centred {
			return nil
		}
		for length := 1.0; ; length *= shorten {
			if length < shortestStep {
				return nil // rounding error hides any further gain
			}
			next := slices.Clone(z)
			la.Axpy(length, step, next)
			if v := c.value(next); v <= value-sufficientGain*length*decrement {
				copy(z, next)
				value = v
				break
			}
		}
	}
	return nil
}

// newtonStep solves H·step = −gradient, at unit diagonal.
func newtonStep(h la.Mat, gradient []float64) ([]float64, bool) {
	scale := h.Diagonal()
	for i, d := range scale {
		scale[i] = 1
		if d > 0 {
			scale[i] = 1 / math.Sqrt(d)
		}
	}
	for r := ridge; r < 1; r *= ridgeGrowth {
		if factor, ok := la.CholInPlace(h.Rescale(scale, scale).Shift(r)); ok {
			return factor.Solve(la.Col(gradient).Rescale(scale, nil)).Rescale(scale, nil).Scale(-1).V, true
		}
	}
	return nil, false
}

// derivatives returns the gradient and the upper triangle of the Hessian.
func (c *centring) derivatives(z []float64) (gradient []float64, hessian la.Mat) {
	n := len(c.X)
	x := z[:n]
	gradient = make([]float64, n+1)
	hessian = la.New(n+1, n+1)
	c.addPeaks(z, gradient, hessian)
	addScaled := func(s float64, q *Quadratic, half []float64) {
		la.Axpy(2*s, half, gradient)
		for i := range n {
			la.Axpy(2*s, q.H.Row(i)[i:], hessian.Row(i)[i:])
		}
	}
	if c.cost != nil {
		addScaled(c.weight, c.cost, c.cost.halfGradient(x))
	} else {
		gradient[n] += c.weight
	}
	for _, g := range c.Groups {
		for _, q := range g.quadratics {
			slack, half := c.levelOf(g, z)-q.At(x), q.halfGradient(x)
			addScaled(quadraticWeight/slack, q, half)
			// The slack's gradient by the taps and the level, which enters the Hessian as an outer product.
			rise := la.Col(half).Scale(-2).V
			rise = append(rise, 0)
			if c.elastic(g) {
				rise[n] = 1
				gradient[n] -= quadraticWeight / slack
			}
			for i, v := range rise {
				la.Axpy(quadraticWeight*v/(slack*slack), rise[i:], hessian.Row(i)[i:])
			}
		}
	}
	return gradient, hessian
}
