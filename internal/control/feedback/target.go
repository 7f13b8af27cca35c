package feedback

import (
	"fmt"
	"math"
	"strings"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

// Target is an equilibrium of a model: sensors Y and inputs U, in the user's units.
type Target struct {
	Y, U []float64
	// Shortfall says why the setpoints cannot all be held, or is empty.
	Shortfall string
}

// Priorities of what a Target should match, as factors on the residual.
const (
	trackedPriority = 1e4
	defaultPriority = 1e-3 // a sensor without a setpoint yields to those with one
	inputPriority   = 1e-5 // breaks ties
)

// Aim returns the problem's equilibrium nearest the setpoints, by least squares
// weighted with Q, and exact for tracked sensors.
func Aim(p *plant.Problem, sensors []plant.Sensor, actuators []plant.Actuator) Target {
	shape := LayoutOf(&p.Model)
	m := shape.Sensors
	origin, size := make([]float64, m+shape.Inputs), make([]float64, m+shape.Inputs)
	copy(origin[:m], p.X0)
	copy(origin[m:], p.U0)
	for i := range m {
		if size[i] = 1 / math.Sqrt(p.Q[i][i]); !la.Finite(size[i]) {
			size[i] = 1
			if p.W != nil && p.W[i][i] > 0 {
				size[i] = 100 * math.Sqrt(p.W[i][i])
			}
		}
	}
	for j := range shape.Inputs {
		size[m+j] = 1 / math.Sqrt(p.R[j][j])
	}
	// The equilibria are origin + free·t.
	steady := Steady(&p.Model).Rescale(la.Recip(size[:m]), size)
	_, _, v := la.SVD(la.Stack(steady, la.New(shape.Inputs, steady.C)))
	free := v.CopyCols(m, v.C)
	nearest := func(want, priority []float64) []float64 {
		miss := la.Sub(la.Col(want), la.Col(origin)).Rescale(la.Recip(size), nil).Rescale(priority, nil)
		return la.Mul(free, la.Pinv(free.Rescale(priority, nil), 1e-13), miss).Rescale(size, nil).Acc(1, la.Col(origin)).V
	}

	want := make([]float64, len(origin))
	if p.Mean != nil {
		want = atTrim(p, actuators, nearest)
	}
	priority := append(la.Fill(m, defaultPriority), la.Fill(shape.Inputs, inputPriority)...)
	for i, s := range sensors {
		if s.Setpoint != nil {
			want[i], priority[i] = *s.Setpoint, 1
		}
	}
	for _, i := range shape.Tracked {
		priority[i] = trackedPriority
	}
	all := nearest(want, priority)
	t := Target{Y: all[:m], U: all[m:]}
	for i, s := range sensors {
		if s.Setpoint != nil && math.Abs(t.Y[i]-want[i]) > 0.1*size[i] {
			t.Shortfall = fmt.Sprintf("no steady input holds all the setpoints at once: %s will rest near %.4g, not %g; set fewer, or change them", s.Name, t.Y[i], want[i])
		}
	}
	for _, i := range shape.Tracked {
		t.Y[i] = want[i]
	}
	var needs []string
	for j, a := range actuators {
		if math.Abs(a.Clip(t.U[j])-t.U[j]) > 1e-3*(a.Max-a.Min) {
			needs = append(needs, fmt.Sprintf("%s at %.4g, outside its range of %g to %g", a.Name, t.U[j], a.Min, a.Max))
		}
	}
	if needs != nil {
		t.Shortfall = "the actuators cannot hold the setpoints: that needs " + strings.Join(needs, ", and ") + "; choose a nearer setpoint"
	}
	return t
}

// atTrim returns where the model rests at the actuators' trim. A plant that may be
// an integrator has no such place, so it stays near where its data were taken.
func atTrim(p *plant.Problem, actuators []plant.Actuator, nearest func(want, priority []float64) []float64) []float64 {
	m := len(p.Mean) - len(actuators)
	want := append([]float64(nil), p.Mean...)
	for j, a := range actuators {
		want[m+j] = a.Trim
	}
	hold := 1e-6
	if mayIntegrate(&p.Model) {
		hold = 1
	}
	return nearest(want, append(la.Fill(m, hold), la.Fill(len(actuators), 1)...))
}

// mayIntegrate reports whether the set may hold a plant with a pole at 1.
func mayIntegrate(model *plant.Model) bool {
	n := LayoutOf(model).FirstIntegrator()
	e, d := la.Eye(n), la.New(1, n)
	if model.E != nil {
		e, d = la.FromRows(model.E[:n]), la.FromRows(model.D).CopyCols(0, n)
	} else if model.EpsA != nil {
		d = e.Scale(*model.EpsA)
	}
	x, ok := la.Solve(la.FromRows(model.A[:n]).CopyCols(0, n).Scale(-1).Shift(1), e)
	return !ok || la.Norm2(la.Mul(d, x)) >= 1
}
