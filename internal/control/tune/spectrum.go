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
