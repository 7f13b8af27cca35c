package identify

import (
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

// maxFilteredSignals is the most sensors, and actuators, for which filters are tried. Their states grow with the product.
const maxFilteredSignals = 6

// Candidate is a form of model: plain lags of an Order, or where there are Structures, one for each sensor.
type Candidate struct {
	Order      Order
	Structures []Structure
}

// Candidates is Orders for both forms of model. The first candidate fits best, by the Bayesian
// information criterion. Smaller ones of its form follow, and then those of the other form.
func Candidates(data plant.Data, o Options) ([]Candidate, error) {
	s, err := newSeries(data, o)
	if err != nil {
		return nil, err
	}
	var plain []Candidate
	for _, order := range s.ladder() {
		plain = append(plain, Candidate{Order: order})
	}
	if max(s.m, s.p) > maxFilteredSignals {
		return plain, nil
	}
	found, runs, skipped := s.searchStructures()
	filtered, filteredScore := s.filteredLadder(found)
	if len(filtered) > 0 && filteredScore < s.plainScore(plain[0].Order, runs, skipped) {
		return slices.Concat(filtered, plain), nil
	}
	return slices.Concat(plain, filtered), nil
}

// plainScore is search.score for plain lags, as far as possible on the same transitions.
func (s *series) plainScore(order Order, runs []la.Mat, skipped int) float64 {
	shape := s.shapeOf(order)
	var same []la.Mat
	for _, run := range runs {
		same = append(same, run.ViewRows(min(max(skipped-shape.History(), 0), run.R), run.R))
	}
	f, err := s.solve(s.gram(same, shape), shape, usable(same, shape.History()))
	if err != nil {
		return math.Inf(1)
	}
	return criterion(la.Cholesky{U: f.noise}.LogDet(), len(f.theta.V), f.count)
}

// filteredLadder returns each sensor's best structure with the sum of their scores, and then lower and lower orders.
func (s *series) filteredLadder(found [][]scored) (ladder []Candidate, score float64) {
	for highest := maxFilterOrder; highest >= 1; highest-- {
		var structures []Structure
		sum, reached := 0.0, 0
		for _, own := range found {
			best := bestOf(own[:highest])
			structures = append(structures, best.Structure)
			sum += best.score
			reached = max(reached, best.Order)
		}
		if !math.IsInf(sum, 1) && s.usableStructures(structures) {
			if ladder == nil {
				score = sum
			}
			ladder = append(ladder, Candidate{Structures: structures})
		}
		highest = reached
	}
	return ladder, score
}

// usableStructures rules out a model that is too large, and an unstable one with several
// sensors. Each sensor has its own copy of an unstable mode, and no input can steer them apart.
func (s *series) usableStructures(structures []Structure) bool {
	f, err := s.fitFiltered(s.runs, structures)
	if err != nil {
		return false
	}
	model := f.model()
	return s.m == 1 || feedback.Radius(&model) <= feedback.MarginalRadius
}
