package synthesize

import "math"

// These were tuned on random plants. Half or twice each does nearly as well.
const (
	// rhoScale is ρ over the curvature that a point's multiplier gives the Lagrangian.
	rhoScale = 3
	// A multiplier counts as at least rhoFloor of the typical one.
	rhoFloor = 0.3
	// The typical multiplier counts as at least typicalFloor of the first guess.
	typicalFloor = 1e-3
	// A point that is no peak joins the set only this far, in units of π/L, from the last member.
	leastSpacing = 0.6
)

// dropAt is the share of the level below which a point without a multiplier leaves the set.
const dropAt = 0.95

// workingSet returns the points for the next round: those that have a multiplier,
// and those that break the bound. It also sets the penalty ρ of each.
func (f *firSolver) workingSet() (set []*point) {
	spacing := math.Pi / float64(f.Length)
	lastOmega := math.Inf(-1)
	for i, p := range f.points {
		if p.term != nil && p.term.lambdaNorm == 0 && p.gain < dropAt*f.level {
			p.term = nil
		}
		apart := p.omega-lastOmega > leastSpacing*spacing
		if p.term == nil && p.gain > f.level && (apart || f.isPeak(i)) {
			p.term = f.newTerm()
		}
		if p.term != nil {
			set = append(set, p)
			lastOmega = p.omega
		}
	}
	if f.remainder != nil {
		if f.remainder.term == nil {
			f.remainder.term = f.newTerm()
		}
		set = append(set, f.remainder)
	}
	f.setPenalties(set)
	return set
}

// isPeak reports whether the gain at point i is at least that of its neighbours.
func (f *firSolver) isPeak(i int) bool {
	before := f.points[max(i-1, 0)]
	after := f.points[min(i+1, len(f.points)-1)]
	return f.points[i].gain >= before.gain && f.points[i].gain >= after.gain
}

// setPenalties moves each ρ half way, on a log scale, to rhoScale·‖λ‖/level.
func (f *firSolver) setPenalties(set []*point) {
	var sum, active float64
	for _, p := range set {
		if !p.remainder && p.term.lambdaNorm > 0 {
			sum += p.term.lambdaNorm
			active++
		}
	}
	typical := f.nominal / (f.level * float64(len(set)))
	if active > 0 {
		typical = max(sum/active, typicalFloor*typical)
	}
	for _, p := range set {
		t := p.term
		if t.rho == 0 {
			t.rho = rhoScale * typical / f.level
			continue
		}
		want := rhoScale * max(t.lambdaNorm, rhoFloor*typical) / f.level
		t.rho = math.Sqrt(t.rho * want)
	}
}
