package synthesize

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/numeric/la"
)

// bfgs minimises a function that is infinite outside its domain and nearly
// kinked at the edge. gonum's line searches assume neither; a weak Wolfe search
// by bisection copes with both (Lewis and Overton).
type bfgs struct {
	f func(x, grad []float64) float64
	x []float64
	// The inverse Hessian is kept as its updates, which is far smaller than a
	// matrix when there are thousands of variables. It carries over between runs.
	s, y [][]float64
}

const (
	bfgsMemory   = 400
	bfgsSteps    = 400
	bfgsPatience = 10
)

func newBFGS(f func(x, grad []float64) float64, x []float64) *bfgs { return &bfgs{f: f, x: x} }

// run descends until bfgsPatience steps together gain less than tol.
func (b *bfgs) run(ctx context.Context, tol float64) error {
	grad := make([]float64, len(b.x))
	values := []float64{b.f(b.x, grad)}
	if !la.Finite(values[0]) {
		return errors.New("the starting gain is not feasible")
	}
	for step := range bfgsSteps {
		if step >= bfgsPatience && values[step-bfgsPatience]-values[step] < tol {
			break
		}
		x, next, value := b.search(ctx, b.direction(grad), grad, values[step])
		if x == nil {
			break
		}
		s, y := la.Sub(la.Col(x), la.Col(b.x)).V, la.Sub(la.Col(next), la.Col(grad)).V
		if la.Dot(s, y) > 1e-10*la.Col(s).Norm()*la.Col(y).Norm() {
			keep := max(len(b.s)-bfgsMemory, 0)
			b.s, b.y = append(b.s[keep:], s), append(b.y[keep:], y)
		}
		b.x, grad, values = x, next, append(values, value)
	}
	return ctx.Err()
}

// direction returns −H·grad by the two-loop recursion.
func (b *bfgs) direction(grad []float64) []float64 {
	d := la.Col(grad).Scale(-1).V
	a, rho := make([]float64, len(b.s)), make([]float64, len(b.s))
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

// search returns a better point along d, or nil.
func (b *bfgs) search(ctx context.Context, d, grad []float64, value float64) (best, bestGrad []float64, bestValue float64) {
	slope := la.Dot(grad, d)
	lo, hi, t := 0.0, math.Inf(1), 1.0
	for try := 0; try < 40 && -slope*t > 1e-13 && ctx.Err() == nil; try++ {
		x, g := la.Col(b.x).Clone().Acc(t, la.Col(d)).V, make([]float64, len(d))
		if v := b.f(x, g); v <= value+1e-4*t*slope {
			best, bestGrad, bestValue, lo = x, g, v, t
			if la.Dot(g, d) > 0.9*slope {
				break
			}
		} else {
			hi = t
		}
		switch {
		case math.IsInf(hi, 1):
			t *= 3
		case lo == 0:
			t /= 3
		default:
			t = (lo + hi) / 2
		}
	}
	return best, bestGrad, bestValue
}
