// Package scalar holds searches and summaries over plain numbers.
package scalar

import (
	"math"
	"slices"
)

// Golden returns the minimiser of a quasi-convex f on [lo, hi], to tol, and its
// value. f may be infinite to the left of its domain.
func Golden(f func(float64) float64, lo, hi, tol float64) (x, fx float64) {
	// The probes a < b cut the interval in the golden ratio, so each step can reuse one.
	const r = math.Phi - 1
	a, b := hi-r*(hi-lo), lo+r*(hi-lo)
	fa, fb := f(a), f(b)
	for hi-lo > tol {
		if fa < fb {
			hi = b
			b, fb = a, fa
			a = hi - r*(hi-lo)
			fa = f(a)
		} else {
			lo = a
			a, fa = b, fb
			b = lo + r*(hi-lo)
			fb = f(b)
		}
	}
	if fa < fb {
		return a, fa
	}
	return b, fb
}

// Square returns x².
func Square(x float64) float64 { return x * x }

// Negligible is the size below which FlushTiny takes a number as zero. Its square is still a normal number.
const Negligible = 1e-150

// FlushTiny ends a decay at zero, since subnormal numbers are slow.
func FlushTiny(x float64) float64 {
	if math.Abs(x) < Negligible {
		return 0
	}
	return x
}

// Logistic maps the line onto (0, 1).
func Logistic(x float64) float64 { return 1 / (1 + math.Exp(-x)) }

// Logit is the inverse of Logistic.
func Logit(p float64) float64 { return math.Log(p / (1 - p)) }

// Quantile returns the order statistic of rank ⌈q(n+1)⌉, which a fresh draw
// stays under with probability at least q; or the largest value, if n is too small for that.
func Quantile(values []float64, q float64) float64 {
	if len(values) == 0 {
		return math.NaN()
	}
	sorted := slices.Sorted(slices.Values(values))
	const rounding = 1e-9 // It keeps a whole rank from being rounded up.
	rank := int(math.Ceil(q*float64(len(sorted)+1) - rounding))
	return sorted[min(max(rank, 1), len(sorted))-1]
}
