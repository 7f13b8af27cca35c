package identify

import (
	"math"

	"github.com/coarseid/coarseid/internal/numeric/la"
)

const (
	// farthestDelay is how many ticks back an effect is looked for, when none is seen within the model's reach.
	farthestDelay = 500
	// Changes of white noise are correlated with their neighbours, which can raise a sum's variance by this factor.
	neighbourFactor = 1.5
)

// farDelay returns the lag past inputLags at which a sensor's changes follow an actuator beyond doubt, or 0.
func (s *series) farDelay() int {
	runs := latest(s.runs, searchSamples)
	delay, strongest := 0, criticalScore(s.m*s.p*farthestDelay, refusalRisk)
	for sensor := range s.m {
		for input := s.m; input < s.m+s.actuatorCount(); input++ {
			sums, squares := make([]float64, farthestDelay), make([]float64, farthestDelay)
			for _, run := range runs {
				addLaggedProducts(sums, squares, changes(run, sensor), changes(run, input))
			}
			for lag := inputLags; lag < farthestDelay; lag++ {
				if score := math.Abs(sums[lag]) / math.Sqrt(squares[lag]); score > strongest {
					delay = lag - 1 // an input shows in the next reading even without a dead time
					strongest = score
				}
			}
		}
	}
	return delay
}

func changes(run la.Mat, signal int) []float64 {
	list := make([]float64, run.R-1)
	for t := range list {
		list[t] = run.At(t+1, signal) - run.At(t, signal)
	}
	return list
}

// addLaggedProducts sums y(t)·u(t − lag) for each lag, and an estimate of that sum's variance if they were unrelated.
func addLaggedProducts(sums, squares, y, u []float64) {
	for lag := inputLags; lag < min(len(sums), len(y)); lag++ {
		later, earlier := y[lag:], u[:len(y)-lag]
		sums[lag] += la.Dot(later, earlier)
		squares[lag] += neighbourFactor * la.Dot(later, later) * la.Dot(earlier, earlier) / float64(len(later))
	}
}
