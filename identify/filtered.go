package identify

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/control/layout"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
	"github.com/coarseid/coarseid/plant"
)

// A fit on increments takes its constant term from the mean error of the last so many samples.
const levelSamples = 30

// filteredFit is a model with a Structure for each sensor. Its fit holds the whole, on the filters' states.
type filteredFit struct {
	*fit
	sensors []*sensorFit
}

// sensorFit is one sensor's regression, in the series' scaled units.
type sensorFit struct {
	Structure
	columns   []column  // the regressors, without any constant
	slopes    []float64 // their coefficients
	constant  float64
	factor    la.Cholesky // of their Gram matrix, about their means
	sigma     float64
	samples   int
	dof       int
	residuals [][]float64 // for each run; they end with it
	place     la.Mat      // gives the regressors from the model's state and inputs
}

// fitStructures is Fit for Options.Structures.
func (s *series) fitStructures(ctx context.Context) (*Estimate, error) {
	if err := s.checkStructures(); err != nil {
		return nil, err
	}
	f, err := s.fitFiltered(s.runs, s.Structures)
	if err != nil {
		return nil, err
	}
	e := &Estimate{Diagnostics: f.diagnoseFiltered()}
	if err := e.Diagnostics.Objection(); err != nil && !s.Unchecked {
		return nil, err
	}
	e.Model = f.filteredModel(f.bootstrapFiltered(ctx, e))
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return e, validated(&e.Model)
}

func (s *series) fitFiltered(runs []la.Mat, structures []Structure) (*filteredFit, error) {
	shape := s.filteredShape(structures)
	if shape.States()+s.m > plant.MaxStates {
		return nil, fmt.Errorf("the filters make %d states, which with integrators is past the limit of %d; use a longer tick", shape.States(), plant.MaxStates)
	}
	f := &filteredFit{fit: &fit{
		series:   s,
		shape:    shape,
		theta:    la.New(s.m, shape.States()+s.p),
		constant: la.New(s.m, s.offset),
		noise:    la.New(s.m, s.m),
		count:    math.MaxInt,
	}}
	for i, st := range structures {
		own, err := s.fitSensor(runs, i, st)
		if err != nil {
			return nil, err
		}
		own.place = placement(shape, own)
		f.sensors = append(f.sensors, own)
		f.theta.ViewRows(i, i+1).AddTMul(1, la.Col(own.slopes), own.place)
		if !s.NoOffset {
			f.constant.Set(i, 0, own.constant)
		}
		f.noise.Set(i, i, own.sigma)
		f.count = min(f.count, own.samples)
	}
	return f, nil
}

// filteredShape has a filter for each signal, delay and pole that some sensor needs.
func (s *series) filteredShape(structures []Structure) layout.Layout {
	shape := layout.Layout{Sensors: s.m, Inputs: s.p, Lags: 1, InputLags: 1}
	need := func(st Structure, signal, delay int) {
		shape.InputLags = max(shape.InputLags, delay+1)
		if i := findFilter(shape, signal, delay, st.Pole); i >= 0 {
			shape.Filters[i].Stages = max(shape.Filters[i].Stages, st.Order)
		} else {
			shape.Filters = append(shape.Filters, layout.Filter{Signal: signal, Delay: delay, Stages: st.Order, Pole: st.Pole})
		}
	}
	for i, st := range structures {
		need(st, i, 0)
		for j, delay := range st.Delays {
			need(st, s.m+j, delay)
		}
	}
	return shape
}

func findFilter(shape layout.Layout, signal, delay int, pole float64) int {
	return slices.IndexFunc(shape.Filters, func(f layout.Filter) bool { return f.Signal == signal && f.Delay == delay && f.Pole == pole })
}

