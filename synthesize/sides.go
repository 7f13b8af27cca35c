package synthesize

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/safety"
)

// solveSides designs a law for each side of a problem's pairs, as if the idle inputs did not exist.
// So each side has the gain and the pace that suit its own actuator.
func solveSides(ctx context.Context, p *plant.Problem, o Options) (*Result, error) {
	var laws []plant.Law
	whole := &Result{Outcome: Certified}
	for number := range p.Sides() {
		side := newSide(p.Side(number))
		r, err := Solve(ctx, side.problem(), o)
		if err != nil {
			return nil, err
		}
		if r.Certificate == nil {
			r.Reason = side.name() + r.Reason
			return r, nil
		}
		if r.Advice != "" {
			whole.Advice = cmp.Or(whole.Advice, side.name()+r.Advice)
		}
		whole.Options = r.Options
		laws = append(laws, side.widen(r.Certificate.Law()))
	}
	laws[0].Sides = laws[1:]
	cert, err := safety.Certify(ctx, p, &laws[0])
	if err != nil {
		refused := &Result{Outcome: Failed, Reason: err.Error(), Options: whole.Options}
		if isRejection(err) {
			refused.Outcome = Infeasible
			refused.Advice = "collect more samples, or fit an ellipsoid"
		}
		return refused, nil
	}
	whole.Certificate = cert
	whole.Reason = fmt.Sprintf(provedStable+" (every plant in the set is stable on each side of the opposed actuators: the small-gain bound is %.4g, below 1)", cert.Gain())
	whole.Margins = marginsOf(cert)
	return whole, nil
}

// side says what is left of a problem without its idle inputs.
type side struct {
	whole          *plant.Problem
	sensors        int
	states, inputs []int
}

func newSide(p *plant.Problem) *side {
	shape := feedback.LayoutOf(&p.Model)
	idle := make([]float64, shape.Inputs)
	for _, j := range p.Idle() {
		idle[j] = 1
	}
	// The states that remember an idle input are those that it fills at rest.
	filled := shape.Rest(make([]float64, shape.States()), make([]float64, shape.Sensors), idle)
	return &side{whole: p, sensors: shape.Sensors, states: zerosOf(filled), inputs: zerosOf(idle)}
}

func zerosOf(values []float64) []int {
	return slices.DeleteFunc(la.Range(0, len(values)), func(i int) bool { return values[i] != 0 })
}

// name starts a sentence about the side.
func (s *side) name() string {
	var working []string
	for _, pair := range s.whole.Pairs {
		name := fmt.Sprint("input ", pair[0])
		if len(s.whole.Actuators) > 0 {
			name = s.whole.Actuators[pair[0]]
		}
		working = append(working, name)
	}
	return "under " + strings.Join(working, " and ") + ", "
}

func (s *side) problem() *plant.Problem {
	p := *s.whole
	signals := s.withInputs(la.Range(0, s.sensors), s.sensors)
	p.Pairs = nil
	p.D = pickMatrix(p.D, nil, s.withInputs(s.states, len(p.A)))
	p.E = pickMatrix(p.E, s.states, nil)
	p.A = pickMatrix(p.A, s.states, s.states)
	p.B = pickMatrix(p.B, s.states, s.inputs)
	p.W = pickMatrix(p.W, s.states, s.states)
	p.Q = pickMatrix(p.Q, s.states, s.states)
	p.R = pickMatrix(p.R, s.inputs, s.inputs)
	p.X0 = pick(p.X0, s.states)
	p.U0 = pick(p.U0, s.inputs)
	p.Mean = pick(p.Mean, signals)
	if len(p.Seen) > s.sensors {
		p.Seen = pick(p.Seen, signals)
	}
	p.Actuators = pick(p.Actuators, s.inputs)
	p.States = nil
	p.Units = nil
	p.Filters = nil
	for _, f := range s.whole.Filters {
		f.Signal = slices.Index(signals, f.Signal)
		if f.Signal >= 0 {
			p.Filters = append(p.Filters, f)
		}
	}
	if p.Loads != nil {
		p.Loads = new(*p.Loads)
		p.Loads.Ranges = pick(p.Loads.Ranges, s.inputs)
		p.Loads.Jitter = pick(p.Loads.Jitter, s.inputs)
	}
	return &p
}

// withInputs appends the working inputs to some indices, in a list where the inputs begin at first.
func (s *side) withInputs(indices []int, first int) []int {
	all := slices.Clone(indices)
	for _, j := range s.inputs {
		all = append(all, first+j)
	}
	return all
}

// widen returns the side's law for the whole problem. It neither moves the idle inputs nor reads their past.
func (s *side) widen(own *plant.Law) plant.Law {
	n, p := len(s.whole.A), s.whole.B.Cols()
	law := plant.Law{Alpha: own.Alpha}
	if own.K != nil {
		law.K = s.spread(own.K, s.inputs, p)
	}
	for _, tap := range own.M {
		law.M = append(law.M, s.spread(tap, s.inputs, p))
	}
	for k, tap := range own.PhiX {
		law.PhiX = append(law.PhiX, s.spread(tap, s.states, n))
		law.PhiU = append(law.PhiU, s.spread(own.PhiU[k], s.inputs, p))
	}
	if law.PhiX != nil {
		law.PhiX[0] = la.Eye(n).Rows()
	}
	return law
}

// spread puts a matrix at the given rows of a taller one, which has a column for every state.
func (s *side) spread(m plant.Matrix, rows []int, height int) plant.Matrix {
	wide := la.New(height, len(s.whole.A))
	for i, row := range rows {
		for k, state := range s.states {
			wide.Set(row, state, m[i][k])
		}
	}
	return wide.Rows()
}

// pickMatrix is Mat.Pick for a matrix that may be absent.
func pickMatrix(m plant.Matrix, rows, columns []int) plant.Matrix {
	if m == nil {
		return nil
	}
	return la.FromRows(m).Pick(rows, columns).Rows()
}

// pick returns some entries of a list that may be absent.
func pick[T any](list []T, indices []int) []T {
	if len(list) == 0 {
		return nil
	}
	picked := make([]T, len(indices))
	for k, i := range indices {
		picked[k] = list[i]
	}
	return picked
}
