package safety

import (
	"context"
	"slices"

	"github.com/coarseid/coarseid/plant"
)

// certifySides certifies the law of each side against the whole set. The figures are the worst of any side.
// That proves the loop stable on each side. It says nothing of how often the side may change.
func certifySides(ctx context.Context, p *plant.Problem, law *plant.Law) (*Certificate, error) {
	whole := &Certificate{problem: copyProblem(p)}
	for side := range p.Sides() {
		c, err := certifyLaw(ctx, p.Side(side), law.Side(side))
		if err != nil {
			return nil, err
		}
		if side == 0 {
			whole.law = copyLaw(c.law)
		} else {
			whole.law.Sides = append(whole.law.Sides, *c.law)
		}
		whole.sides = append(whole.sides, c)
		whole.gain = max(whole.gain, c.gain)
		whole.cost = max(whole.cost, c.cost)
		whole.bound = max(whole.bound, c.bound)
		whole.poles = append(whole.poles, c.poles...)
	}
	var err error
	whole.id, err = certificateID(whole.problem, whole.law)
	if err != nil {
		return nil, err
	}
	return whole, nil
}

// Sides returns the certificate of each side of the problem's pairs. Without pairs that is c itself.
func (c *Certificate) Sides() []*Certificate {
	if c.sides == nil {
		return []*Certificate{c}
	}
	return slices.Clone(c.sides)
}
