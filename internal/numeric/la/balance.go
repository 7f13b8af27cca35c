package la

import "math"

// Balance returns scales s for which the rows of [a b] and the columns of
// [a; c] have like norms in the coordinates x/s. They are powers of two, so
// applying them is exact.
func Balance(a, b, c Mat) []float64 {
	const (
		maxSweeps = 50
		// A scale moves only if its log₂ is off by more than this. Rounding leaves up to 0.5, so scales do not flip back and forth.
		hysteresis = 0.75
	)
	n := a.R
	s := Fill(n, 1)
	cT := c.T()
	for range maxSweeps {
		moved := false
		for i := range n {
			in := Dot(b.Row(i), b.Row(i))
			out := Dot(cT.Row(i), cT.Row(i))
			for j := range n {
				if j == i {
					continue
				}
				x := a.At(i, j) * s[j]
				y := a.At(j, i) / s[j]
				in += x * x
				out += y * y
			}
			want := balancedExponent(in, out)
			if Finite(want) && math.Abs(want-math.Log2(s[i])) > hysteresis {
				s[i] = math.Exp2(math.Round(want))
				moved = true
			}
		}
		if !moved {
			break
		}
	}
	return s
}

// balancedExponent returns log₂ of the best scale for a state, from the squared norms
// of what feeds it and of what it feeds. If one is zero, the other is brought
// near 1. If both are, the result is not finite.
func balancedExponent(in, out float64) float64 {
	switch {
	case in == 0:
		return -math.Log2(out) / 2
	case out == 0:
		return math.Log2(in) / 2
	}
	return math.Log2(in/out) / 4
}
