package identify

import (
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/par"
)

const (
	// The search looks at the latest so many samples. More would not change its choice.
	searchSamples = 3000
	// The first pass finds the dead time. The second keeps more of the data, and looks only this much further.
	delaySlack = 2
	// Each actuator's delay is chosen in turn, so many times over.
	delaySweeps = 2
	// Each unknown needs this many samples.
	samplesPerUnknown = 3
	// A transient is fitted freely, so past readings can stand in for later noise. On plain noise that
	// gains about this many times the determinant that a small first state would cost.
	transientCharge = 2.5
	// A weak path could take any dead time that happens to fit the noise. So being later than the sensor's
	// quickest path counts as an unknown, and each tick of that must gain this much more of twice the log-likelihood.
	delayCharge = 1
	// trendPole smooths the increments of increments.
	trendPole = 0.75
	// A load that is a random walk fits just as well as a pole at 1 which a zero cancels, and that could earn no
	// certificate. So plain increments get the worth of this many unknowns.
	walkBonus = 2
)

var (
	filterPoles    = []float64{0, 0.3, 0.5, 0.7, 0.8, 0.88, 0.94}
	incrementPoles = []float64{0.5, 0.9}
)

// scored is a structure with its information criterion, for each sample.
type scored struct {
	Structure
	score float64
}

// searchStructures returns, for each sensor, the best structure of each order from 1 up. A score is infinite where there is none.
// It also returns the runs that were used, and how many ticks were skipped in each.
func (s *series) searchStructures() (found [][]scored, runs []la.Mat, skipped int) {
	runs = latest(s.runs, searchSamples)
	longest := s.data.InputDelay
	for longest < maxDelay && float64(usable(runs, longest+1)) >= minShare*float64(usable(runs, 0)) {
		longest++
	}
	needed := s.data.InputDelay
	for _, own := range s.searchWith(scoutingFilters(), runs, longest) {
		needed = max(needed, slices.Max(bestOf(own).Delays)+delaySlack)
	}
	needed = min(needed, longest)
	return s.searchUpTo(runs, needed), runs, needed
}

// scoutingFilters are enough to find the dead time. That pass has every delay in its regressions, and so costs the most.
func scoutingFilters() []Structure {
	const quick, middling, slow = 0.3, 0.7, 0.88
	return []Structure{
		{Order: maxFilterOrder, Pole: quick},
		{Order: maxFilterOrder, Pole: middling},
		{Order: maxFilterOrder, Pole: slow},
		{Order: maxFilterOrder, Pole: quick, Increments: true, IncrementPole: incrementPoles[0]},
		{Order: maxFilterOrder, Pole: middling, Increments: true, IncrementPole: incrementPoles[1]},
	}
}

func bestOf(list []scored) scored {
	best := list[0]
	for _, c := range list {
		if c.score < best.score {
			best = c
		}
	}
	return best
}

// latest returns the runs that hold the last so many samples.
func latest(runs []la.Mat, samples int) []la.Mat {
	var kept []la.Mat
	for _, run := range slices.Backward(runs) {
		if samples > 1 {
			kept = append(kept, run.ViewRows(max(run.R-samples, 0), run.R))
		}
		samples -= run.R
	}
	return kept
}

// searchUpTo tries every filter, with delays up to the longest, all on the same transitions.
func (s *series) searchUpTo(runs []la.Mat, longest int) [][]scored {
	var filters []Structure
	for _, pole := range filterPoles {
		filters = append(filters, Structure{Order: maxFilterOrder, Pole: pole})
		for _, smoothing := range incrementPoles {
			filters = append(filters, Structure{Order: maxFilterOrder, Pole: pole, Increments: true, IncrementPole: smoothing})
		}
		filters = append(filters, Structure{Order: maxFilterOrder, Pole: pole, Increments: true, IncrementPole: trendPole, Trend: true})
	}
	filters = append(filters, Structure{Order: maxFilterOrder, Increments: true})
	return s.searchWith(filters, runs, longest)
}

func (s *series) searchWith(filters []Structure, runs []la.Mat, longest int) [][]scored {
	results := make([][][]scored, len(filters))
	par.For(par.Workers(), len(filters), func(_, i int) {
		results[i] = s.newSearch(runs, filters[i], longest).run()
	})
	best := results[0]
	for _, result := range results {
		for sensor, own := range result {
			for k, c := range own {
				best[sensor][k] = bestOf([]scored{best[sensor][k], c})
			}
		}
	}
	return best
}

// search compares orders and delays under one filter. Every such regression is a part of one Gram matrix.
type search struct {
	*series
	filter     Structure
	longest    int
	index      map[column]int
	gram       la.Mat
	transients []la.Mat // for each run, the columns' coordinates along its transients
	samples    int
	spent      int         // on the transients that have been taken out of gram
	sizes      [][]float64 // of each run's transients
	charge     float64     // what the criterion adds for them
}

