package tune

import (
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
	"github.com/coarseid/coarseid/plant"
)

const (
	// An input's frequencies are those that hold this share of its power.
	countedPower = 0.95
	// With fewer than this many, a large model can match the data and be wrong at every other frequency.
	leastFrequencies = 12
)

// hasFewFrequencies reports whether every input of a run has too few.
func hasFewFrequencies(run plant.Run) bool {
	for _, u := range la.FromRows(run.U).T().Rows() {
		if countFrequencies(u) >= leastFrequencies {
			return false
		}
	}
	return true
}

func countFrequencies(signal []float64) (count int) {
	var powers []float64
	total := 0.0
	for _, c := range fourier.NewFFT(len(signal)).Coefficients(nil, signal)[1:] {
		power := scalar.Square(cmplx.Abs(c))
		powers = append(powers, power)
		total += power
	}
	slices.Sort(powers)
	for left := total; left > (1-countedPower)*total && count < len(powers); count++ {
		left -= powers[len(powers)-1-count]
	}
	return count
}

// busiestPart returns the stretch of at most so many steps, in any run, in which the inputs vary most.
func busiestPart(data plant.Data, mostSteps int) (busiest plant.Run) {
	const starts = 8
	most := -1.0
	for _, run := range data.Runs {
		steps := min(run.Transitions(), mostSteps)
		spare := run.Transitions() - steps
		for start := 0; start <= spare; start += max(spare/starts, 1) {
			part := plant.Run{X: run.X[start : start+steps+1], U: run.U[start : start+steps]}
			if variety := varietyOf(part.U); variety > most {
				busiest = part
				most = variety
			}
		}
	}
	return busiest
}

// varietyOf is the product of each input's summed squares about its mean.
func varietyOf(inputs plant.Matrix) float64 {
	variety := 1.0
	for _, u := range la.FromRows(inputs).T().Rows() {
		la.Axpy(-u[0], la.Fill(len(u), 1), u) // An input that stands then leaves no rounding.
		variety *= la.Dot(u, u) - scalar.Square(la.Dot(u, la.Fill(len(u), 1)))/float64(len(u))
	}
	return variety
}
