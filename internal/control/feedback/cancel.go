package feedback

import (
	"slices"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

const (
	// An answer is followed for so many steps. The feedback is left with whatever has not settled by then.
	cancelSteps = plant.MaxDisturbanceTaps
	// At rest, a held sensor counts for this many times as much as an input.
	cancelPriority = 1e4
)

// Cancel returns the best answer of the inputs to a unit step of each of a model's disturbances, and what that leaves in the
// sensors. Entry t has a row for each sensor and then each input, and a column for each disturbance. The idle inputs are left alone.
//
// It is LQR about the equilibrium (x̄, ū) that cancels the step, with the weights of PacedGain. The step's
// effect f(t), about its final value, is known ahead, and with the cost-to-go P it adds a term to the input:
//
//	u − ū = K(x − x̄) − (I + BᵀPB)⁻¹Bᵀg(t),  g(t) = P f(t) + (A + BK)ᵀg(t + 1).
func Cancel(model *plant.Model, sizes []float64, idle []int, pace float64) ([]la.Mat, error) {
	whole := LayoutOf(model)
	l, m := whole.Untracked(), whole.Sensors
	n, count := l.States(), len(model.Disturbances.Names)
	// From here on each signal is in units of its size.
	problem := newPaced(model, sizes, pace, false)
	a, b, reach := problem.a, problem.b, problem.scale[:m]
	signals := slices.Concat(reach, sizes)
	freedom := la.Fill(m+l.Inputs, 1)
	for i := range m {
		freedom[i] = 1 / cancelPriority
		if yields(whole, i) {
			freedom[i] = cancelPriority
		}
	}
	for _, j := range idle {
		b.Put(0, j, la.New(n, 1))
		freedom[m+j] = 0
	}
	k, p, err := problem.solve()
	if err != nil {
		return nil, err
	}

	effects, final := make([]la.Mat, cancelSteps), la.New(n, count)
	for t := range effects {
		if taps := model.Disturbances.Taps; t < len(taps) {
			final.ViewRows(0, m).Acc(1, la.FromRows(taps[t]).Rescale(la.Recip(reach), nil))
		}
		effects[t] = final.Clone()
	}
	steady := Steady(model).Rescale(la.Recip(reach), signals).Rescale(nil, freedom)
	rest := la.Mul(la.Pinv(steady, rankTolerance), final.ViewRows(0, m)).Rescale(freedom, nil).Scale(-1)

	ahead, closed := make([]la.Mat, cancelSteps), a.Clone().AddMul(1, b, k)
	toInput := la.Mul(la.Pinv(la.Quad(p, b).Shift(1), rankTolerance), b.T()).Scale(-1)
	g := la.New(n, count)
	for t, f := range slices.Backward(effects) {
		g = la.TMul(closed, g).AddMul(1, p, f.Acc(-1, final))
		ahead[t] = la.Mul(toInput, g)
	}

	x := la.New(n, count)
	for column, at := range rest.T().Rows() {
		x.Put(0, column, la.Col(l.Rest(make([]float64, n), at[:m], at[m:])).Scale(-1))
	}
	answer := make([]la.Mat, cancelSteps)
	for t, f := range effects {
		u := ahead[t].AddMul(1, k, x)
		answer[t] = la.Stack(x.ViewRows(0, m), u).Acc(1, rest).Rescale(signals, nil)
		x = la.Mul(a, x).AddMul(1, b, u).Acc(1, f)
	}
	answer[cancelSteps-1] = rest.Rescale(signals, nil)
	return answer, nil
}