func (s *series) newSearch(runs []la.Mat, filter Structure, longest int) *search {
	h := &search{series: s, filter: filter, longest: longest, index: map[column]int{}}
	var columns []column
	for sensor := range s.m {
		for delay := s.data.InputDelay; delay <= longest; delay++ {
			filter.Delays = slices.Repeat([]int{delay}, s.p)
			for _, c := range s.columnsOf(sensor, filter) {
				if _, known := h.index[c]; !known {
					h.index[c] = len(columns)
					columns = append(columns, c)
				}
			}
		}
	}
	h.gram = la.New(len(columns), len(columns))
	for _, run := range runs {
		if usableIn(run, longest) == 0 {
			continue
		}
		table := regression(run, filter, columns, longest)
		for range filter.differences() {
			difference(table, filter.IncrementPole)
		}
		rows := table.T()
		h.gram.AddTMul(1, rows, rows)
		basis, sizes := transients(filter, table.C)
		h.transients = append(h.transients, along(basis, table))
		h.samples += table.C
		h.sizes = append(h.sizes, sizes)
	}
	if filter.Increments && filter.IncrementPole == 0 {
		h.charge = -walkBonus * math.Log(float64(max(h.samples, 1)))
	}
	return h
}

// run returns each sensor's best delays at each order.
func (h *search) run() [][]scored {
	results := make([][]scored, h.m)
	transient := 0
	for range h.filter.differences() {
		h.takeOut(transient)
		transient++
	}
	for order := 1; order <= maxFilterOrder; order++ {
		h.takeOut(transient)
		transient++
		for sensor := range results {
			st := h.filter
			st.Order = order
			st.Delays = slices.Repeat([]int{h.data.InputDelay}, h.p)
			results[sensor] = append(results[sensor], h.bestDelays(sensor, st))
		}
	}
	return results
}

// takeOut removes one transient of each run from the Gram matrix, as if it had been fitted. The charge rests on the
// exact likelihood's determinant, for a first state that is off by about the noise. Without it, slow
// filters would seem to fit short runs best, since their transients can take almost any shape there.
func (h *search) takeOut(transient int) {
	coordinates := la.New(len(h.transients), h.gram.C)
	for i, run := range h.transients {
		copy(coordinates.Row(i), run.Row(transient))
		if size := h.sizes[i][transient]; size > 0 {
			h.spent++
			h.charge += transientCharge * math.Log(1+size*size)
		}
	}
	h.gram.AddTMul(-1, coordinates, coordinates)
}

func (h *search) bestDelays(sensor int, st Structure) scored {
	best := scored{st, math.Inf(1)}
	if samplesPerUnknown*(st.unknowns()+1) > h.samples-h.spent {
		return best
	}
	for range min(delaySweeps, h.p) {
		for j := range h.p {
			for delay := h.data.InputDelay; delay <= h.longest; delay++ {
				st.Delays = slices.Clone(best.Delays)
				st.Delays[j] = delay
				best = bestOf([]scored{best, {st, h.score(sensor, st) + h.chargeDelays(st)}})
			}
		}
	}
	return best
}

func (h *search) chargeDelays(st Structure) (charge float64) {
	for _, delay := range st.Delays {
		if later := delay - slices.Min(st.Delays); later > 0 {
			charge += (math.Log(float64(h.samples)) + delayCharge*float64(later)) / float64(h.samples)
		}
	}
	return charge
}

// score is the Bayesian information criterion for each sample.
func (h *search) score(sensor int, st Structure) float64 {
	columns := h.columnsOf(sensor, st)
	picked := make([]int, len(columns))
	for i, c := range columns {
		picked[i] = h.index[c]
	}
	gram := h.gram.Pick(picked, picked)
	last := gram.R - 1
	gram.V[len(gram.V)-1] += noiseFloor * float64(h.samples)
	factor, ok := factorClearly(gram.ViewRows(0, last).CopyCols(0, last))
	if !ok {
		return math.Inf(1)
	}
	explained := factor.Forward(gram.ViewRows(0, last).CopyCols(last, gram.C)).V
	squares := max(gram.At(last, last)-la.Dot(explained, explained), noiseFloor*float64(h.samples))
	return criterion(math.Log(squares/float64(h.samples-h.spent-last)), st.unknowns(), h.samples) + (h.charge+h.disturbanceCharge(st))/float64(h.samples)
}

// criterion is BIC/N, given the logarithm of an unbiased estimate of the error's variance. That estimate has already charged 1/N for each unknown.
func criterion(logVariance float64, unknowns, samples int) float64 {
	n := float64(samples)
	return logVariance + float64(unknowns)*(math.Log(n)-1)/n
}
