package field

import (
	"math"
	"slices"
)

// convolve multiplies two polynomials.
func convolve[T float64 | complex128](a, b []T) []T {
	product := make([]T, len(a)+len(b)-1)
	for i, x := range a {
		for j, y := range b {
			product[i+j] += x * y
		}
	}
	return product
}

// addScaled returns a + s b, for polynomials in rising powers. It may write into a.
func addScaled(a []float64, s float64, b []float64) []float64 {
	a = append(a, make([]float64, max(len(b)-len(a), 0))...)
	for i, v := range b {
		a[i] += s * v
	}
	return a
}

// evaluate returns the value at q of a polynomial in rising powers.
func evaluate(polynomial []float64, q complex128) (value complex128) {
	for i := len(polynomial) - 1; i >= 0; i-- {
		value = value*q + complex(polynomial[i], 0)
	}
	return value
}

func absSquared(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }

// schurStable reports whether a denominator, in rising powers of 1/z, has all its poles inside the unit circle.
// It is the Schur–Cohn test: every reflection coefficient must be smaller than 1.
func schurStable(denominator []float64) bool {
	a := slices.Clone(denominator)
	for n := len(a) - 1; n > 0; n-- {
		reflection := a[n] / a[0]
		if !(math.Abs(reflection) < 1) {
			return false
		}
		for i, j := 0, n; i <= j; i, j = i+1, j-1 {
			a[i], a[j] = a[i]-reflection*a[j], a[j]-reflection*a[i]
		}
	}
	return true
}
