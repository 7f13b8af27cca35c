package scaled

import (
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

// Law is a plant.Law in scaled coordinates.
type Law struct {
	K             la.Mat
	M, PhiX, PhiU []la.Mat
	Alpha         float64
}

// Scale brings a valid law into the problem's coordinates.
func (s *Problem) Scale(l *plant.Law) Law {
	perState, perInput := la.Recip(s.stateScale), la.Recip(s.inputScale)
	law := Law{
		M:     scaleTaps(l.M, perInput, s.stateScale),
		PhiX:  scaleTaps(l.PhiX, perState, s.stateScale),
		PhiU:  scaleTaps(l.PhiU, perInput, s.stateScale),
		Alpha: l.Alpha,
	}
	law.K = la.FromRows(l.K).Rescale(perInput, s.stateScale)
	return law
}

// Unscale brings a law back into the user's units.
func (s *Problem) Unscale(l Law) *plant.Law {
	perState := la.Recip(s.stateScale)
	law := &plant.Law{
		M:    unscaleTaps(l.M, s.inputScale, perState),
		PhiX: unscaleTaps(l.PhiX, s.stateScale, perState),
		PhiU: unscaleTaps(l.PhiU, s.inputScale, perState),
	}
	if len(l.PhiX) > 0 {
		// The first tap must be exactly I, which rescaling could spoil.
		law.PhiX[0] = la.Eye(s.N).Rows()
	} else {
		law.K = l.K.Rescale(s.inputScale, perState).Rows()
	}
	if s.Ball {
		law.Alpha = l.Alpha
	}
	return law
}

func scaleTaps(taps []plant.Matrix, left, right []float64) (scaled []la.Mat) {
	for _, tap := range taps {
		scaled = append(scaled, la.FromRows(tap).Rescale(left, right))
	}
	return scaled
}

func unscaleTaps(taps []la.Mat, left, right []float64) (unscaled []plant.Matrix) {
	for _, tap := range taps {
		unscaled = append(unscaled, tap.Rescale(left, right).Rows())
	}
	return unscaled
}
