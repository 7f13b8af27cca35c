package interior

import (
	"context"
	"slices"
)

const (
	// The objective's weight grows by this factor from one centre to the next.
	weightGrowth = 5
	// The search for a level starts this factor above the one that is reached.
	startRoom = 1.2
	// The paths end where the duality gap is this share of the objective. Most bounds
	// are slack, so the true gap is several times smaller.
	levelGap, costGap = 0.03, 0.003
	maxCentres        = 30
)

// degree is the barrier's parameter. At a centre, the duality gap is this over the objective's weight.
func (p *Program) degree() float64 {
	degree := 1
	for _, g := range p.Groups {
		degree += quadraticWeight * len(g.quadratics)
		for _, k := range g.peaks {
			degree += k.gg.R
		}
	}
	return float64(degree)
}

// Relax lowers the common level of the elastic groups from X on, until it is below enough or can fall
// no further, and returns it. X must keep the others' bounds.
func (p *Program) Relax(ctx context.Context, enough float64) (float64, error) {
	level := p.reachedByElastic()
	z := append(slices.Clone(p.X), startRoom*level)
	c := &centring{Program: p, weight: p.degree() / level}
	for i := 0; i < maxCentres && level >= enough; i++ {
		if err := c.centre(ctx, z); err != nil {
			return 0, err
		}
		copy(p.X, z)
		level = p.reachedByElastic()
		if p.degree()/c.weight < levelGap*level {
			break
		}
		c.weight *= weightGrowth
	}
	return level, nil
}

func (p *Program) reachedByElastic() float64 {
	level := 0.0
	for _, g := range p.Groups {
		if g.Elastic {
			level = max(level, p.Reached(g))
		}
	}
	return level
}

// Minimise lowers a positive cost from X on, which must keep all bounds strictly. The cost
// is asked for again at each centre, so it may be a reweighted model of one that is not quadratic.
func (p *Program) Minimise(ctx context.Context, costAt func(x []float64) *Quadratic) error {
	z := append(slices.Clone(p.X), 0)
	gap := 1.0
	for range maxCentres {
		cost := costAt(p.X)
		c := &centring{Program: p, cost: cost, weight: p.degree() / (gap * cost.At(p.X))}
		if err := c.centre(ctx, z); err != nil {
			return err
		}
		copy(p.X, z)
		if gap < costGap {
			break
		}
		gap /= weightGrowth
	}
	return nil
}
