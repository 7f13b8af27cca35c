package identify

import (
	"cmp"
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/control/layout"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

const (
	maxLags       = 12
	maxInputLags  = 32 // dead time takes more of these
	maxAutoStates = 64
	// minShare of the transitions must have a full history behind them.
	minShare = 0.6
	// An order is ranked only if it has samplesPerColumn transitions for each column of its Gram matrix.
	samplesPerColumn = 3
	// minAutoPastInputs ticks of past inputs are allowed even where they make more than maxAutoStates.
	minAutoPastInputs = 3
	// maxResidualChecks limits the orders whose residuals are examined, since each takes a pass over the data.
	maxResidualChecks = 6
)

// Orders returns the order that fits best, by the Bayesian information criterion,
// followed by the best of ever smaller ones. A smaller model has a smaller set,
// so it may earn a certificate where the best cannot.
func Orders(data plant.Data, o Options) ([]Order, error) {
	s, err := newSeries(data, o)
	if err != nil {
		return nil, err
	}
	return s.ladder(), nil
}

func (s *series) ladder() []Order {
	ranked := s.rank()
	ladder := []Order{s.best(ranked)}
	for _, order := range ranked {
		// Each step down the ladder drops at least a fifth of the states.
		last := ladder[len(ladder)-1]
		if 5*s.shapeOf(order).States() <= 4*s.shapeOf(last).States() {
			ladder = append(ladder, order)
		}
	}
	return ladder
}

// best is the first in rank, unless its residuals show that it misses something. The
// criterion charges for every sensor's parameters, so with many it can stop a lag short.
func (s *series) best(ranked []Order) Order {
	first := ranked[0]
	candidates := slices.DeleteFunc(slices.Clone(ranked), func(o Order) bool {
		return o.Lags < first.Lags || o.InputLags < first.InputLags
	})
	for _, order := range candidates[:min(len(candidates), maxResidualChecks)] {
		f, err := s.fit(order)
		if err != nil {
			continue
		}
		input, auto := f.correlate()
		if !input.refutes && !auto.refutes {
			return order
		}
	}
	return first
}

// rank sorts the orders that the data can support by their information criterion,
// all on the same transitions. It always returns at least one.
func (s *series) rank() []Order {
	smallest := Order{1, s.data.InputDelay + 1}
	largest := s.shapeOf(s.largestOrder(smallest))
	gram := s.gram(s.runs, largest)
	count := usable(s.runs, largest.History())
	maxStates := max(maxAutoStates, s.m+minAutoPastInputs*s.p)
	score := map[Order]float64{}
	var orders []Order
	for lags := 1; lags <= largest.Lags; lags++ {
		for inputLags := smallest.InputLags; inputLags <= largest.InputLags; inputLags++ {
			order := Order{lags, inputLags}
			shape := s.shapeOf(order)
			columns := s.gramColumns(shape, largest)
			tooLarge := samplesPerColumn*len(columns) > count || shape.States() > maxStates
			if tooLarge && order != smallest {
				continue
			}
			f, err := s.solve(gram.Pick(columns, columns), shape, count)
			if err != nil {
				continue
			}
			score[order] = f.bic()
			orders = append(orders, order)
		}
	}
	if len(orders) == 0 {
		return []Order{smallest}
	}
	slices.SortStableFunc(orders, func(a, b Order) int { return cmp.Compare(score[a], score[b]) })
	return orders
}

// largestOrder returns the order at which the search stops.
func (s *series) largestOrder(smallest Order) Order {
	needed := minShare * float64(usable(s.runs, 0))
	reach := smallest.InputLags
	for reach < maxInputLags && float64(usable(s.runs, reach)) >= needed {
		reach++
	}
	lags := min(reach, maxLags, max(maxAutoStates/s.m, 1))
	inputLags := min(reach, 1+maxAutoStates/s.p)
	return Order{lags, max(inputLags, smallest.InputLags)}
}

// gramColumns says where the columns of a layout's Gram matrix stand in that of a larger layout.
func (s *series) gramColumns(shape, larger layout.Layout) []int {
	regressor := shape.RegressorIn(larger)
	for i := range regressor {
		regressor[i] += s.offset
	}
	firstNext := s.offset + larger.States() + s.p
	return slices.Concat(la.Range(0, s.offset), regressor, la.Range(firstNext, firstNext+s.m))
}

// bic is the Bayesian information criterion, N·log det Ŵ + parameters·log N.
// Here Ŵ is the maximum-likelihood estimate, which divides by N and not by dof.
func (f *fit) bic() float64 {
	n := float64(f.count)
	logDet := la.Cholesky{U: f.noise}.LogDet() + float64(f.m)*math.Log(float64(f.dof)/n)
	return n*logDet + float64(len(f.theta.V))*math.Log(n)
}
