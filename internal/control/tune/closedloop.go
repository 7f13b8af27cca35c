package tune

import (
	"fmt"
	"math"
	"slices"

	"github.com/coarseid/coarseid/identify"
	"github.com/coarseid/coarseid/internal/control/actuator"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
	"github.com/coarseid/coarseid/plant"
)

const (
	// An input is explained by this many lags of every signal, which covers a PID with a filter.
	controllerLags = 3
	// That takes this many samples for each unknown, and looks at no more than the last so many.
	samplesPerLag, mostJudgedSamples = 5, 20_000
	// The loop was closed if the sensors explain all but this share of the input's own surprises.
	closedShare = 0.02
	// A controller that runs faster than its log explains less. Then it is enough that this share is
	// left, if no sensor's spread is over this many times its noise.
	looseShare, heldSpread = 0.6, 3
	// A surprise is a setpoint change if it is this many times the others, and this share of the input's spread.
	kickSigmas, kickShare = 8, 0.5
	// An experiment's own dither has got through if it is over this share of the actuator's range.
	faintDither = 1e-3
)

// checkExcited refuses data from a closed loop with nothing to excite it. The input is then
// a function of the sensors' past, and least squares finds the controller's inverse and not the plant.
func (t *tuner) checkExcited() error {
	if len(t.ticks.Runs) == 0 || t.Identify.Noise > 0 {
		return nil
	}
	_, names := t.Names()
	for j, name := range names {
		s, judged := surprisesOf(t.ticks, j)
		if !judged || !t.closedBy(s, j) {
			continue
		}
		advice := "record a step test in manual, or a few large setpoint changes"
		if !t.Logged {
			advice += "; in an experiment, raise sigma"
		}
		return &identify.Refusal{
			Reason: fmt.Sprintf("the loop was closed with nothing to excite it: the sensors explain %.0f%% of what %s does, so a fit would find its controller and not the plant", 100*(1-s.left), name),
			Advice: advice,
		}
	}
	return nil
}

func (t *tuner) closedBy(s surprises, input int) bool {
	if t.ticks.Actuators != nil {
		a := t.ticks.Actuators[input]
		// An actuator's own range may be far wider than the one that its dither fills.
		return s.usual && s.left < closedShare && s.size < faintDither*min(a.Max-a.Min, actuator.SigmasPerRange*a.Sigma)
	}
	return !s.kicked && s.left < closedShare || s.left < looseShare && sensorsAreHeld(t.ticks)
}

// surprises describes what is new in an input.
type surprises struct {
	left   float64 // the share of what its own past leaves that the sensors do not explain either
	size   float64 // the standard deviation of that
	usual  bool    // it was off its limits for most of the time
	kicked bool    // a few stand out, as at setpoint changes
}

// surprisesOf regresses an input on the past, where it is off its limits. It reports false if there are too few such samples.
func surprisesOf(data plant.Data, input int) (s surprises, judged bool) {
	rows := controllerRows(data, input)
	if len(rows) == 0 || len(rows) < samplesPerLag*len(rows[0]) {
		return s, false
	}
	table := la.FromRows(rows).T()
	for i := range table.R {
		row := table.Row(i)
		la.Axpy(-la.Dot(row, la.Fill(len(row), 1))/float64(len(row)), la.Fill(len(row), 1), row)
	}
	last := table.Row(table.R - 1)
	spread := la.Col(last).Norm()
	takeOut(table, 0, controllerLags)
	own := la.Col(last).Norm()
	takeOut(table, controllerLags, table.R-1)
	left, count := la.Col(last).Norm(), math.Sqrt(float64(table.C))
	largest := max(slices.Max(last), -slices.Min(last))
	s = surprises{left: scalar.Square(left / own), size: left / count, kicked: largest*count > max(kickSigmas*left, kickShare*spread)}
	s.kicked = s.kicked || jumpsToLimit(data, input, max(kickSigmas*own, kickShare*spread)/count)
	s.usual = 2*len(rows) > min(data.Transitions(), mostJudgedSamples)
	return s, own > dependentShare*spread
}

// jumpsToLimit reports whether an input ever jumps by more than some size to one of its limits, from between them.
// A large setpoint change does that, and the regression leaves such ticks out.
func jumpsToLimit(data plant.Data, input int, size float64) bool {
	atLimit := limitTest(data, input)
	for _, run := range data.Runs {
		for t := 1; t < len(run.U); t++ {
			if atLimit(run.U[t]) && !atLimit(run.U[t-1]) && math.Abs(run.U[t][input]-run.U[t-1][input]) > size {
				return true
			}
		}
	}
	return false
}

// limitTest returns a test of whether an input is at its lowest or its highest.
func limitTest(data plant.Data, input int) func(u []float64) bool {
	low, high := math.Inf(1), math.Inf(-1)
	for _, run := range data.Runs {
		for _, u := range run.U {
			low = min(low, u[input])
			high = max(high, u[input])
		}
	}
	return func(u []float64) bool { return u[input] == low || u[input] == high }
}

// dependentShare of a signal's size is rounding error.
const dependentShare = 1e-9

// takeOut removes the directions of some rows from all later ones, by Gram-Schmidt.
func takeOut(table la.Mat, first, end int) {
	largest := table.ViewRows(first, end).Norm()
	for i := first; i < end; i++ {
		row := table.Row(i)
		size := la.Col(row).Norm()
		if size <= dependentShare*largest {
			continue
		}
		for k := i + 1; k < table.R; k++ {
			la.Axpy(-la.Dot(row, table.Row(k))/(size*size), row, table.Row(k))
		}
	}
}

// controllerRows lists an input's own past, the sensors' present and past, and the input, at the latest ticks.
func controllerRows(data plant.Data, input int) (rows [][]float64) {
	atLimit := limitTest(data, input)
	for _, run := range slices.Backward(data.Runs) {
		for t := min(len(run.U), len(run.X)) - 1; t >= controllerLags && len(rows) < mostJudgedSamples; t-- {
			if slices.ContainsFunc(run.U[t-controllerLags:t+1], atLimit) {
				continue
			}
			var row []float64
			for _, u := range run.U[t-controllerLags : t] {
				row = append(row, u[input])
			}
			rows = append(rows, append(append(row, slices.Concat(run.X[t-controllerLags:t+1]...)...), run.U[t][input]))
		}
	}
	return rows
}

// sensorsAreHeld reports whether no sensor moves by much more than its noise.
func sensorsAreHeld(data plant.Data) bool {
	for i, first := range data.Runs[0].X[0] {
		var sum, squares, changes, count float64
		for _, run := range data.Runs {
			for t := 1; t < len(run.X); t++ {
				sum += run.X[t][i] - first
				squares += scalar.Square(run.X[t][i] - first)
				changes += scalar.Square(run.X[t][i] - run.X[t-1][i])
				count++
			}
		}
		// The changes of white noise have twice its variance.
		if squares-sum*sum/count > heldSpread*heldSpread*changes/2 {
			return false
		}
	}
	return true
}
