package runtime

import (
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
	"github.com/coarseid/coarseid/plant"
)

const (
	// The load is averaged until its noise is about this share of the actuators' ranges, within these bounds in ticks.
	loadPrecision                 = 0.01
	leastLoadTicks, mostLoadTicks = 10, 500
	// A load is carried over to a target whose inputs differ by at most this share of their range.
	// Further off, it may have been the plant's curvature and no load.
	sameOperatingPoint = 0.2
)

// Load is the steady disturbance that a controller with integrators has learnt.
type Load struct {
	Error []float64 `json:"error"` // the model's mean one-step error, for each sensor
	At    []float64 `json:"at"`    // the inputs of the target at which it was learnt
}

// learntLoad lets a controller start where its integrators would otherwise take long to get.
type learntLoad struct {
	Load
	memory      float64   // in ticks; 0 for a controller without integrators
	reach       []float64 // the one-step error that the actuators' whole ranges make
	rest        la.Mat    // the state at which the loop rests under a unit of each error
	input       la.Mat    // and the input there, under a law with a gain K
	integrators la.Mat    // what a unit of each error adds to the cheapest integrators, at rest
	disturbance []float64 // Error as a whole state
	warming     int       // ticks until the state holds only real readings
}

func newLearntLoad(p *plant.Problem, law *plant.Law, s *feedback.Stepper, actuators []plant.Actuator) learntLoad {
	m, first, n := s.Sensors, s.FirstIntegrator(), s.States()
	l := learntLoad{Load: Load{make([]float64, m), make([]float64, s.Inputs)}, reach: make([]float64, m), disturbance: make([]float64, n)}
	rest, ok := restUnderError(p, law, m)
	if !ok || first == n {
		return l
	}
	cheapest := cheapestIntegrators(p, la.FromRows(law.K), first)
	l.rest = rest
	l.input = la.New(s.Inputs, m).AddMul(1, la.FromRows(law.K), rest)
	for _, tap := range law.M {
		l.input.Acc(1, la.FromRows(tap).CopyCols(0, m))
	}
	l.integrators = rest.ViewRows(first, n).Clone().AddMul(-1, cheapest, rest.ViewRows(0, first))
	l.memory = leastLoadTicks
	steady := feedback.Steady(&p.Model)
	for i := range m {
		for j, a := range actuators {
			l.reach[i] += math.Abs(steady.At(i, m+j)) * (a.Max - a.Min)
		}
		if p.W != nil && l.reach[i] > 0 {
			// An average over N ticks has 1/(2N) of the variance.
			l.memory = max(l.memory, min(p.W[i][i]/scalar.Square(loadPrecision*l.reach[i])/2, mostLoadTicks))
		}
	}
	return l
}

// restUnderError returns the state at which the closed loop rests under a unit error of each sensor.
// That is ΣΦx in the paper's form, and otherwise (I − A − BK)⁻¹(I + BΣM).
func restUnderError(p *plant.Problem, law *plant.Law, sensors int) (la.Mat, bool) {
	n := len(p.A)
	sum := la.New(n, n)
	for _, tap := range law.PhiX {
		sum.Acc(1, la.FromRows(tap))
	}
	if len(law.PhiX) > 0 {
		return sum.CopyCols(0, sensors), true
	}
	b := la.FromRows(p.B)
	for _, tap := range law.M {
		sum.AddMul(1, b, la.FromRows(tap))
	}
	loop := la.FromRows(p.A).AddMul(1, b, la.FromRows(law.K))
	return la.Solve(loop.Scale(-1).Shift(1), sum.Shift(1).CopyCols(0, sensors))
}

// learnLoad averages this tick's error in. At a limit the loop is not in control, and a
// faulty sensor or actuator may be the cause, so nothing is learnt there.
func (c *Controller) learnLoad(measured bool) {
	l := &c.load
	if l.warming > 0 {
		l.warming--
		return
	}
	if l.memory == 0 || !measured || c.saturated() {
		return
	}
	for i := range l.Error {
		l.Error[i] += (c.law.X.V[i] - c.law.Next.V[i] - l.Error[i]) / l.memory
	}
	for j := range l.At {
		l.At[j] += (c.glide.goal.U[j] - l.At[j]) / l.memory
	}
}

// aimsNear reports whether the target's inputs are at the same operating point as u.
func (c *Controller) aimsNear(u []float64) bool {
	for j, a := range c.actuators {
		if math.Abs(c.glide.goal.U[j]-u[j]) > sameOperatingPoint*(a.Max-a.Min) {
			return false
		}
	}
	return true
}

// inheritLoad takes another side's load as one that was learnt at this side's target.
func (c *Controller) inheritLoad(load []float64) {
	copy(c.load.Error, load)
	copy(c.load.At, c.glide.goal.U)
}

// checkLoad drops a load that was learnt at another operating point.
func (c *Controller) checkLoad() {
	l := &c.load
	if !c.aimsNear(l.At) {
		clear(l.Error)
	}
	copy(l.At, c.glide.goal.U)
}

// assumeLoad puts the load into the law's memory of errors, which has just been emptied.
func (c *Controller) assumeLoad() {
	l := &c.load
	l.warming = c.law.History() + 1
	if l.memory > 0 {
		copy(l.disturbance, l.Error)
		c.law.Assume(l.disturbance)
	}
}

// Load returns a copy of what has been learnt, for SetLoad after a restart. It is nil without integrators.
func (c *Controller) Load() *Load {
	if c.load.memory == 0 || !la.Finite(c.load.Error...) {
		return nil
	}
	return &Load{slices.Clone(c.load.Error), slices.Clone(c.load.At)}
}

// SetLoad replaces the learnt load, from the next Start on. Nil, or a load of other signals, clears it.
func (c *Controller) SetLoad(load *Load) {
	l := &c.load
	clear(l.Error)
	if load == nil || len(load.Error) != len(l.Error) || len(load.At) != len(l.At) || !la.Finite(slices.Concat(load.Error, load.At)...) {
		return
	}
	copy(l.Error, load.Error)
	copy(l.At, load.At)
}

// LoadChange returns how far the learnt load is from an earlier one, as a share of what the actuators can do.
func (c *Controller) LoadChange(since *Load) float64 {
	change := 0.0
	for i, now := range c.load.Error {
		if since != nil {
			now -= since.Error[i]
		}
		if c.load.reach[i] > 0 {
			change = max(change, math.Abs(now)/c.load.reach[i])
		}
	}
	return change
}
