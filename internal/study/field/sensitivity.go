package field

import (
	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/coarseid/coarseid/internal/numeric/la"
)

// peakGain returns the largest singular value, over frequency, of a square system with the given step responses.
// steps[j][k][i] is output i, k ticks after a unit step at input j.
// A controller that acts every stride ticks has only images above its own Nyquist frequency, so those are left out.
func peakGain(steps [][][]float64, stride int) float64 {
	const points = 8192 // around the unit circle
	n := len(steps)
	fft := fourier.NewFFT(points)
	spectra := make([][]complex128, n*n)
	for j, step := range steps {
		for i := range n {
			impulse := make([]float64, points)
			before := 0.0
			for k, row := range step {
				impulse[k] = row[i] - before
				before = row[i]
			}
			spectra[i*n+j] = fft.Coefficients(nil, impulse)
		}
	}
	peak := 0.0
	re, im := la.New(n, n), la.New(n, n)
	for w := range points/2/stride + 1 {
		for i, spectrum := range spectra {
			re.V[i] = real(spectrum[w])
			im.V[i] = imag(spectrum[w])
		}
		// The real matrix [Re −Im; Im Re] has the singular values of the complex one.
		m := la.Stack(la.Beside(re, im.Scale(-1)), la.Beside(im, re))
		peak = max(peak, la.Norm2(m))
	}
	return peak
}

// strideOf returns the greatest number of ticks that divides every interval between two changes of an input.
func strideOf(input []float64) int {
	stride, lastChange := 0, 0
	for k := 1; k < len(input); k++ {
		if input[k] == input[k-1] {
			continue
		}
		if lastChange > 0 {
			stride = gcd(stride, k-lastChange)
		}
		lastChange = k
	}
	return max(stride, 1)
}

func gcd(a, b int) int {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}
