package feedback

import (
	"fmt"
	"math"
	"slices"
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
	heldPriority    = 1e5  // an actuator that cannot move
	defaultPriority = 1e-3 // a sensor without a setpoint yields to those with one
	inputPriority   = 1e-5 // breaks ties
	// A plant that settles goes wherever trim takes it.
	settlingPriority = 1e-6
)

const (
	// A sensor without a weight is sized by this many times its noise.
	unweightedSigmas = 100
	// A target falls short if a sensor misses by this share of its size, or an input by this share of its range.
	missedShare, beyondShare = 0.1, 1e-3
	rankTolerance            = 1e-13
)

// Aim returns the problem's equilibrium nearest the setpoints, by least squares
// weighted with Q, and exact for tracked sensors. Spare actuators stay within their limits, and do not cancel each other.
func Aim(p *plant.Problem, sensors []plant.Sensor, actuators []plant.Actuator) Target {
	return NewAimer(p, sensors, actuators).Target()
}

// Aimer is Aim for setpoints that move. That costs one product, and sharing the work among any spare actuators.
type Aimer struct {
	sensors   []plant.Sensor
	actuators []plant.Actuator
	tracked   []int
	origin    []float64 // an equilibrium; this and the lists below hold the sensors and then the inputs
	size      []float64 // of a deviation that costs 1
	free      la.Mat    // the equilibria are origin + size·free·t
	project   la.Mat    // from the wanted deviations to those of the nearest equilibrium
	trades    []trade   // among spare actuators

	wanted, offset, nearest []float64
}

// NewAimer prepares for setpoints on those sensors that have one now.
func NewAimer(p *plant.Problem, sensors []plant.Sensor, actuators []plant.Actuator) *Aimer {
	l := LayoutOf(&p.Model)
	m, signals := l.Sensors, l.Sensors+l.Inputs
	a := &Aimer{sensors: slices.Clone(sensors), actuators: actuators, tracked: l.Tracked, size: sizes(p, m),
		origin: make([]float64, signals), wanted: make([]float64, signals), offset: make([]float64, signals), nearest: make([]float64, signals)}
	copy(a.origin[:m], p.X0)
	copy(a.origin[m:], p.U0)
	steady := Steady(&p.Model).Rescale(la.Recip(a.size[:m]), a.size)
	_, _, v := la.SVD(la.Stack(steady, la.New(l.Inputs, signals)))
	a.free = v.CopyCols(m, signals)
	if p.Mean != nil {
		a.wantTrim(p)
	}

	priority := append(la.Fill(m, defaultPriority), la.Fill(l.Inputs, inputPriority)...)
	for i, s := range sensors {
		if s.Setpoint != nil {
			a.wanted[i] = *s.Setpoint
			priority[i] = 1
		}
	}
	for _, i := range l.Tracked {
		priority[i] = trackedPriority
	}
	for j := range actuators {
		if held(&actuators[j]) {
			a.wanted[m+j] = actuators[j].Min
			priority[m+j] = heldPriority
		}
	}
	a.prioritise(priority)
	a.trades = findTrades(steady.CopyCols(m, signals), a.size[m:], actuators)
	a.solve()
	a.respectLimits()
	return a
}

func sizes(p *plant.Problem, sensors int) []float64 {
	var size []float64
	for i := range sensors {
		switch weighted := 1 / math.Sqrt(p.Q[i][i]); {
		case la.Finite(weighted):
			size = append(size, weighted)
		case p.W != nil && p.W[i][i] > 0:
			size = append(size, unweightedSigmas*math.Sqrt(p.W[i][i]))
		default:
			size = append(size, 1)
		}
	}
	for j := range p.R {
		size = append(size, 1/math.Sqrt(p.R[j][j]))
	}
	return size
}

func (a *Aimer) prioritise(priority []float64) {
	inverse := la.Pinv(a.free.Rescale(priority, nil), rankTolerance)
	a.project = la.Mul(a.free, inverse).Rescale(nil, priority).Rescale(a.size, la.Recip(a.size))
}

func (a *Aimer) solve() {
	for i, w := range a.wanted {
		a.offset[i] = w - a.origin[i]
	}
	for i, origin := range a.origin {
		a.nearest[i] = origin + la.Dot(a.project.Row(i), a.offset)
	}
}

// wantTrim wants the plant where the model rests at the actuators' trim. A plant that may
// be an integrator has no such place, so it stays near where its data were taken.
func (a *Aimer) wantTrim(p *plant.Problem) {
	m := len(a.sensors)
	copy(a.wanted, p.Mean)
	for j, actuator := range a.actuators {
		a.wanted[m+j] = actuator.Trim
	}
	hold := settlingPriority
	if mayIntegrate(&p.Model) {
		hold = 1
	}
	a.prioritise(append(la.Fill(m, hold), la.Fill(len(a.actuators), 1)...))
	a.solve()
	copy(a.wanted, a.nearest)
}

// Move takes new values for the sensors that have setpoints, and ignores the other entries.
// It returns views of the equilibrium, and does not allocate.
func (a *Aimer) Move(setpoints []float64) (y, u []float64) {
	for i, s := range a.sensors {
		if s.Setpoint != nil {
			a.wanted[i] = setpoints[i]
		}
	}
	a.solve()
	a.respectLimits()
	return a.equilibrium()
}

func (a *Aimer) equilibrium() (y, u []float64) {
	y = a.offset[:len(a.sensors)]
	copy(y, a.nearest)
	for _, i := range a.tracked {
		y[i] = a.wanted[i]
	}
	return y, a.nearest[len(y):]
}

// Target returns a copy of the present equilibrium, with what it cannot hold.
func (a *Aimer) Target() Target {
	y, u := a.equilibrium()
	t := Target{Y: slices.Clone(y), U: slices.Clone(u)}
	for i, s := range a.sensors {
		if s.Setpoint != nil && math.Abs(a.nearest[i]-a.wanted[i]) > missedShare*a.size[i] {
			t.Shortfall = fmt.Sprintf("no steady input holds all the setpoints at once: %s will rest near %.4g, not %g; set fewer, or change them", s.Name, a.nearest[i], a.wanted[i])
		}
	}
	var needs []string
	for j, actuator := range a.actuators {
		if math.Abs(actuator.Clip(u[j])-u[j]) > beyondShare*(actuator.Max-actuator.Min) {
			needs = append(needs, fmt.Sprintf("%s at %.4g, outside its range of %g to %g", actuator.Name, u[j], actuator.Min, actuator.Max))
		}
	}
	if needs != nil {
		t.Shortfall = "the actuators cannot hold the setpoints: that needs " + strings.Join(needs, ", and ") + "; choose a nearer setpoint"
	}
	return t
}

// mayIntegrate reports whether the set may hold a plant with a pole at 1, which is so if ‖D(I − A)⁻¹E‖ ≥ 1.
func mayIntegrate(model *plant.Model) bool {
	n := LayoutOf(model).FirstIntegrator()
	e, d := la.Eye(n), la.New(1, n)
	if model.E != nil {
		e = la.FromRows(model.E[:n])
		d = la.FromRows(model.D).CopyCols(0, n)
	} else if model.EpsA != nil {
		d = e.Scale(*model.EpsA)
	}
	x, ok := la.Solve(la.FromRows(model.A[:n]).CopyCols(0, n).Scale(-1).Shift(1), e)
	return !ok || la.Norm2(la.Mul(d, x)) >= 1
}
