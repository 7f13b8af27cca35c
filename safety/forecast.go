package safety

import (
	"math"

	"github.com/coarseid/coarseid/internal/numeric/la"
)

const (
	// A reading is odd if it misses the forecast by this many standard deviations.
	gateSigmas = 8
	// motionShare of a predicted move may be wrong: real plants are not quite linear.
	motionShare = 0.25
	// A move may be wrong by this many times that share before the reading is odd.
	gateMotions = 2
	// A forecast that rests on an earlier one, after a gap, is this many times as uncertain.
	roughWidening = 2
)

// forecast is what one sensor's next reading should be.
type forecast struct {
	value  float64
	bias   float64 // what a steady load adds to it
	trend  float64 // and what it adds if the last error is repeated, as while a load builds up
	sigma  float64 // the spread to expect, model error included
	motion float64 // the move to expect
	gate   float64 // a larger miss raises doubt
}

// start takes the state from the plant's past. Before that, the plant is taken to have rested.
//
// The past is played through, so that the free run knows what the inputs have not caused. A refill is then
// over once it has happened, and does not come out of the model's filters later as a load.
func (w *Watch) start(readings, inputs [][]float64) {
	if w.strider != nil {
		readings, inputs = w.strider.Restart(readings, inputs)
	}
	oldest := min(len(readings), PastTicks) - 1
	w.layout.Rest(w.regressor[:w.states], readings[oldest], w.restingInput(readings[oldest]))
	w.started = true
	w.rough = 0
	w.freeRun.restart()
	clear(w.residuals) // The load that they show may have gone.
	for age := oldest - 1; age >= 0; age-- {
		w.predictAt(age, inputs[age], 1)
		w.runFree(reading{readings[age], 1})
		w.take(readings[age])
	}
	w.forecasted = false
	w.warming = max(w.layout.History()-oldest, 0)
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
func (w *Watch) predict(u []float64, gap int) { w.predictAt(0, u, gap) }

// predictAt is predict for a reading that is so many steps old.
func (w *Watch) predictAt(age int, u []float64, gap int) {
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
		if w.measured != nil {
			w.measured.AddEffect(w.ahead[:len(w.next)], age+gap-1-step)
		}
	}
	widen := w.tolerance * float64(gap)
	if w.rough > 0 {
		widen *= roughWidening
	}
	for i := range w.next {
		f := &w.next[i]
		f.value = w.ahead[i]
		noise, modelError := widen*w.scales[i].noise, widen*w.scales[i].lever*leverage
		f.sigma = noise + modelError
		f.bias = float64(gap) * w.residuals[i].mean
		f.trend = float64(gap) * w.residuals[i].last
		f.motion = math.Abs(f.value + f.bias - w.regressor[i])
		// The model's error grows without bound far from its data, and must not let an error code through.
		f.gate = gateSigmas*noise + min(gateSigmas*modelError, w.scales[i].ordinary) + gateMotions*motionShare*w.tolerance*f.motion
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

// measure takes this tick's measured disturbances.
func (w *Watch) measure(past [][]float64) {
	if w != nil && w.measured != nil {
		w.measured.Past = past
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
	w.take(y)
	w.readings++
	w.warming = max(w.warming-1, 0)
	w.rough = max(w.rough-1, 0)
}

// take moves the state on to the reading that was forecast.
func (w *Watch) take(y []float64) {
	copy(w.regressor, w.ahead)
	copy(w.regressor, y)
}

// runFree moves the free run on to the reading that was forecast, and finds the loads that explain it.
func (w *Watch) runFree(r reading) {
	state := w.freeRun.state.V
	for i := range w.loads {
		w.loads[i] = -max(1-float64(r.gap)*w.scales[i].decay, 0) * state[i]
	}
	for range r.gap {
		w.freeRun.step(w.freeRun.noInput)
	}
	for i, x := range r.x {
		state[i] += x - w.next[i].value
		w.loads[i] += state[i]
	}
}

// dropForecast makes the watch start afresh from this tick's reading.
func (w *Watch) dropForecast() {
	if w != nil {
		w.forecasted = false
	}
}
