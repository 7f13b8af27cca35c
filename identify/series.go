package identify

import (
	"fmt"
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/control/layout"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

// series is the data with each signal centred and scaled to unit spread.
type series struct {
	Options
	data         plant.Data
	m, p         int      // sensors and actuators
	offset       int      // 1 with a constant term, else 0
	runs         []la.Mat // a row per sample: the sensors, then the input from then on
	names        []string
	mean, spread []float64
}

func newSeries(data plant.Data, o Options) (*series, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	data.Runs = slices.DeleteFunc(slices.Clone(data.Runs), func(r plant.Run) bool { return r.Transitions() == 0 })
	if len(data.Runs) == 0 {
		return nil, &Refusal{"the data hold no two consecutive samples", "check that samples arrive at every tick, and that k counts up by one", false}
	}
	s := &series{Options: o, data: data, m: data.Runs[0].X.Cols(), p: data.Runs[0].U.Cols(), offset: 1}
	if s.m < 1 || s.m > plant.MaxStates || s.p < 1 || s.p > plant.MaxInputs {
		return nil, fmt.Errorf("the data have %d sensors and %d actuators; the limits are 1 to %d and 1 to %d", s.m, s.p, plant.MaxStates, plant.MaxInputs)
	}
	if o.NoOffset {
		s.offset = 0
	}
	if data.Actuators != nil && len(data.Actuators) != s.p {
		return nil, fmt.Errorf("the data have %d inputs but describe %d actuators", s.p, len(data.Actuators))
	}
	s.names = slices.Concat(named(o.Sensors, "x", s.m), named(o.Actuators, "u", s.p))
	for i, r := range data.Runs {
		steps := r.Transitions()
		if err := r.X.Check("X", steps+1, s.m); err != nil {
			return nil, fmt.Errorf("run %d: %w", i+1, err)
		}
		if err := r.U[:min(steps, len(r.U))].Check("U", steps, s.p); err != nil {
			return nil, fmt.Errorf("run %d: %w", i+1, err)
		}
		run := la.New(steps+1, s.m+s.p)
		for t, x := range r.X {
			copy(run.Row(t), x)
			copy(run.Row(t)[s.m:], r.U[min(t, steps-1)])
		}
		s.runs = append(s.runs, run)
	}
	return s, s.standardise()
}

func named(names []string, prefix string, n int) []string {
	if len(names) != n {
		names = make([]string, n)
		for i := range names {
			names[i] = fmt.Sprint(prefix, i+1)
		}
	}
	return names
}

func (s *series) eachSample(f func(row []float64)) {
	for _, run := range s.runs {
		for t := range run.R {
			f(run.Row(t))
		}
	}
}

func (s *series) standardise() error {
	s.mean, s.spread = make([]float64, s.m+s.p), make([]float64, s.m+s.p)
	first, moved := slices.Clone(s.runs[0].Row(0)), make([]bool, s.m+s.p)
	count := float64(s.data.Transitions() + len(s.runs))
	s.eachSample(func(row []float64) {
		for j, v := range row {
			s.mean[j] += float64(s.offset) * v / count
			moved[j] = moved[j] || math.Abs(v-first[j]) > 1e-12*math.Abs(v)+1e-60
		}
	})
	switch j := slices.Index(moved, false); {
	case j >= s.m:
		return &Refusal{fmt.Sprintf("actuator %s never moves from %g, so its effect cannot be learnt", s.names[j], first[j]),
			"vary it during the experiment, or leave it out", false}
	case j >= 0:
		return &Refusal{fmt.Sprintf("sensor %s reads %g throughout", s.names[j], first[j]),
			"check that it is connected and that the actuators affect it, excite harder, or leave it out", false}
	}
	s.eachSample(func(row []float64) {
		for j := range row {
			row[j] -= s.mean[j]
			s.spread[j] += row[j] * row[j] / count
		}
	})
	for j, v := range s.spread {
		s.spread[j] = math.Sqrt(v)
	}
	s.eachSample(func(row []float64) {
		for j := range row {
			row[j] /= s.spread[j]
		}
	})
	return nil
}

func (s *series) shapeOf(o Order) layout.Layout {
	return layout.Layout{Sensors: s.m, Inputs: s.p, Lags: o.Lags, InputLags: o.InputLags}
}

// history is the number of a run's first samples that only serve as the past of later ones.
func history(shape layout.Layout) int { return max(shape.Lags, shape.InputLags) - 1 }

// regressor writes [state; input] at tick t of a run into z.
func regressor(z []float64, run la.Mat, t int, shape layout.Layout) {
	m := shape.Sensors
	for lag := range shape.Lags {
		z = z[copy(z, run.Row(t - lag)[:m]):]
	}
	for lag := 1; lag < shape.InputLags; lag++ {
		z = z[copy(z, run.Row(t - lag)[m:]):]
	}
	copy(z, run.Row(t)[m:])
}

// rows counts the transitions that have the given history behind them.
func rows(runs []la.Mat, history int) (n int) {
	for _, run := range runs {
		n += max(run.R-1-history, 0)
	}
	return n
}

// gram returns Σ vvᵀ over the transitions, v = [1; state; input; next sensors].
// The 1 is there only with a constant term.
func (s *series) gram(runs []la.Mat, shape layout.Layout) la.Mat {
	width := s.offset + shape.States() + s.p + s.m
	gram, chunk, used := la.New(width, width), la.New(64, width), 0
	flush := func() {
		gram.AddTMul(1, chunk.ViewRows(0, used), chunk.ViewRows(0, used))
		used = 0
	}
	for _, run := range runs {
		for t := history(shape); t+1 < run.R; t++ {
			v := chunk.Row(used)
			v[0] = 1
			regressor(v[s.offset:], run, t, shape)
			copy(v[width-s.m:], run.Row(t+1))
			if used++; used == chunk.R {
				flush()
			}
		}
	}
	flush()
	return gram
}
