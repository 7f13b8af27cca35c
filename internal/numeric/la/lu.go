package la

import "math"

// Solve returns a⁻¹b, or false where a is singular.
func Solve(a, b Mat) (Mat, bool) {
	x := b.Clone()
	ok := SolveInPlace(a.Clone(), x)
	return x, ok
}

// SolveInPlace overwrites b with a⁻¹b, and a with the factors of Pa = LU, by Gaussian
// elimination with row pivoting. It reports false where a is singular.
func SolveInPlace(a, b Mat) bool {
	checkSystem("Solve", a, b)
	n := a.R
	v := a.V
	for k := range n {
		pivot := k
		for i := k + 1; i < n; i++ {
			if math.Abs(v[i*n+k]) > math.Abs(v[pivot*n+k]) {
				pivot = i
			}
		}
		if v[pivot*n+k] == 0 {
			return false
		}
		if pivot != k {
			swap(a.Row(pivot), a.Row(k))
			swap(b.Row(pivot), b.Row(k))
		}
		for i := k + 1; i < n; i++ {
			v[i*n+k] /= v[k*n+k]
		}
		if rest := n - k - 1; rest > 0 {
			Gemm(rest, rest, 1, -1, v[(k+1)*n+k:], n, 1, v[k*n+k+1:], n, v[(k+1)*n+k+1:], n)
		}
	}
	// b becomes L⁻¹b.
	for top := 0; top < n; top += kernelRows {
		end := min(top+kernelRows, n)
		Gemm(end-top, b.C, top, -1, v[top*n:], n, 1, b.V, b.C, b.V[top*b.C:], b.C)
		for i := top + 1; i < end; i++ {
			Gemm(1, b.C, i-top, -1, v[i*n+top:], n, 1, b.V[top*b.C:], b.C, b.Row(i), b.C)
		}
	}
	// b becomes U⁻¹b. Back reads only the upper triangle.
	Cholesky{U: a}.Back(b)
	return Finite(b.V...)
}

func swap(x, y []float64) {
	for i := range x {
		x[i], y[i] = y[i], x[i]
	}
}
