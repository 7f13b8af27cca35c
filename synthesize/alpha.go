package synthesize

import (
	"math"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
)

// moveAlpha steps a ball's α towards the share of the multipliers that falls on
// the states' rows; the two are equal at the optimum. It returns factors by which
// a better α may loosen the bound: a likely one, and one that cannot be exceeded.
func (f *firSolver) moveAlpha(points []*point) (likely, most float64) {
	var states, all float64
	for _, p := range points {
		if t := p.term; f.Ball && !p.remainder {
			for r := range t.excess.R {
				v := la.Dot(t.excess.Row(r), t.state.Row(r)) - la.Dot(t.excess.Row(r), t.excess.Row(r))
				if all += v; r%f.rows < f.N {
					states += v
				}
			}
		}
	}
	if !(all > 0) {
		return 1, 1
	}
	share := min(max(states/all, 1e-12), 1-1e-12)
	likely = 2 - math.Sqrt(share*f.alpha) - math.Sqrt((1-share)*(1-f.alpha)) + 0.1*math.Abs(share-f.alpha)
	most = math.Sqrt(max(share/f.alpha, (1-share)/(1-f.alpha)))

	// Where two peaks take turns the share jumps about, so a reversal shortens the stride.
	pull := min(max((scalar.Logit(share)-scalar.Logit(f.alpha))/2, -1), 1)
	if pull*f.pull < 0 {
		f.stride *= max(math.Abs(f.pull)/math.Abs(f.pull-pull), 0.3)
	} else if f.pull != 0 {
		f.stride = min(1.25*f.stride, 3)
	}
	f.pull = pull
	f.alpha = scalar.Logistic(min(max(scalar.Logit(f.alpha)+f.stride*pull, -maxLogit), maxLogit))
	return likely, most
}
