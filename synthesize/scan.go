package synthesize

import (
	"cmp"
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/par"
)

// These were tuned on random plants; half or twice each does nearly as well.
const (
	rhoScale = 3    // ρ over the curvature that a point's multiplier gives the Lagrangian
	rhoFloor = 0.3  // a point that hardly pushes counts as this share of the mean
	dropAt   = 0.95 // an idle point leaves the working set below this share of the bound
)

// scanner is one worker's scratch space.
type scanner struct {
	g, m la.Mat
	eig  *la.Hermitian
}

func (f *firSolver) layGrid() {
	for range f.workers {
		f.scanners = append(f.scanners, scanner{la.New(2*f.rows, f.cols), la.New(2*f.P, f.cols), la.NewHermitian(f.cols)})
	}
	f.insert(f.grid())
	if f.Tail == SlackTail {
		f.remainder = f.remainderPoint()
	}
}

// insert adds points at the frequencies, and returns them.
func (f *firSolver) insert(omegas []float64) []*point {
	fresh := make([]*point, len(omegas))
	par.For(f.workers, len(omegas), func(_, i int) { fresh[i] = f.point(omegas[i]) })
	f.points = append(f.points, fresh...)
	slices.SortFunc(f.points, func(a, b *point) int { return cmp.Compare(a.omega, b.omega) })
	return fresh
}

// refineGrid halves the spacing wherever the gain is near the bound.
func (f *firSolver) refineGrid() {
	var omegas []float64
	for i, p := range f.points[1:] {
		if before := f.points[i]; max(p.gain, before.gain) > 0.98*f.level && len(f.points) < 40*f.Length+400 {
			omegas = append(omegas, (p.omega+before.omega)/2)
		}
	}
	f.insert(omegas)
}

// scan measures the gain at every point, adds points at the peaks between them,
// and returns the largest gain, with the remainder's.
func (f *firSolver) scan() (peak float64) {
	weights := f.weights()
	var moved la.Mat
	if f.remainder != nil {
		moved = la.Mul(f.reach, f.taps)
	}
	measure := func(points []*point) {
		par.For(f.workers, len(points), func(worker, i int) {
			s, p := f.scanners[worker], points[i]
			p.respond(s.g, s.m, f.taps, moved, weights)
			s.eig.Gram(s.g.V, s.g.V[f.rows*f.cols:], f.rows, f.cols)
			p.gain = math.Sqrt(s.eig.Max())
		})
		for _, p := range points {
			peak = max(peak, p.gain)
		}
	}
	measure(f.points)
	var tops []float64
	for i := 1; i+1 < len(f.points); i++ {
		a, b, c := f.points[i-1], f.points[i], f.points[i+1]
		if b.gain < a.gain || b.gain < c.gain {
			continue
		}
		// The parabola through three points, and how far its top lies above them.
		left, right := (b.gain-a.gain)/(b.omega-a.omega), (c.gain-b.gain)/(c.omega-b.omega)
		bend := (right - left) / (c.omega - a.omega)
		top := (a.omega+b.omega)/2 - left/(2*bend)
		rise := -bend * (top - b.omega) * (top - b.omega)
		if b.gain+2*rise > min(peak, f.level) && rise > max(0.1*margin*f.level, 0.3*(peak-f.level)) {
			tops = append(tops, top)
		}
	}
	measure(f.insert(tops))
	if f.remainder != nil {
		response := peak
		measure([]*point{f.remainder})
		return response + f.remainder.gain
	}
	return peak
}

// workingSet returns the points for the next round: those that push on the taps,
// and those that break the bound. It also sets each one's penalty ρ.
func (f *firSolver) workingSet(round int, gain float64) (set []*point) {
	if round == 0 && f.Search {
		f.level = min(0.9*gain, 0.9)
	}
	pushing, mean := 0.0, 0.0
	for _, p := range f.points {
		if p.term != nil && p.term.force > 0 {
			pushing, mean = pushing+1, mean+p.term.force
		}
	}
	spacing := math.Pi / float64(f.Length)
	last := math.Inf(-1)
	for i, p := range f.points {
		if p.term != nil && p.term.force == 0 && p.gain < dropAt*f.level {
			p.term = nil
		}
		top := p.gain >= f.points[max(i-1, 0)].gain && p.gain >= f.points[min(i+1, len(f.points)-1)].gain
		if p.term == nil && p.gain > f.level && (top || p.omega-last > 0.6*spacing) {
			p.term = f.newTerm()
		}
		if p.term != nil {
			set, last = append(set, p), p.omega
		}
	}
	if f.remainder != nil {
		if f.remainder.term == nil {
			f.remainder.term = f.newTerm()
		}
		set = append(set, f.remainder)
	}
	typical := f.nominal / (f.level * float64(len(set)))
	if pushing > 0 {
		typical = max(mean/pushing, 1e-3*typical)
	}
	for _, p := range set {
		t := p.term
		want := rhoScale * max(t.force, rhoFloor*typical) / f.level
		if t.rho == 0 {
			t.rho = rhoScale * typical / f.level
		} else {
			t.rho = math.Sqrt(t.rho * want)
		}
	}
	return set
}

func (f *firSolver) newTerm() *term {
	g := func() la.Mat { return la.New(2*f.rows, f.cols) }
	t := &term{multiplier: g(), excess: g(), work: g(), eig: la.NewHermitian(f.cols), vector: make([]float64, 2*f.cols)}
	if f.Tail == SlackTail {
		t.pulled = la.New(f.N, f.cols)
	}
	return t
}
