package identify

import (
	"fmt"
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/control/layout"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

// A signal has moved once it differs from its first value by more than rounding error.
const (
	relativeRounding = 1e-12
	absoluteRounding = 1e-60
)

// series is the data with each signal centred and scaled to unit spread.
type series struct {
	Options
	data         plant.Data
	m, p         int      // sensors, and inputs: the actuators and then any disturbances
	offset       int      // 1 with a constant term, else 0
	runs         []la.Mat // a row per sample: the sensors, then the input from then on
	names        []string
	mean, spread []float64
}

func newSeries(data plant.Data, o Options) (*series, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	data, err := withTransitions(data)
	if err != nil {
		return nil, err
	}
	data, o, err = joinDisturbances(data, o)
	if err != nil {
		return nil, err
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
		run, err := s.samplesOf(r)
		if err != nil {
			return nil, fmt.Errorf("run %d: %w", i+1, err)
		}
		s.runs = append(s.runs, run)
	}
	if err := s.checkMovement(); err != nil {
		return nil, err
	}
	s.standardise()
	return s, nil
}

// withTransitions leaves out the runs that hold no transition, and refuses data that have no others.
func withTransitions(data plant.Data) (plant.Data, error) {
	data.Runs = slices.DeleteFunc(slices.Clone(data.Runs), func(r plant.Run) bool { return r.Transitions() == 0 })
	if len(data.Runs) == 0 {
		return data, &Refusal{
			Reason:          "the data hold no two consecutive samples",
			Advice:          "check that samples arrive at every tick, and that k counts up by one",
			AboutExperiment: true,
		}
	}
	return data, nil
}

// samplesOf checks a run, and returns its samples. The last one repeats the last input.
func (s *series) samplesOf(r plant.Run) (la.Mat, error) {
	steps := r.Transitions()
	if err := r.X.Check("X", steps+1, s.m); err != nil {
		return la.Mat{}, err
	}
	if err := r.U[:min(steps, len(r.U))].Check("U", steps, s.p); err != nil {
		return la.Mat{}, err
	}
	run := la.New(steps+1, s.m+s.p)
	for t, x := range r.X {
		copy(run.Row(t), x)
		copy(run.Row(t)[s.m:], r.U[min(t, steps-1)])
	}
	return run, nil
}

// named returns the names if there are n of them, and otherwise numbers the prefix.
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

// checkMovement refuses data in which a signal never changes.
func (s *series) checkMovement() error {
	first := s.runs[0].Row(0)
	moved := make([]bool, s.m+s.p)
	s.eachSample(func(row []float64) {
		for j, v := range row {
			moved[j] = moved[j] || math.Abs(v-first[j]) > relativeRounding*math.Abs(v)+absoluteRounding
		}
	})
	still := slices.Index(moved, false)
	switch {
	case still >= s.m:
		return &Refusal{
			Reason:          fmt.Sprintf("actuator %s never moves from %g, so its effect cannot be learnt", s.names[still], first[still]),
			Advice:          "vary it during the experiment, or leave it out",
			AboutExperiment: true,
		}
	case still >= 0:
		return &Refusal{
			Reason:          fmt.Sprintf("sensor %s reads %g throughout", s.names[still], first[still]),
			Advice:          "check that it is connected and that the actuators affect it, excite harder, or leave it out",
			AboutExperiment: true,
		}
	}
	return nil
}

// standardise scales each signal to unit spread. With a constant term, it centres the signal first.
func (s *series) standardise() {
	s.mean = make([]float64, s.m+s.p)
	s.spread = make([]float64, s.m+s.p)
	count := float64(s.data.Transitions() + len(s.runs))
	if !s.NoOffset {
		s.eachSample(func(row []float64) {
			for j, v := range row {
				s.mean[j] += v / count
			}
		})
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
}

func (s *series) shapeOf(o Order) layout.Layout {
	return layout.Layout{Sensors: s.m, Inputs: s.p, Lags: o.Lags, InputLags: o.InputLags}
}

func (s *series) sensorNames() []string { return s.names[:s.m] }

func (s *series) actuatorNames() []string { return s.names[s.m:] }
