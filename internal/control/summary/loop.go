package summary

import (
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/control/actuator"
	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/control/layout"
	"github.com/coarseid/coarseid/internal/control/margins"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/runtime"
	"github.com/coarseid/coarseid/safety"
)

// loadShare is the size of the load that is described, as a share of an actuator's range.
const loadShare = 0.1

// closedLoop runs a subject's controller around its model, or around another plant of that form.
type closedLoop struct {
	Subject
	problem *plant.Problem // of the side that works at the setpoints
	policy  *plant.Policy
	shape   layout.Layout
	theta   la.Mat
	sensors []int // that are described

	aims      []plant.Sensor      // each of those has a setpoint here
	unlimited *runtime.Controller // whose actuators have no limits
	limited   *runtime.Controller // nil if the limits are not known

	loads    []float64 // the size of the load at each of the first actuators
	loaded   scene     // with a lane for each of them
	scatter  []float64
	response *margins.Models
	closed   *margins.Closed
}

// closedLoop returns nil if there is no controller, or none that could run.
func (s Subject) closedLoop() *closedLoop {
	if s.Certificate == nil {
		return nil
	}
	side := s.workingSide()
	l := &closedLoop{Subject: s, problem: side.Problem(), shape: feedback.LayoutOf(s.Model), theta: feedback.Theta(s.Model)}
	l.policy = &plant.Policy{Model: l.problem.Model, Law: *side.Law()}
	l.chooseSensors()
	if err := l.prepareControllers(side); err != nil {
		return nil
	}
	sizes := margins.InputSizes(l.problem)
	for j, size := range sizes[:min(len(sizes), mostSignals)] {
		l.loads = append(l.loads, rounded(loadShare*size, 2))
		if slices.Contains(l.problem.Idle(), j) {
			l.loads[j] = 0
		}
	}
	l.loaded = l.load(l.theta, 0)
	l.scatter = l.noiseResponse()
	l.response = margins.New(l.policy, sizes).Around(l.shape)
	l.closed = l.response.Close(l.theta)
	return l
}

// workingSide returns the side of the pairs whose idle actuators have least to do at the operating point.
func (s Subject) workingSide() *safety.Certificate {
	sides := s.Certificate.Sides()
	if len(sides) == 1 || !s.hasLimits() {
		return sides[0]
	}
	idleWork := func(side *safety.Certificate) (work float64) {
		problem := side.Problem()
		for _, j := range problem.Idle() {
			a := &s.Actuators[j]
			work += actuator.Work(a, restingInputs(problem)[j]) / (a.Max - a.Min)
		}
		return work
	}
	working := sides[0]
	for _, side := range sides[1:] {
		if idleWork(side) < idleWork(working) {
			working = side
		}
	}
	return working
}

// restingInputs returns a problem's U0, which it may leave out for zeros.
func restingInputs(p *plant.Problem) []float64 {
	rest := make([]float64, p.B.Cols())
	copy(rest, p.U0)
	return rest
}

// chooseSensors describes the tracked sensors; failing that those with a setpoint; and failing that all.
func (l *closedLoop) chooseSensors() {
	l.aims = make([]plant.Sensor, l.shape.Sensors)
	copy(l.aims, l.Sensors)
	l.sensors = feedback.LayoutOf(&l.problem.Model).Tracked
	if len(l.sensors) == 0 {
		all := la.Range(0, l.shape.Sensors)
		l.sensors = slices.DeleteFunc(all, func(i int) bool { return l.aims[i].Setpoint == nil })
	}
	if len(l.sensors) == 0 {
		l.sensors = la.Range(0, l.shape.Sensors)
	}
	rest := make([]float64, l.shape.Sensors)
	copy(rest, l.problem.X0)
	for _, i := range l.sensors {
		if l.aims[i].Setpoint == nil {
			l.aims[i].Setpoint = &rest[i]
		}
	}
	l.sensors = l.sensors[:min(len(l.sensors), mostSignals)]
}

func (l *closedLoop) prepareControllers(side *safety.Certificate) (err error) {
	free := make([]plant.Actuator, l.shape.Inputs)
	for j, rest := range restingInputs(l.problem) {
		free[j] = plant.Actuator{Min: math.Inf(-1), Max: math.Inf(1), Safe: rest, Trim: rest}
	}
	l.unlimited, err = runtime.NewController(side, free)
	if err == nil && l.hasLimits() && !l.Unshaped {
		l.limited, err = runtime.NewController(l.Certificate, l.Actuators)
	}
	return err
}

