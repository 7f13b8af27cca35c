package summary

import (
	"math"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/synthesize"
)

// eigenvalueWork is about the operations that the eigenvalues of a matrix take, over its size cubed.
const eigenvalueWork = 30

// doubling returns the time in which an unstable plant doubles a deviation. It is infinite for a stable plant in the set.
func (s Subject) doubling() (*float64, *synthesize.Interval) {
	shape := feedback.LayoutOf(s.Model)
	n := shape.FirstIntegrator()
	timeOf := func(theta la.Mat) float64 {
		radius := la.Radius(la.Eigenvalues(shape.Lift(theta).ViewRows(0, n).CopyCols(0, n)))
		return s.stepTime() * math.Ln2 / math.Log(max(radius, 1))
	}
	own := timeOf(feedback.Theta(s.Model))
	var times span
	times.add(own)
	for _, edge := range edgePlants(s.Model, affordable(rangePlants, eigenvalueWork*math.Pow(float64(n), 3))) {
		times.add(timeOf(edge))
	}
	return figure(own), times.interval()
}
