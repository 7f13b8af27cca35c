package synthesize

import (
	"cmp"
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/par"
)

// scanner is one worker's scratch space.
type scanner struct {
	g, m            la.Mat
	states, outputs la.Mat // The responses from which a point is made.
	eig             *la.Hermitian
}

// layGrid makes the first points, and the scratch space to scan them.
func (f *firSolver) layGrid() {
	for range f.workers {
		f.scanners = append(f.scanners, scanner{
			g:       la.New(2*f.rows, f.cols),
			m:       la.New(2*f.P, f.cols),
			states:  la.New(f.in.R, f.in.C),
			outputs: la.New(f.rows, f.in.C),
			eig:     la.NewHermitian(f.cols),
		})
	}
	f.insert(f.grid())
	if f.Tail == SlackTail {
		f.remainder = f.remainderPoint()
	}
}

// insert adds points at the frequencies, and returns them.
func (f *firSolver) insert(omegas []float64) []*point {
	if len(omegas) == 0 {
		return nil
	}
	fresh := make([]*point, len(omegas))
	par.For(f.workers, len(omegas), func(worker, i int) {
		fresh[i] = f.newPoint(omegas[i], f.scanners[worker])
	})
	f.points = append(f.points, fresh...)
	slices.SortFunc(f.points, func(a, b *point) int { return cmp.Compare(a.omega, b.omega) })
	return fresh
}

// refineGrid halves the spacing wherever the gain is near the bound.
func (f *firSolver) refineGrid() {
	const (
		near = 0.98 // The grid is fine enough that no peak hides between lower points.
		// These bound the grid's memory.
		mostPerTap = 40
		mostExtra  = 400
	)
	if len(f.points) >= mostPerTap*f.Length+mostExtra {
		return
	}
	var omegas []float64
	for i, p := range f.points[1:] {
		before := f.points[i]
		if max(p.gain, before.gain) > near*f.level {
			omegas = append(omegas, (p.omega+before.omega)/2)
		}
	}
	f.insert(omegas)
}

// scan measures the gain at every point, and adds points at the peaks between them.
// It returns the largest gain, plus the remainder's.
func (f *firSolver) scan() float64 {
	var reachY la.Mat
	if f.remainder != nil {
		reachY = la.Mul(f.reach, f.taps)
	}
	peak := f.measure(f.points, reachY)
	fresh := f.insert(f.hiddenPeaks(peak))
	peak = max(peak, f.measure(fresh, reachY))
	if f.remainder != nil {
		peak += f.measure([]*point{f.remainder}, reachY)
	}
	return peak
}

// measure sets the gain of each point, and returns the largest.
func (f *firSolver) measure(points []*point, reachY la.Mat) (peak float64) {
	weights := f.weights()
	par.For(f.workers, len(points), func(worker, i int) {
		s := f.scanners[worker]
		p := points[i]
		p.respond(s.g, s.m, f.taps, reachY, weights)
		s.eig.Gram(s.g.V, s.g.V[f.rows*f.cols:], f.rows, f.cols)
		p.gain = math.Sqrt(s.eig.Max())
	})
	for _, p := range points {
		peak = max(peak, p.gain)
	}
	return peak
}

// hiddenPeaks fits a parabola around each local maximum of the gain. It returns
// the frequencies of those tops that may matter, given the highest gain so far.
func (f *firSolver) hiddenPeaks(peak float64) (omegas []float64) {
	const (
		riseSafety = 2 // A parabola may underestimate the rise by this factor.
		// A rise is ignored if it is small beside the margin, or beside the present violation.
		ofMargin    = 0.1
		ofViolation = 0.3
	)
	negligible := max(ofMargin*margin*f.level, ofViolation*(peak-f.level))
	for i := 1; i+1 < len(f.points); i++ {
		a, b, c := f.points[i-1], f.points[i], f.points[i+1]
		if b.gain < a.gain || b.gain < c.gain {
			continue
		}
		leftSlope := (b.gain - a.gain) / (b.omega - a.omega)
		rightSlope := (c.gain - b.gain) / (c.omega - b.omega)
		bend := (rightSlope - leftSlope) / (c.omega - a.omega)
		top := (a.omega+b.omega)/2 - leftSlope/(2*bend)
		rise := -bend * (top - b.omega) * (top - b.omega)
		if b.gain+riseSafety*rise > min(peak, f.level) && rise > negligible {
			omegas = append(omegas, top)
		}
	}
	return omegas
}
