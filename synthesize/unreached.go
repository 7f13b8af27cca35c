package synthesize

import (
	"cmp"
	"fmt"
	"math/cmplx"
	"slices"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/cmat"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

const (
	// From this radius on, a fitted mode may well be one that never dies out.
	lastingRadius = 0.95
	// The model is evaluated this share beside that mode's pole, where it is all but singular.
	besidePole = 1e-7
)

// unreachedSensor names the sensor that best shows a lasting mode on which no input has a clear effect, though each has one on something else.
// Otherwise it returns "". With [F −H] the model's errors at the pole, the mode's direction is a row v with vF = 0, and the inputs move it by vH.
func unreachedSensor(model *plant.Model) string {
	shape, theta := feedback.LayoutOf(model), feedback.Theta(model)
	m, n := shape.Sensors, shape.FirstIntegrator()
	poles := la.Eigenvalues(la.FromRows(model.A[:n]).CopyCols(0, n))
	pole := slices.MaxFunc(poles, func(a, b complex128) int { return cmp.Compare(cmplx.Abs(a), cmplx.Abs(b)) })
	if model.E == nil || cmplx.Abs(pole) < lastingRadius {
		return ""
	}
	z := pole * (1 + besidePole)
	regressor := shape.Response(z)
	errors, set := regressor.Errors(theta, z), regressor.Through(la.FromRows(model.D))
	inverse, noise := cmat.Inverse(errors.Block(0, m, 0, m)), cmat.FromReal(la.FromRows(model.E[:m]))
	sensor := slices.MaxFunc(la.Range(0, m), func(i, k int) int {
		return cmp.Compare(inverse.ViewRows(i, i+1).Norm(), inverse.ViewRows(k, k+1).Norm())
	})
	for j := m; j < errors.C; j++ {
		moves := func(direction cmat.Mat) bool {
			return cmat.Mul(direction, errors.Block(0, m, j, j+1)).Norm() > cmat.Mul(direction, noise).Norm()*set.Block(0, set.R, j, j+1).Norm()
		}
		movesAny := slices.ContainsFunc(la.Range(0, m), func(i int) bool { return moves(cmat.Eye(m).ViewRows(i, i+1)) })
		if !movesAny || moves(inverse.ViewRows(sensor, sensor+1)) {
			return ""
		}
	}
	if sensor < len(model.Sensors) {
		return model.Sensors[sensor]
	}
	return fmt.Sprint("x", sensor+1)
}
