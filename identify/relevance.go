package identify

import (
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

const (
	// A disturbance must lower the information criterion by this much. That is odds of about 150 to 1.
	clearEvidence = 10
	// One that leaves less than this share of an actuator's moves unexplained cannot be told from it.
	collinearShare = 0.01
)

// RelevantDisturbances returns the columns of those of the options' disturbances whose effect the data
// show. Only the runs that have disturbances count. One that is constant,
// has no clear effect, or moves in step with an input is left out.
func RelevantDisturbances(data plant.Data, o Options) []int {
	names := o.Disturbances
	data.Runs = slices.DeleteFunc(slices.Clone(data.Runs), func(r plant.Run) bool {
		return r.Transitions() == 0 || r.D.Check("D", len(r.X), len(names)) != nil
	})
	if len(data.Runs) == 0 {
		return nil
	}
	// The strongest goes in first, since it may hide the others, or they may only stand in for it.
	var chosen []int
	for range names {
		without, err := newSeries(withDisturbances(data, o, chosen))
		if err != nil {
			break
		}
		best, most := -1, float64(clearEvidence)
		for k := range names {
			with, err := newSeries(withDisturbances(data, o, append(slices.Clone(chosen), k)))
			if err != nil || with.lastInputIsCollinear() {
				continue
			}
			if gain := evidence(with, without); gain > most {
				best = k
				most = gain
			}
		}
		if best < 0 {
			break
		}
		chosen = append(chosen, best)
	}
	slices.Sort(chosen)
	return chosen
}

// withDisturbances keeps only the given columns of the disturbances.
func withDisturbances(data plant.Data, o Options, columns []int) (plant.Data, Options) {
	var names []string
	for _, k := range columns {
		names = append(names, o.Disturbances[k])
	}
	o.Disturbances = names
	data.Runs = slices.Clone(data.Runs)
	for i, run := range data.Runs {
		data.Runs[i].D = nil
		if len(columns) > 0 {
			data.Runs[i].D = la.FromRows(run.D).Pick(nil, columns).Rows()
		}
	}
	return data, o
}

// lastInputIsCollinear reports whether the other inputs all but determine the last one.
func (s *series) lastInputIsCollinear() bool {
	gram := la.New(s.p, s.p)
	for _, run := range s.runs {
		inputs := run.ViewRows(0, run.R-1).CopyCols(s.m, run.C)
		gram.AddTMul(1, inputs, inputs)
	}
	factor, ok := la.Chol(gram)
	last := s.p - 1
	return !ok || factor.U.At(last, last) < math.Sqrt(collinearShare*gram.At(last, last))
}

// evidence returns by how much the best model of one series beats that of another with fewer inputs, on the same samples.
func evidence(with, without *series) float64 {
	if max(with.m, with.p) > maxFilteredSignals {
		order := with.best(with.rank())
		skipped := with.shapeOf(order).History()
		gain := without.plainScore(order, without.runs, skipped) - with.plainScore(order, with.runs, skipped)
		return gain * float64(usable(with.runs, skipped))
	}
	found, runs, skipped := with.searchStructures()
	runsWithout := latest(without.runs, searchSamples)
	gain := without.bestScore(without.searchUpTo(runsWithout, skipped), runsWithout, skipped) - with.bestScore(found, runs, skipped)
	return gain * float64(usable(runs, skipped))
}

// bestScore is the criterion of the best model of either form.
func (s *series) bestScore(found [][]scored, runs []la.Mat, skipped int) float64 {
	filtered := 0.0
	for _, own := range found {
		filtered += bestOf(own).score
	}
	return min(filtered, s.plainScore(s.best(s.rank()), runs, skipped))
}
