package safety

import (
	"errors"
	"time"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/control/layout"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

// Directions in which the inputs act less than this share of their strongest are ignored.
const rankTolerance = 1e-6

// Watch follows a certified model beside the plant, from readings and inputs alone.
// It holds the state of the monitors that need that model, and serves one supervisor.
type Watch struct {
	layout        layout.Layout // without the integrators
	states        int           // in the layout
	sensorHistory int           // the predictions that one wrong reading upsets
	inputDelay    int
	stride        int
	stepInDays    float64 // 0 if the period is not known
	forLoads      bool
	swingsTell    bool               // whether the feedback does harm, since it holds the sensors to their targets on a plant that is not unstable
	tracked       []int              // the sensors that it holds
	strider       *feedback.Strider  // nil without a stride
	measured      *feedback.Measured // nil without disturbances
	input         []float64          // that acted in the latest step
	tolerance     float64
	theta         [][]float64 // the sensors' rows of [A B]
	set           [][]float64 // the set's D
	origin        []float64   // an equilibrium, as a regressor
	mean          []float64   // the regressor at which the model is surest
	holding       la.Mat      // the change of the steady inputs for a change of the sensors
	scales        []scales
	hasShadows    bool

	regressor      []float64 // at the last good reading
	ahead, centred []float64 // the regressor at the forecast, and scratch
	started        bool      // regressor holds a reading
	warming        int       // ticks until it holds only real readings, after a start
	rough          int       // and until it holds no forecast, after a gap
	forecasted     bool      // next is for this tick's reading
	readings       int       // since the duty began
	next           []forecast

	residuals []residual
	stills    []still
	freeRun   freeRun
	loads     []float64 // that explain the latest reading, as a move per step
	cost      cost
	swings    []swing
}

// NewWatch prepares to hold a plant to a certificate's model and cost. That takes too
// long for a fast tick, which should only hand the result to Supervisor.Use.
func NewWatch(c *Certificate, sensors []plant.Sensor, actuators []plant.Actuator, r Rules) (*Watch, error) {
	if c.ID() == "" {
		return nil, errors.New("the certificate was not issued by Certify")
	}
	p := c.problem
	whole := feedback.LayoutOf(&p.Model)
	if whole.Sensors != len(sensors) || whole.Inputs != len(actuators) {
		return nil, errOtherSignals
	}
	r = r.withDefaults()
	l, theta := feedback.Untracked(&p.Model)
	m, steady := l.Sensors, feedback.Steady(&p.Model)
	w := &Watch{
		layout:        l,
		states:        l.States(),
		sensorHistory: l.SensorHistory(),
		inputDelay:    p.InputDelay,
		stride:        max(p.Stride, 1),
		stepInDays:    time.Duration(p.Period).Hours() / 24,
		forLoads:      p.Loads != nil,
		measured:      feedback.NewMeasured(&p.Model),
		input:         make([]float64, l.Inputs),
		tolerance:     r.Tolerance,
		theta:         theta.Rows(),
		origin:        feedback.Resting(l, p.X0, p.U0),
		mean:          feedback.Resting(l, nil, nil),
		holding:       la.Mul(la.Pinv(steady.CopyCols(m, steady.C), rankTolerance), steady.CopyCols(0, m)).Scale(-1),
		regressor:     make([]float64, theta.C),
		ahead:         make([]float64, theta.C),
		centred:       make([]float64, theta.C),
		next:          make([]forecast, m),
		residuals:     make([]residual, m),
		stills:        make([]still, m),
		freeRun:       newFreeRun(l, theta),
		loads:         make([]float64, m),
		cost:          newCost(c, m, actuators, r.CostRatio),
		swings:        make([]swing, l.Inputs),
	}
	if w.stride > 1 {
		w.strider = feedback.NewStrider(w.stride, m, l.Inputs, PastTicks)
	}
	if p.Mean != nil {
		w.mean = feedback.Resting(l, p.Mean[:m], p.Mean[m:])
	}
	switch {
	case p.E != nil:
		w.set = la.FromRows(p.D).Pick(nil, l.RegressorIn(whole)).Rows()
	case p.EpsA != nil:
		w.set = la.Diag(append(la.Fill(w.states, *p.EpsA), la.Fill(l.Inputs, *p.EpsB)...)).Rows()
	}
	w.scales = measureScales(p, &w.freeRun, actuators)
	for i := range w.scales {
		w.scales[i].ordinary = ordinaryShare * rangeOf(&sensors[i])
	}
	w.allowGaps(sensors, r)
	w.allowBands(sensors, actuators)
	w.tracked = whole.Tracked
	w.swingsTell = w.forLoads && len(w.tracked) > 0 && w.freeRun.radius <= feedback.MarginalRadius
	return w, nil
}

var errOtherSignals = errors.New("the certificate is for other signals than the supervisor's")

// NameDisturbances says what the rows of Observation.Disturbances hold. By default they are the model's disturbances, in its order.
func (w *Watch) NameDisturbances(names []string) {
	if w.measured != nil {
		w.measured.Name(names)
	}
}

// Watch makes the supervisor hold the plant to a certificate's model and cost,
// about the equilibrium x, u. A nil certificate ends that.
func (s *Supervisor) Watch(c *Certificate, duty Duty, x, u []float64) error {
	s.Use(nil, duty)
	if c == nil {
		return nil
	}
	w, err := NewWatch(c, s.sensors, s.actuators, s.rules)
	if err != nil {
		return err
	}
	if len(x) != len(s.sensors) || len(u) != len(s.actuators) {
		return errOtherSignals
	}
	s.Retarget(x, u)
	s.Use(w, duty)
	return nil
}

// Use sets the watch and the duty, about the target of the last Retarget. The watch is nil where
// no certified controller drives. A change restarts the monitors of the model's fit and of the
// cost. What speaks for a runaway is kept from one model to the next.
func (s *Supervisor) Use(w *Watch, duty Duty) {
	if w == nil && duty < Exciting {
		duty = Exciting
	}
	if duty != Steering {
		s.lag = 0
	}
	if w == s.watch && duty == s.duty {
		return
	}
	if w != s.watch {
		s.late.share = 0
		s.forgetPush()
	}
	if duty == Holding {
		s.forgetPush() // the plant may go anywhere before the next push
	}
	if w == nil || duty != Regulating {
		s.forgetWaves()
	}
	if w == nil {
		clear(s.shadows)
		clear(s.waits)
	} else {
		s.Remember(w.stride)
		w.restart(s, duty)
	}
	s.watch = w
	s.duty = duty
}

func (w *Watch) restart(s *Supervisor, duty Duty) {
	if w != s.watch {
		w.started = false
		w.forecasted = false
		if s.Accepted() {
			w.start(s.Past())
		}
	}
	w.readings = 0
	clear(w.residuals)
	clear(w.stills)
	clear(w.swings)
	w.cost.restart(s.target, duty != Regulating)
}
