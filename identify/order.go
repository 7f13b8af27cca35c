package identify

import (
	"cmp"
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

const (
	maxLags       = 12
	maxInputLags  = 32 // dead time takes more of these
	maxAutoStates = 64
	// minShare of the transitions must have a full history behind them.
	minShare = 0.6
)

// Orders returns the order that fits best, by the Bayesian information criterion,
// followed by the best of ever smaller ones. A smaller model has a smaller set,
// so it may earn a certificate where the best cannot.
func Orders(data plant.Data, o Options) ([]Order, error) {
	s, err := newSeries(data, o)
	if err != nil {
		return nil, err
	}
	ranked := s.rank()
	ladder := []Order{s.best(ranked)}
	for _, order := range ranked {
		if 5*s.shapeOf(order).States() <= 4*s.shapeOf(ladder[len(ladder)-1]).States() {
			ladder = append(ladder, order)
		}
	}
	return ladder, nil
}

// best is the first in rank, unless its residuals show that it misses something. The
// criterion charges for every sensor's parameters, so with many it can stop a lag short.
func (s *series) best(ranked []Order) Order {
	const tries = 6
	first := ranked[0]
	larger := slices.DeleteFunc(slices.Clone(ranked), func(o Order) bool { return o.Lags < first.Lags || o.InputLags < first.InputLags })
	for _, order := range larger[:min(len(larger), tries)] {
		if f, err := s.fit(order); err == nil {
			if input, auto := f.correlate(); !input.damning && !auto.damning {
				return order
			}
		}
	}
	return first
}

// rank sorts the orders that the data can support by N·log det Ŵ + parameters·log N,
// all on the same N transitions. It always returns at least one.
func (s *series) rank() []Order {
	least := Order{1, s.data.InputDelay + 1}
	most := least.InputLags
	for most < maxInputLags && float64(rows(s.runs, most)) >= minShare*float64(rows(s.runs, 0)) {
		most++
	}
	full := s.shapeOf(Order{min(most, maxLags, max(maxAutoStates/s.m, 1)), max(min(most, 1+maxAutoStates/s.p), least.InputLags)})
	gram, count := s.gram(s.runs, full), rows(s.runs, history(full))
	score := map[Order]float64{}
	var orders []Order
	for lags := 1; lags <= full.Lags; lags++ {
		for inputLags := least.InputLags; inputLags <= full.InputLags; inputLags++ {
			order := Order{lags, inputLags}
			shape := s.shapeOf(order)
			pastInputs := s.offset + full.FirstPastInput()
			keep := slices.Concat(la.Range(0, s.offset+shape.FirstPastInput()),
				la.Range(pastInputs, pastInputs+s.p*(inputLags-1)), la.Range(s.offset+full.States(), gram.R))
			if order != least && (3*len(keep) > count || shape.States() > max(maxAutoStates, s.m+3*s.p)) {
				continue
			}
			if f, err := s.solve(gram.Pick(keep, keep), shape, count); err == nil {
				n := float64(count)
				logDet := la.Cholesky{U: f.noise}.LogDet() + float64(s.m)*math.Log(float64(f.dof)/n)
				score[order], orders = n*logDet+float64(len(f.theta.V))*math.Log(n), append(orders, order)
			}
		}
	}
	if len(orders) == 0 {
		return []Order{least}
	}
	slices.SortStableFunc(orders, func(a, b Order) int { return cmp.Compare(score[a], score[b]) })
	return orders
}
