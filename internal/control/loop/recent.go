package loop

import (
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/runtime"
	"github.com/coarseid/coarseid/safety"
)

const (
	// A move is over after this many of the closed loop's time constants, within these bounds in steps.
	moveTimeConstants, shortestMove, longestMove = 3, 10, 100
	// A window gives way to the next after at most this many such moves. It then holds enough for a steady mean.
	movesInWindow = 10
	// A design for loads settles in tens of steps, though its model keeps slower poles, so it has a fixed move and window.
	loadsMove, loadsWindow = 30, 60
)

// recent measures how the loop has done lately, in terms that can be set beside the design's predictions.
//
// It keeps two windows that overlap, and reports the older. So a load's transient is forgotten whole after
// two windows at most, where a fading average would show it for thousands of ticks.
type recent struct {
	q, r         plant.Matrix
	move, window int // in steps

	older, newer window
	steps        int       // since the restart
	calm         int       // steps since the reference last moved, but for those with every actuator at a limit
	reference    []float64 // at the latest tick
}

// window sums one stretch of ticks.
type window struct {
	ticks, steps int
	squares      []float64 // of each sensor's error
	cost         float64
	state, input []float64 // about the controller's moving target
	hasMove      bool
}

func newRecent(c *safety.Certificate, sensors int) *recent {
	p := c.Problem()
	r := &recent{q: p.Q, r: p.R, move: loadsMove, window: loadsWindow, reference: make([]float64, sensors)}
	if p.Loads == nil {
		r.move = int(min(max(moveTimeConstants/(1-la.Radius(c.Poles())), shortestMove), longestMove))
		r.window = movesInWindow * r.move
	}
	for _, w := range []*window{&r.older, &r.newer} {
		*w = window{squares: make([]float64, sensors), state: make([]float64, len(p.Q)), input: make([]float64, len(p.R))}
	}
	r.restart()
	return r
}

// restart forgets all, at a start or a new setpoint.
func (r *recent) restart() {
	r.steps = 0
	r.calm = 0
	r.older.empty(true)
	r.newer.empty(true)
}

func (w *window) empty(hasMove bool) {
	clear(w.squares)
	clear(w.state)
	clear(w.input)
	*w = window{squares: w.squares, state: w.state, input: w.input, hasMove: hasMove}
}

// addTick takes a reading. A sensor whose reference is NaN is measured about its target.
func (r *recent) addTick(x, reference, target []float64) {
	if !slices.EqualFunc(reference, r.reference, sameReference) {
		copy(r.reference, reference)
		r.calm = 0
		r.older.hasMove = true
		r.newer.hasMove = true
	}
	for _, w := range [...]*window{&r.older, &r.newer} {
		w.ticks++
		for i, wanted := range reference {
			if math.IsNaN(wanted) {
				wanted = target[i]
			}
			w.squares[i] += scalar.Square(x[i] - wanted)
		}
	}
}

func sameReference(a, b float64) bool { return a == b || math.IsNaN(a) && math.IsNaN(b) }

// addStep takes a step of the controller. limited says that every actuator is at a limit.
func (r *recent) addStep(c *runtime.Controller, limited bool) {
	cost := c.Cost()
	state, input := c.Deviation()
	for _, w := range [...]*window{&r.older, &r.newer} {
		w.steps++
		w.cost += cost
		la.Axpy(1, state, w.state)
		la.Axpy(1, input, w.input)
	}
	r.steps++
	if !limited {
		r.calm++
	}
	// The windows start short, so that the first move is soon out of them.
	if r.newer.steps >= min(max(r.steps/2, r.move), r.window) {
		r.older, r.newer = r.newer, r.older
		r.newer.empty(r.calm < r.move)
	}
}

// cost returns the mean stage cost about the window's own mean. A steady load shifts
// the inputs and the integrators by a constant, so it adds nothing. It is nil before the first step.
func (r *recent) cost() *float64 {
	w := &r.older
	n := float64(w.steps)
	cost := w.cost/n - (quadratic(r.q, w.state)+quadratic(r.r, w.input))/(n*n)
	if !la.Finite(cost) {
		return nil
	}
	return new(max(cost, 0))
}

func quadratic(weight plant.Matrix, v []float64) (sum float64) {
	for i, row := range weight {
		if row[i] != 0 {
			sum += v[i] * la.Dot(row, v)
		}
	}
	return sum
}

// scatter returns each sensor's RMS error, or nil before the first tick.
func (r *recent) scatter() []float64 {
	var rms []float64
	for _, squares := range r.older.squares {
		rms = append(rms, math.Sqrt(squares/float64(r.older.ticks)))
	}
	if !la.Finite(rms...) {
		return nil
	}
	return rms
}

// noteRecent adds a tick at which the current controller drove without dither.
func (l *Loop) noteRecent() {
	d := l.current
	d.recent.addTick(l.reading.X, l.reference, l.output.target)
	if !d.Stepped() {
		return
	}
	limited := true
	for j, u := range l.output.feedback {
		a := &l.goal.Actuators[j]
		limited = limited && (u <= a.Min || u >= a.Max)
	}
	d.recent.addStep(d.Controller, limited)
}