// placement returns a sensorFit's place in a layout.
func placement(shape layout.Layout, own *sensorFit) la.Mat {
	place := la.New(len(own.columns), shape.States()+shape.Inputs)
	for i, c := range own.columns {
		filter := findFilter(shape, c.signal, c.delay, own.Pole)
		if c.kind == sensorColumn {
			place.Set(i, shape.Stage(filter, c.stage-1), 1-own.Pole)
			place.Set(i, shape.Stage(filter, c.stage), own.Pole)
		} else {
			place.Set(i, shape.Stage(filter, c.stage), 1)
		}
	}
	return place
}

// fitSensor is least squares, with each run's transients as further unknowns.
func (s *series) fitSensor(runs []la.Mat, sensor int, st Structure) (*sensorFit, error) {
	columns, skip := s.columnsOf(sensor, st), slices.Max(st.Delays)
	last := len(columns) - 1
	first := last - st.unknowns()
	own := &sensorFit{Structure: st, columns: columns[first:last], dof: -last, residuals: make([][]float64, len(runs))}
	gram, tables := la.New(len(columns), len(columns)), make([]la.Mat, len(runs))
	var recent la.Mat // the last samples, as they are
	for i, run := range runs {
		if usableIn(run, skip) == 0 {
			continue
		}
		table := regression(run, st, columns, skip)
		recent = table.CopyCols(max(table.C-levelSamples, 0), table.C)
		own.samples += table.C
		own.dof += table.C - whiten(table, st)
		tables[i] = table.T()
		gram.AddTMul(1, tables[i], tables[i])
	}
	if own.dof < 2 {
		return nil, &Refusal{Reason: fmt.Sprintf("%d usable samples cannot determine %d unknowns for %s", own.samples, last, s.names[sensor]), Advice: "collect more samples", MoreData: true}
	}
	factor, ok := factorClearly(gram.ViewRows(0, last).CopyCols(0, last))
	if !ok {
		return nil, &Refusal{Reason: "the signals that predict " + s.names[sensor] + " move in step, so their effects cannot be told apart",
			Advice: "move each actuator independently of the others and of the sensors"}
	}
	solution := factor.Solve(gram.ViewRows(0, last).CopyCols(last, gram.C))
	own.slopes = solution.V[first:]
	own.factor = la.Cholesky{U: factor.U.Pick(la.Range(first, last), la.Range(first, last))}

	toError := la.Stack(solution.Scale(-1), la.Eye(1))
	squares := noiseFloor * float64(own.samples)
	for i, table := range tables {
		if table.R > 0 {
			own.residuals[i] = la.Mul(table, toError).V
			squares += la.Dot(own.residuals[i], own.residuals[i])
		}
	}
	own.sigma = math.Sqrt(squares / float64(own.dof))
	if first > 0 {
		own.constant = solution.V[0]
	} else {
		own.constant = la.Dot(la.TMul(recent, toError).V, la.Fill(recent.C, 1/float64(recent.C)))
	}
	return own, nil
}

// whiten takes the increments of a run's regression if that is asked for, and then
// its transients out. It returns how many of its samples that has used up.
func whiten(table la.Mat, st Structure) int {
	for range st.differences() {
		difference(table, st.IncrementPole)
	}
	basis, _ := transients(st, table.C)
	explained := la.TMul(along(basis, table), basis)
	for i := range table.R {
		la.Axpy(-1, explained.Row(i), table.Row(i))
	}
	return min(basis.R, table.C)
}

// filteredModel returns the fit in the user's units, with the set of the given radius.
// E is diagonal, and D stacks each sensor's radius·(ZᵀZ)^−½.
func (f *filteredFit) filteredModel(radius float64) plant.Model {
	model := f.model()
	model.E = f.noiseInUnits().Rows()
	for i, own := range f.sensors {
		d := la.Mul(own.factor.Forward(la.Eye(len(own.slopes))), own.place).Scale(radius)
		model.D = append(model.D, d.Rescale(nil, la.Recip(f.sizes())).Rows()...)
		for range own.differences() {
			// The model's error wanders. W is its part that does not, which is what the sensor's noise makes.
			model.W[i][i] *= scalar.Square((1 + own.IncrementPole) / 2)
		}
	}
	return model
}