// feedbackStep returns the step of the law alone around a plant, with a load on the inputs and a first error on the sensors.
// What a step returns is valid until the next.
func (l *closedLoop) feedbackStep(theta, load, kick la.Mat) func() (y, u la.Mat) {
	law := feedback.NewStepper(l.policy, load.C)
	open := newOpenLoop(l.shape, theta, load.C)
	open.y.Acc(1, kick)
	readings := open.y.Clone()
	return func() (y, u la.Mat) {
		copy(readings.V, open.y.V)
		law.X.Put(0, 0, readings)
		u = law.Output()
		open.step(la.Add(u, load))
		law.Advance(u)
		return readings, u
	}
}

// load has a lane for the load at each of the first actuators. It takes from what the actuator gives.
func (l *closedLoop) load(theta la.Mat, steps int) scene {
	load := la.New(l.shape.Inputs, len(l.loads))
	load.Put(0, 0, la.Diag(l.loads).Scale(-1))
	return watch(steps, l.feedbackStep(theta, load, la.New(l.shape.Sensors, load.C)))
}

// noiseResponse returns each described sensor's standard deviation, which is the norm of its answers to a root of W.
func (l *closedLoop) noiseResponse() []float64 {
	m := l.shape.Sensors
	root := la.Eye(m)
	if l.Model.W != nil {
		root = la.Root(la.FromRows(l.Model.W[:m]).CopyCols(0, m))
	}
	// There is a lane for each sensor, so all the signals of a large plant would take hundreds of megabytes.
	watched := la.Range(0, m)
	if m > mostSignals {
		watched = l.sensors
	}
	step := l.feedbackStep(l.theta, la.New(l.shape.Inputs, root.C), root)
	answers := watch(0, func() (y, u la.Mat) {
		y, _ = step()
		return y.Pick(watched, nil), la.Mat{}
	})
	scatter := make([]float64, m)
	for _, y := range answers.readings {
		for row, i := range watched {
			scatter[i] = math.Hypot(scatter[i], la.Col(y.Row(row)).Norm())
		}
	}
	return scatter
}

// setpointScene runs a controller as the daemon would, from rest, after one sensor's setpoint has moved.
// It returns false if the model has no rest there.
func (l *closedLoop) setpointScene(c *runtime.Controller, theta la.Mat, sensor int, size float64, steps int) (scene, bool) {
	if l.Unshaped {
		return l.unshapedScene(theta, sensor, size, steps), true
	}
	c.DropStride() // The plant here is the model, which has only whole steps.
	if _, err := c.Aim(l.aims); err != nil {
		return scene{}, false
	}
	restY, restU := c.Target()
	c.SetLoad(nil)
	c.Start([][]float64{restY}, [][]float64{restU})
	c.Step(restY)
	moved := slices.Clone(l.aims)
	moved[sensor].Setpoint = new(*moved[sensor].Setpoint + size)
	if _, err := c.Aim(moved); err != nil {
		return scene{}, false
	}
	open := newOpenLoop(l.shape, theta, 1)
	return watch(steps, func() (y, u la.Mat) {
		y = open.y.Clone()
		u = la.Sub(la.Col(c.Step(la.Add(y, la.Col(restY)).V)), la.Col(restU))
		open.step(u)
		return y, u
	}), true
}

// unshapedScene is setpointScene for the law alone. Its memory of the readings moves with the setpoint, so a derivative gives no kick.
func (l *closedLoop) unshapedScene(theta la.Mat, sensor int, size float64, steps int) scene {
	setpoints := la.New(l.shape.Sensors, 1)
	setpoints.V[sensor] = size
	law, open := feedback.NewStepper(l.policy, 1), newOpenLoop(l.shape, theta, 1)
	law.Rest(law.X.V, setpoints.Scale(-1).V, nil)
	return watch(steps, func() (y, u la.Mat) {
		y = open.y.Clone()
		law.X.Put(0, 0, la.Sub(y, setpoints))
		u = law.Output()
		open.step(u)
		law.Advance(u)
		return y, u
	})
}
