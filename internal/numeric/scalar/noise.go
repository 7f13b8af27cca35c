package scalar

import "math"

// The median size of a second difference of white noise is this many standard deviations.
const medianSecondDifference = 1.65

// Noise estimates the standard deviation of the white noise on a smooth signal,
// from its second differences. It is 0 for fewer than three values.
func Noise(y []float64) float64 {
	var bends []float64
	for t := 2; t < len(y); t++ {
		bends = append(bends, math.Abs(y[t]-2*y[t-1]+y[t-2]))
	}
	if bends == nil {
		return 0
	}
	return Quantile(bends, 0.5) / medianSecondDifference
}
