package synthesize

import (
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/numeric/la"
)

// directions are disturbances, in the columns of t, each with a weight in the cost.
type directions struct {
	t      la.Mat
	weight []float64
}

const (
	// A direction without noise must not be free of cost. Its weight is at least
	// leastWeightRatio of the largest, and at least leastWeight.
	leastWeightRatio = 1e-4
	leastWeight      = 1e-12
	// leastShare is the rounding error of E's share in a direction.
	leastShare = 1e-15
)

// splitDirections diagonalises W and EEᵀ together. The seen directions are those
// that E spans, and they are scaled to be a factor of EEᵀ. The bound has no
// bearing on the unseen ones.
func (d *design) splitDirections() (seen, unseen directions) {
	// In the basis t, W + eeᵀ is I, and eeᵀ is diag(share).
	e := d.E.Scale(1 / d.E.Norm())
	root := la.Root(la.MulT(d.Noise, d.Noise).AddMul(1, e, e.T()))
	whitened := la.Mul(la.Pinv(root, 0), e)
	share, rotation := la.EigSym(la.MulT(whitened, whitened))
	t := la.Mul(root, rotation)

	// The shares rise, so the seen directions come last.
	first := t.C - min(e.C, t.C)
	size := make([]float64, t.C-first)
	seen.weight = make([]float64, len(size))
	for j := range size {
		size[j] = d.E.Norm() * math.Sqrt(max(share[first+j], leastShare))
		seen.weight[j] = (1 - share[first+j]) / (size[j] * size[j])
	}
	seen.t = t.CopyCols(first, t.C).Rescale(nil, size)
	floor := max(leastWeightRatio*slices.Max(seen.weight), leastWeight)
	for j, w := range seen.weight {
		seen.weight[j] = max(w, floor)
	}

	unseen = directions{t.CopyCols(0, first), la.Fill(first, 1)}
	if missing := d.N - t.C; d.Tail != StaticTail && missing > 0 {
		// The paper's form needs a response to every direction.
		_, all := la.EigSym(la.MulT(t, t))
		unseen.t = la.Beside(unseen.t, all.CopyCols(0, missing))
		unseen.weight = append(unseen.weight, la.Fill(missing, leastWeight)...)
	}
	return seen, unseen
}
