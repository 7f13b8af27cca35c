package synthesize

import (
	"math"

	"github.com/coarseid/coarseid/internal/numeric/la"
)

// anderson speeds up the fixed-point iteration x ← x + relax·r(x), by taking the
// combination of the last few steps that has the least residual.
type anderson struct {
	dr, dg   la.Mat    // changes of the residual and of the plain next iterate, a row each
	gram     la.Mat    // of dr's rows
	r, g     []float64 // the last of each
	count    int
	lastNorm float64
}

const (
	andersonMemory = 8
	relax          = 1.6
)

func newAnderson(n int) *anderson {
	return &anderson{dr: la.New(andersonMemory, n), dg: la.New(andersonMemory, n), gram: la.New(andersonMemory, andersonMemory),
		r: make([]float64, n), g: make([]float64, n), count: -1, lastNorm: math.Inf(1)}
}

// step moves x on, given its residual.
func (a *anderson) step(x, r []float64) {
	norm := la.Dot(r, r)
	if a.count > 0 && !(norm < 4*a.lastNorm) { // the mixture did harm: take the plain step instead
		copy(x, a.g)
		a.count = -1
		return
	}
	a.lastNorm = norm
	la.Axpy(relax, r, x)
	if a.count++; a.count == 0 {
		copy(a.r, r)
		copy(a.g, x)
		return
	}
	slot, used := (a.count-1)%andersonMemory, min(a.count, andersonMemory)
	dr, dg := a.dr.Row(slot), a.dg.Row(slot)
	for i := range x {
		dr[i], dg[i], a.r[i], a.g[i] = r[i]-a.r[i], x[i]-a.g[i], r[i], x[i]
	}
	rhs := la.New(used, 1)
	for j := range used {
		v := la.Dot(a.dr.Row(j), dr)
		a.gram.Set(slot, j, v)
		a.gram.Set(j, slot, v)
		rhs.V[j] = la.Dot(a.dr.Row(j), r)
	}
	gram := a.gram.ViewRows(0, used).CopyCols(0, used)
	if factor, ok := la.CholInPlace(gram.Shift(1e-8*gram.Trace() + 1e-6*norm)); ok {
		la.Gemm(1, len(x), used, -1, factor.Solve(rhs).V, used, 1, a.dg.V, len(x), x, len(x))
	}
}
