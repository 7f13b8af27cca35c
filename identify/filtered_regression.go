package identify

import (
	"math"

	"github.com/coarseid/coarseid/internal/numeric/la"
)

// A transient that is left with this share of its size by the earlier ones adds nothing.
const dependentShare = 1e-6

// column is one column of a regression, built from the filter's stages S⁰, S¹, … of a signal.
type column struct {
	kind                 columnKind
	signal, stage, delay int
}

type columnKind int

const (
	constantColumn columnKind = iota
	sensorColumn              // (1 − p)·Sᵏ⁻¹y + p·Sᵏy, which is y(t − k + 1) for p = 0
	inputColumn               // Sᵏu(t − delay)
	nextColumn                // y(t + 1)
)

// columnsOf lists a sensor's regression: any constant, its own past, each actuator, and its next reading.
func (s *series) columnsOf(sensor int, st Structure) []column {
	var columns []column
	if s.offset == 1 && !st.Increments {
		columns = append(columns, column{kind: constantColumn})
	}
	for stage := 1; stage <= st.Order; stage++ {
		columns = append(columns, column{sensorColumn, sensor, stage, 0})
	}
	for j, delay := range st.Delays {
		for stage := 0; stage <= st.Order; stage++ {
			columns = append(columns, column{inputColumn, s.m + j, stage, delay})
		}
	}
	return append(columns, column{kind: nextColumn, signal: sensor})
}

// stagesOf returns a row for each stage of each signal, over a run that starts at rest.
func stagesOf(run la.Mat, st Structure) []la.Mat {
	stages := make([]la.Mat, run.C)
	for signal := range stages {
		own := la.New(st.Order+1, run.R)
		for t := range run.R {
			own.V[t] = run.At(t, signal)
		}
		for k := 1; k <= st.Order; k++ {
			source, stage := own.Row(k-1), own.Row(k)
			stage[0] = source[0]
			for t := 1; t < run.R; t++ {
				stage[t] = st.Pole*stage[t-1] + (1-st.Pole)*source[t-1]
			}
		}
		stages[signal] = own
	}
	return stages
}

// regression returns a row for each column, over a run's transitions from tick skip on. Delays are at most skip.
func regression(run la.Mat, st Structure, columns []column, skip int) la.Mat {
	stages := stagesOf(run, st)
	table := la.New(len(columns), usableIn(run, skip))
	for i, c := range columns {
		row, own := table.Row(i), stages[c.signal]
		switch c.kind {
		case constantColumn:
			copy(row, la.Fill(len(row), 1))
		case sensorColumn:
			la.Axpy(1-st.Pole, own.Row(c.stage - 1)[skip:][:len(row)], row)
			la.Axpy(st.Pole, own.Row(c.stage)[skip:][:len(row)], row)
		case inputColumn:
			copy(row, own.Row(c.stage)[skip-c.delay:])
		case nextColumn:
			copy(row, own.Row(0)[skip+1:])
		}
	}
	return table
}

// difference replaces each row by its smoothed changes: v′ = (1 − q⁻¹)/(1 − pole·q⁻¹) v.
func difference(table la.Mat, pole float64) {
	for i := range table.R {
		row := table.Row(i)
		last, change := row[0], 0.0
		for t, v := range row {
			change = pole*change + v - last
			last = v
			row[t] = change
		}
	}
}

// transients returns orthonormal rows that span what the filters' unknown first state can add to a
// run's errors. Those of the increments come first, and then one for each order. A row is
// zero where the run is too short for it. All die out, so they are no longer than that takes.
//
// sizes says how much of each is new, for a unit error in the first state.
func transients(st Structure, ticks int) (basis la.Mat, sizes []float64) {
	const timeConstants = 40
	count := st.Order + st.differences()
	mode := make([]float64, min(ticks, int(timeConstants/(1-max(st.Pole, st.IncrementPole)))))
	mode[0] = 1
	basis = la.New(count, len(mode))
	sizes = make([]float64, count)
	for k := range count {
		pole := st.Pole
		if k < st.differences() {
			pole = st.IncrementPole
		}
		if k > 0 {
			copy(mode[1:], mode)
			mode[0] = 0
		}
		for t := 1; t < len(mode); t++ {
			mode[t] += pole * mode[t-1]
		}
		row := basis.Row(k)
		copy(row, mode)
		for range 2 { // the modes are nearly parallel, and one pass would leave rounding error
			for earlier := range k {
				la.Axpy(-la.Dot(basis.Row(earlier), row), basis.Row(earlier), row)
			}
		}
		if size := math.Sqrt(la.Dot(row, row)); size > dependentShare*math.Sqrt(la.Dot(mode, mode)) {
			la.Scal(1/size, row)
			sizes[k] = size
		} else {
			clear(row)
		}
	}
	return basis, sizes
}

// along returns each row's coordinates along the transients, a row for each transient.
func along(basis, table la.Mat) la.Mat {
	return la.MulT(basis, table.CopyCols(0, basis.C))
}
