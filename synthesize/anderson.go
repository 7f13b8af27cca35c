package synthesize

import (
	"math"

	"github.com/coarseid/coarseid/internal/numeric/la"
)

// anderson speeds up the fixed-point iteration x ← g(x) = x + relaxation·r(x) by
// Anderson's method. With the last few changes of r and of g in ΔR and ΔG,
//
//	c = argmin ‖r − ΔR·c‖,  x ← g(x) − ΔG·c.
type anderson struct {
	dr, dg    la.Mat    // ΔR and ΔG, with a change in each row.
	gram      la.Mat    // ΔRᵀΔR.
	r, g      []float64 // The last r and g.
	changes   int       // The number of changes so far, or noHistory.
	lastNorm2 float64   // The last ‖r‖².
}

const (
	andersonMemory = 8
	// ADMM converges for a relaxation below 2, and is usually fastest between 1.5 and 1.8.
	relaxation = 1.6
	// A step that lets ‖r‖² grow by maxGrowth is taken back.
	maxGrowth = 4
	// The changes are often nearly parallel. Ridges in proportion to them and to ‖r‖² keep c small.
	changeRidge   = 1e-8
	residualRidge = 1e-6

	noHistory = -1
)

// reset starts an iteration on n variables, with no history.
func (a *anderson) reset(n int) {
	a.dr = a.dr.Reuse(andersonMemory, n)
	a.dg = a.dg.Reuse(andersonMemory, n)
	a.gram = a.gram.Reuse(andersonMemory, andersonMemory)
	a.r = la.Col(a.r).Reuse(n, 1).V
	a.g = la.Col(a.g).Reuse(n, 1).V
	a.changes = noHistory
	a.lastNorm2 = math.Inf(1)
}

// release lets go of a large history, and keeps a small one for the next reset.
func (a *anderson) release() {
	// A round on more variables takes far longer than the allocation, and its history would raise the peak memory.
	const mostKept = 10000
	if len(a.r) > mostKept {
		*a = anderson{}
	}
}

// step moves x on, given its residual.
func (a *anderson) step(x, r []float64) {
	norm2 := la.Dot(r, r)
	if a.changes > 0 && !(norm2 < maxGrowth*a.lastNorm2) {
		// The last correction did harm. Go to the plain iterate instead, and start afresh.
		copy(x, a.g)
		a.changes = noHistory
		return
	}
	a.lastNorm2 = norm2
	la.Axpy(relaxation, r, x)
	a.changes++
	if a.changes == 0 {
		copy(a.r, r)
		copy(a.g, x)
		return
	}

	slot := (a.changes - 1) % andersonMemory
	dr, dg := a.dr.Row(slot), a.dg.Row(slot)
	for i := range x {
		dr[i] = r[i] - a.r[i]
		dg[i] = x[i] - a.g[i]
		a.r[i] = r[i]
		a.g[i] = x[i]
	}
	used := min(a.changes, andersonMemory)
	rhs := la.New(used, 1)
	for j := range used {
		v := la.Dot(a.dr.Row(j), dr)
		a.gram.Set(slot, j, v)
		a.gram.Set(j, slot, v)
		rhs.V[j] = la.Dot(a.dr.Row(j), r)
	}
	gram := a.gram.ViewRows(0, used).CopyCols(0, used)
	gram.Shift(changeRidge*gram.Trace() + residualRidge*norm2)
	factor, ok := la.CholInPlace(gram)
	if !ok {
		return
	}
	c := factor.Back(factor.Forward(rhs))
	row := la.Mat{R: 1, C: len(x), V: x}
	row.AddTMul(-1, c, a.dg.ViewRows(0, used))
}
