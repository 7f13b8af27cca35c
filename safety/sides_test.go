package safety

import (
	"fmt"
	"slices"
	"testing"

	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
)

// pair is x⁺ = 1.2x + u₀ − u₁, of whose inputs one works at a time.
func pair(heating, cooling float64) (*plant.Problem, *plant.Law) {
	model := plant.Model{A: plant.Matrix{{1.2}}, B: plant.Matrix{{1, -1}}, E: plant.Matrix{{1}}, D: diagonal(0.1, 0.1, 0.1)}
	p := &plant.Problem{Model: model, Q: plant.Matrix{{1}}, R: diagonal(1, 1), Pairs: []plant.Pair{{0, 1}}}
	return p, &plant.Law{K: plant.Matrix{{-heating}, {0}}, Sides: []plant.Law{{K: plant.Matrix{{0}, {cooling}}}}}
}

func TestAPairHasTheFiguresOfItsWorseSide(t *testing.T) {
	worse := Must(Certify(t.Context(), single(0.1), &plant.Law{K: plant.Matrix{{-0.4}}}))
	var ids []string
	for _, gains := range [][2]float64{{0.4, 0.9}, {0.9, 0.4}} {
		p, law := pair(gains[0], gains[1])
		c := Must(Certify(t.Context(), p, law))
		Near(t, "the gain", c.Gain(), worse.Gain(), 2e-4)
		about(t, "the cost", c.NominalCost(), worse.NominalCost())
		Near(t, "the bound", c.CostBound(), worse.CostBound(), 2e-3)
		equal(t, "the law", fmt.Sprint(c.Law()), fmt.Sprint(law))
		equal(t, "the number of sides", len(c.Sides()), 2)
		for side, own := range c.Sides() {
			about(t, "a side's pole", real(own.Poles()[0]), 1.2-gains[side])
			about(t, "the same among all", real(c.Poles()[side]), 1.2-gains[side])
			ids = append(ids, own.ID())
		}
		ids = append(ids, c.ID())
	}
	slices.Sort(ids)
	equal(t, "the number of ids", len(slices.Compact(ids)), 6)
}

func TestAPairIsRejectedForEitherSide(t *testing.T) {
	for _, gains := range [][2]float64{{0.1, 0.9}, {0.9, 0.1}} {
		p, law := pair(gains[0], gains[1])
		_, err := Certify(t.Context(), p, law)
		says(t, fmt.Sprint(err), "does not stabilise")
	}
}

func TestACertificateWithoutPairsIsItsOnlySide(t *testing.T) {
	c := Must(Certify(t.Context(), single(0.1), &plant.Law{K: plant.Matrix{{-1}}}))
	equal(t, "the sides are itself", slices.Equal(c.Sides(), []*Certificate{c}), true)
}
