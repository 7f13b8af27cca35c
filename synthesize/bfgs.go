package synthesize

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/numeric/la"
)

// bfgs minimises a function that is infinite outside its domain and nearly
// kinked at the edge. gonum's line searches assume neither. A weak Wolfe search
// by bisection copes with both (Lewis and Overton).
//
// After a step s that changes the gradient by y, the inverse Hessian becomes
//
//	H ← (I − ρsyᵀ) H (I − ρysᵀ) + ρssᵀ,  ρ = 1/sᵀy.
type bfgs struct {
	f func(x, grad []float64) float64
	x []float64
	// H is kept as its updates, which is far smaller than a matrix when there
	// are thousands of variables. It carries over between runs.
	s, y [][]float64
}

const (
	bfgsMemory   = 400
	bfgsSteps    = 400
	bfgsPatience = 10
	// An update is skipped if the cosine of s and y is below leastCosine, so that H stays definite.
	leastCosine = 1e-10

	// These are the usual constants of the two Wolfe conditions.
	sufficientDecrease   = 1e-4
	sufficientFlattening = 0.9
	// A line search multiplies or divides its step by stepFactor until it has a bracket.
	stepFactor   = 3
	maxLineSteps = 40
	// A decrease below leastDecrease is lost in rounding.
	leastDecrease = 1e-13
)

// iterate is a point with the function's value and gradient there.
type iterate struct {
	x, grad []float64
	value   float64
}

func (b *bfgs) evaluate(x []float64) iterate {
	grad := make([]float64, len(x))
	value := b.f(x, grad)
	return iterate{x, grad, value}
}

// run descends until bfgsPatience steps together gain less than tol.
func (b *bfgs) run(ctx context.Context, tol float64) error {
	here := b.evaluate(b.x)
	if !la.Finite(here.value) {
		return errors.New("the starting gain is not feasible")
	}
	values := []float64{here.value}
	for step := range bfgsSteps {
		if step >= bfgsPatience && values[step-bfgsPatience]-here.value < tol {
			break
		}
		next, ok := b.lineSearch(ctx, here, b.direction(here.grad))
		if !ok {
			break
		}
		b.update(here, next)
		here = next
		values = append(values, here.value)
	}
	b.x = here.x
	return ctx.Err()
}

// update adds a step to H, and forgets the oldest once the memory is full.
func (b *bfgs) update(from, to iterate) {
	s := la.Sub(la.Col(to.x), la.Col(from.x))
	y := la.Sub(la.Col(to.grad), la.Col(from.grad))
	if la.Dot(s.V, y.V) > leastCosine*s.Norm()*y.Norm() {
		oldest := max(len(b.s)-bfgsMemory, 0)
		b.s = append(b.s[oldest:], s.V)
		b.y = append(b.y[oldest:], y.V)
	}
}

// direction returns −H·grad by the two-loop recursion.
func (b *bfgs) direction(grad []float64) []float64 {
	d := la.Col(grad).Scale(-1).V
	a := make([]float64, len(b.s))
	rho := make([]float64, len(b.s))
	for i, s := range slices.Backward(b.s) {
		rho[i] = 1 / la.Dot(s, b.y[i])
		a[i] = rho[i] * la.Dot(s, d)
		la.Axpy(-a[i], b.y[i], d)
	}
	for i, s := range b.s {
		la.Axpy(a[i]-rho[i]*la.Dot(b.y[i], d), s, d)
	}
	return d
}

// lineSearch returns a better point along d, if it finds one.
func (b *bfgs) lineSearch(ctx context.Context, from iterate, d []float64) (best iterate, found bool) {
	slope := la.Dot(from.grad, d)
	lo, hi := 0.0, math.Inf(1)
	t := 1.0
	for range maxLineSteps {
		if !(-slope*t > leastDecrease) || ctx.Err() != nil {
			break
		}
		x := slices.Clone(from.x)
		la.Axpy(t, d, x)
		next := b.evaluate(x)
		if next.value <= from.value+sufficientDecrease*t*slope {
			best, found = next, true
			if la.Dot(next.grad, d) > sufficientFlattening*slope {
				break
			}
			lo = t
		} else {
			hi = t
		}
		switch {
		case math.IsInf(hi, 1):
			t *= stepFactor
		case lo == 0:
			t /= stepFactor
		default:
			t = (lo + hi) / 2
		}
	}
	return best, found
}
