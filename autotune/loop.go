package autotune

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/control/actuator"
	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/control/tune"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/runtime"
	"github.com/coarseid/coarseid/safety"
	"github.com/coarseid/coarseid/synthesize"
)

// disturbanceSteps is how many of the model's steps the disturbances are remembered for.
const disturbanceSteps = plant.MaxDisturbanceTaps + safety.PastTicks

// Loop is a certified controller under a supervisor, aimed at the sensors' setpoints.
// It has no clock, and is not safe for concurrent use.
type Loop struct {
	controller *runtime.Controller
	supervisor *safety.Supervisor
	watch      *safety.Watch
	sensors    []plant.Sensor
	stride     int

	setpoints []float64 // NaN for none
	wanted, u []float64 // the controller's latest wish, and what the actuators get
	gap       int       // ticks from the last reading that was believed to the next; 0 before the first
	engaged   bool      // the controller's memory follows the plant

	disturbances []string
	measured     []float64 // the latest value of each; NaN before its first
	past         feedback.History
}

// NewLoop prepares a result of Tune, or of synthesize.Load, for the signals for which it was designed.
// For a refusal, the error gives the reason and the advice.
func NewLoop(design *synthesize.Result, sensors []plant.Sensor, actuators []plant.Actuator, rules safety.Rules) (*Loop, error) {
	if design == nil {
		return nil, errors.New("there is no design; pass the result of Tune or of synthesize.Load")
	}
	if design.Certificate == nil {
		return nil, fmt.Errorf("there is no controller, since %s; %s", design.Reason, design.Advice)
	}
	actuators = withDefaults(actuators)
	if err := checkSignals(sensors, actuators, nil); err != nil {
		return nil, err
	}
	controller, err := runtime.NewController(design.Certificate, actuators)
	if err != nil {
		return nil, err
	}
	problem := design.Certificate.Problem()
	if err := checkFits(problem, sensors, actuators); err != nil {
		return nil, err
	}
	if !isSize(float64(rules.StaleTicks), rules.Tolerance, rules.CostRatio, rules.Load) {
		return nil, fmt.Errorf("the rules are %+v; each must be positive, or 0 for its default", rules)
	}
	watch, err := safety.NewWatch(design.Certificate, sensors, actuators, rules)
	if err != nil {
		return nil, err
	}
	l := &Loop{controller: controller, supervisor: safety.NewSupervisor(sensors, actuators, rules), watch: watch,
		stride: max(problem.Stride, 1), setpoints: la.Fill(len(sensors), math.NaN()),
		wanted: make([]float64, len(actuators)), u: make([]float64, len(actuators))}
	l.supervisor.Remember(l.stride)
	l.supervisor.Safe(l.wanted)
	if d := problem.Disturbances; d != nil {
		l.disturbances = d.Names
		l.measured = la.Fill(len(d.Names), math.NaN())
		l.past = feedback.NewHistory(disturbanceSteps*l.stride, len(d.Names))
	}
	if _, err := l.aim(slices.Clone(sensors)); err != nil {
		return nil, err
	}
	return l, nil
}

// checkFits refuses other signals than a problem's, where that names them.
func checkFits(p *plant.Problem, sensors []plant.Sensor, actuators []plant.Actuator) error {
	sensorNames, actuatorNames := tune.Goal{Sensors: sensors, Actuators: actuators}.Names()
	switch cycle := actuator.CommonCycle(actuators); {
	case p.Sensors != nil && !slices.Equal(p.Sensors, sensorNames), p.Actuators != nil && !slices.Equal(p.Actuators, actuatorNames):
		return fmt.Errorf("the controller was designed for the sensors %q and the actuators %q; give those, in that order", p.Sensors, p.Actuators)
	case max(p.Stride, 1)%cycle != 0:
		return fmt.Errorf("the controller acts every %d tick(s), and the relays' cycles take %d; tune again with these actuators", max(p.Stride, 1), cycle)
	}
	return nil
}

// Step takes a tick's readings, or nil if they were lost, and returns the input to send. Call it once in each period.
// The input is always fit to send, and is valid until the next call. While there is a trip it is the safe one.
// Step does not allocate unless it trips.
func (l *Loop) Step(x []float64) ([]float64, safety.Trip) {
	if l.measured != nil {
		l.past.Push(l.measured)
	}
	switch l.supervisor.Step(safety.Observation{X: x, Gap: l.gap, Driving: true, Disturbances: l.past.Rows()}) {
	case safety.Proceed:
		l.regulate(x)
	case safety.SendSafe:
		l.engaged = false
		l.supervisor.Use(nil, safety.Exciting)
		l.supervisor.Safe(l.wanted)
	case safety.Hold: // the last wish stands
	}
	if l.supervisor.Accepted() {
		l.gap = 1
	} else if l.gap > 0 {
		l.gap++
	}
	copy(l.u, l.wanted)
	l.supervisor.Clamp(l.u)
	return l.u, l.supervisor.Trip()
}

func (l *Loop) regulate(x []float64) {
	c, s := l.controller, l.supervisor
	c.Measure(l.past.Rows())
	s.Retarget(c.Follow(l.setpoints))
	if l.engaged {
		// Through lost ticks the input that acted last was held.
		c.Applied(s.Acted())
		for range l.gap - 1 {
			c.Step(nil)
			c.Applied(s.Acted())
		}
	} else {
		c.Start(s.Past())
		l.engaged = true
	}
	copy(l.wanted, c.Step(x))
	if c.Stepped() && l.stride > 1 {
		s.BeginStep()
	}
	s.Use(l.watch, safety.Regulating)
}

// Aim gives a sensor a new setpoint. If the actuators cannot hold it the loop aims anyway, and shortfall says why.
func (l *Loop) Aim(sensor string, setpoint float64) (shortfall string, err error) {
	sensors := slices.Clone(l.sensors)
	i := slices.IndexFunc(sensors, func(s plant.Sensor) bool { return s.Name == sensor })
	if i < 0 {
		names, _ := tune.Goal{Sensors: sensors}.Names()
		return "", fmt.Errorf("there is no sensor %q; name one of %q", sensor, names)
	}
	sensors[i].Setpoint = &setpoint
	if err := checkSensor(sensors[i]); err != nil {
		return "", fmt.Errorf("sensor %q: %w", sensor, err)
	}
	return l.aim(sensors)
}

func (l *Loop) aim(sensors []plant.Sensor) (shortfall string, err error) {
	shortfall, err = l.controller.Aim(sensors)
	if err != nil {
		return "", err
	}
	l.sensors = sensors
	for i, s := range sensors {
		if s.Setpoint != nil {
			l.setpoints[i] = *s.Setpoint
		}
	}
	return shortfall, nil
}

// Measure gives a disturbance's value, which is held until the next finite one. It reports whether the controller feeds that disturbance forward.
func (l *Loop) Measure(disturbance string, value float64) bool {
	k := slices.Index(l.disturbances, disturbance)
	if k < 0 || !la.Finite(value) {
		return k >= 0
	}
	// A first value is no step.
	if math.IsNaN(l.measured[k]) {
		for _, row := range l.past.Rows() {
			row[k] = value
		}
	}
	l.measured[k] = value
	return true
}

// Supervisor returns the loop's guard, to read its Warning or to Acknowledge a trip.
// After a fault that is Drift, the model no longer fits, so tune again instead.
func (l *Loop) Supervisor() *safety.Supervisor { return l.supervisor }
