package field

import (
	"math"
	"math/cmplx"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/control/margins"
	"github.com/coarseid/coarseid/internal/numeric/cmat"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

// Distance returns how far the true process is from a model, in radii of the model's set.
//
// The process need not have the model's form, so this is taken at each frequency, as the small-gain
// theorem takes it: the largest ‖E⁻¹·(the model's error)‖ / ‖D·regressor‖ under any input.
// Up to 1, whatever the certificate proves holds for the process.
func (c Case) Distance(model *plant.Model) float64 {
	const frequencies, lowest = 200, 1e-3
	shape, theta, n := feedback.LayoutOf(model), feedback.Theta(model), c.Loops()
	perNoise := cmat.FromReal(la.Pinv(la.FromRows(model.E[:n]), 0))
	paths := make([][]sampled, n)
	for i, row := range c.Paths {
		for _, path := range row {
			paths[i] = append(paths[i], path.sample(c.Tick))
		}
	}
	distance := 0.0
	for _, omega := range margins.Grid(frequencies, lowest) {
		z := cmplx.Rect(1, omega)
		signals := cmat.Stack(c.response(paths, z), cmat.Eye(n))
		regressor := shape.Response(z)
		errors := cmat.Mul(perNoise, cmat.Mul(regressor.Errors(theta, z), signals))
		room := cmat.Mul(regressor.Through(la.FromRows(model.D)), signals)
		// errors·(room*room)⁻¹·errors* has the squared ratios as its eigenvalues.
		squares := cmat.New(n, n).AddMulH(cmat.Mul(errors, cmat.Inverse(cmat.HMul(room, room))), errors)
		distance = max(distance, math.Sqrt(cmat.Norm2(squares)))
	}
	return distance
}

// response returns the process's transfer matrix at z.
func (c Case) response(paths [][]sampled, z complex128) cmat.Mat {
	g := cmat.New(c.Loops(), c.Loops())
	for i := range g.V {
		path := paths[i/g.C][i%g.C]
		g.V[i] = evaluate(path.b, 1/z) / evaluate(path.a, 1/z)
	}
	return g
}
