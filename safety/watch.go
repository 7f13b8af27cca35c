package safety

import (
	"errors"
	"math"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/control/layout"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

const (
	// A reading is odd if it misses the forecast by this many standard deviations.
	gateSigmas = 8
	// motionShare of a predicted move may be wrong: real plants are not quite linear.
	motionShare = 0.25
	// Directions in which the inputs act less than this share of their strongest are ignored.
	rankTolerance = 1e-6
)

// Watch follows a certified model beside the plant, from readings and inputs alone.
// It holds the state of the monitors that need that model, and serves one supervisor.
type Watch struct {
	layout        layout.Layout // without the integrators
	states        int           // in the layout
	sensorHistory int           // the predictions that one wrong reading upsets
	inputDelay    int
	stride        int
	forLoads      bool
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

	regressor      []float64   // at the last good reading
	ahead, centred []float64   // the regressor at the forecast, and scratch
	past           [][]float64 // scratch for a start
	started        bool        // regressor holds a reading
	warming        int         // ticks until it holds only real readings, after a start
	rough          int         // and until it holds no forecast, after a gap
	forecasted     bool        // next is for this tick's reading
	readings       int         // since the duty began
	next           []forecast

	residuals []residual
	stills    []still
	freeRun   freeRun
	cost      cost
	swings    []swing
}

// forecast is what one sensor's next reading should be.
type forecast struct {
	value  float64
	bias   float64 // what a steady load adds to it
	trend  float64 // and what it adds if the last error is repeated, as while a load builds up
	sigma  float64 // the spread to expect, model error included
	motion float64 // the move to expect
	gate   float64 // a larger miss raises doubt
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
		past:          make([][]float64, 0, l.History()+1),
		next:          make([]forecast, m),
		residuals:     make([]residual, m),
		stills:        make([]still, m),
		freeRun:       newFreeRun(l, theta),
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
	w.allowGaps(sensors, r)
	return w, nil
}

var errOtherSignals = errors.New("the certificate is for other signals than the supervisor's")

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
	if w == nil {
		clear(s.shadows)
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

// start takes the state from the plant's past. Before that, the plant is taken to have rested.
func (w *Watch) start(readings, inputs [][]float64) {
	if w.strider != nil {
		readings, inputs = w.strider.Restart(readings, inputs)
	}
	if len(readings) <= w.layout.History() {
		w.past = append(append(w.past[:0], inputs[:len(readings)-1]...), w.restingInput(readings[len(readings)-1]))
		inputs = w.past
	}
	w.layout.Recall(w.regressor[:w.states], readings, inputs)
	w.started = true
	w.warming = max(w.layout.History()+1-len(readings), 0)
	w.rough = 0
	w.freeRun.restart()
}

// restingInput returns the input that would hold the plant at y, in scratch space.
func (w *Watch) restingInput(y []float64) []float64 {
	n := w.states
	deviation, u := w.centred[:len(y)], w.centred[n:]
	copy(deviation, y)
	la.Axpy(-1, w.origin[:len(y)], deviation)
	copy(u, w.origin[n:])
	return la.Col(u).AddApplied(w.holding, la.Col(deviation)).V
}

// predicts reports whether there is a forecast for this tick that rests on real readings alone.
func (w *Watch) predicts() bool { return w != nil && w.forecasted && w.warming == 0 }

// predictsTicks is predicts for a model whose step is one tick.
func (w *Watch) predictsTicks() bool { return w.predicts() && w.strider == nil }

// predict forecasts the reading gap ticks after the last good one, under the input u.
func (w *Watch) predict(u []float64, gap int) {
	w.forecasted = gap > 0 && w.started
	if !w.forecasted {
		return
	}
	n := w.states
	copy(w.ahead, w.regressor)
	copy(w.ahead[n:], u)
	copy(w.input, u)
	leverage := w.leverage()
	for step := range gap {
		w.centre(w.origin)
		w.layout.Shift(la.Col(w.ahead[:n]), la.Col(u))
		for i, row := range w.theta {
			w.ahead[i] = w.origin[i] + la.Dot(row, w.centred)
		}
		w.addDisturbances(gap - 1 - step)
	}
	widen := w.tolerance * float64(gap)
	if w.rough > 0 {
		widen *= 2
	}
	for i := range w.next {
		f := &w.next[i]
		f.value = w.ahead[i]
		f.sigma = widen * (w.scales[i].noise + w.scales[i].lever*leverage)
		f.bias = float64(gap) * w.residuals[i].mean
		f.trend = float64(gap) * w.residuals[i].last
		f.motion = math.Abs(f.value + f.bias - w.regressor[i])
		f.gate = gateSigmas*f.sigma + 2*motionShare*w.tolerance*f.motion
	}
	if gap > 1 {
		w.rough = w.sensorHistory
	}
}

// leverage is ‖D z‖ for the regressor z about the data's mean. The model's error grows with it.
func (w *Watch) leverage() float64 {
	w.centre(w.mean)
	sum := 0.0
	for _, row := range w.set {
		v := la.Dot(row, w.centred)
		sum += v * v
	}
	return math.Sqrt(sum)
}

func (w *Watch) centre(about []float64) {
	for i, v := range w.ahead {
		w.centred[i] = v - about[i]
	}
}

// stepOf returns the step of the model that ends with a believed tick. It is empty if none does.
func (w *Watch) stepOf(tick reading, acted []float64) reading {
	switch {
	case w == nil:
		return reading{}
	case w.strider == nil:
		return tick
	case tick.gap == 0 || !w.started:
		w.forecasted = false
		return reading{x: tick.x}
	}
	ended := false
	for lost := tick.gap - 1; lost > 0; lost-- {
		ended = w.strider.Add(nil, acted) || ended
	}
	ended = w.strider.Add(tick.x, acted) || ended
	if !ended {
		return reading{}
	}
	if !la.Finite(w.strider.Reading...) {
		copy(w.strider.Reading, tick.x)
	}
	w.predict(w.strider.Input, 1)
	return reading{x: w.strider.Reading, gap: 1}
}

// advance takes a believed reading, once the monitors have seen it.
func (w *Watch) advance(y []float64, h *history) {
	if !w.forecasted {
		w.start(h.past.Rows(), h.acted.Rows())
		return
	}
	copy(w.regressor, w.ahead)
	copy(w.regressor, y)
	w.readings++
	w.warming = max(w.warming-1, 0)
	w.rough = max(w.rough-1, 0)
}

// dropForecast makes the watch start afresh from this tick's reading.
func (w *Watch) dropForecast() {
	if w != nil {
		w.forecasted = false
	}
}
