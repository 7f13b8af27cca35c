package safety

import (
	"slices"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

// Deep copies keep a caller from changing a law after it has been certified.

// copyMatrices replaces each matrix by a copy of itself.
func copyMatrices(matrices ...*plant.Matrix) {
	for _, m := range matrices {
		if *m != nil {
			*m = la.FromRows(*m).Rows()
		}
	}
}

func copyProblem(p *plant.Problem) *plant.Problem {
	c := *p
	copyMatrices(&c.A, &c.B, &c.W, &c.E, &c.D, &c.Q, &c.R, &c.Seen)
	if p.EpsA != nil {
		c.EpsA, c.EpsB = new(*p.EpsA), new(*p.EpsB)
	}
	if p.Loads != nil {
		c.Loads = new(*p.Loads)
		c.Loads.Ranges = slices.Clone(p.Loads.Ranges)
		c.Loads.Jitter = slices.Clone(p.Loads.Jitter)
	}
	c.Pairs = slices.Clone(p.Pairs)
	c.Disturbances = p.Disturbances.Clone()
	c.Filters = slices.Clone(p.Filters)
	c.X0 = slices.Clone(p.X0)
	c.U0 = slices.Clone(p.U0)
	c.Mean = slices.Clone(p.Mean)
	for _, names := range []*[]string{&c.Sensors, &c.Actuators, &c.Units, &c.Tracked, &c.States} {
		*names = slices.Clone(*names)
	}
	return &c
}

func copyLaw(l *plant.Law) *plant.Law {
	c := *l
	copyMatrices(&c.K)
	c.Sides = nil
	for _, side := range l.Sides {
		c.Sides = append(c.Sides, *copyLaw(&side))
	}
	for _, taps := range []*[]plant.Matrix{&c.M, &c.PhiX, &c.PhiU} {
		*taps = slices.Clone(*taps)
		for i := range *taps {
			copyMatrices(&(*taps)[i])
		}
	}
	return &c
}
