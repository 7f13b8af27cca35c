package la

import "math"

// Cholesky holds the upper triangular U of A = UᵀU.
type Cholesky struct{ U Mat }

// Chol factors a copy of a. It reports false unless a is positive definite.
func Chol(a Mat) (Cholesky, bool) { return CholInPlace(a.Clone()) }

// CholInPlace is Chol that overwrites a, of which it reads the upper triangle.
func CholInPlace(a Mat) (Cholesky, bool) {
	checkSquare("Chol", a)
	n, u := a.R, a.V
	for top := 0; top < n; top += 4 {
		end := min(top+4, n)
		Gemm(end-top, n-top, top, -1, u[top:], 1, n, u[top:], n, u[top*n+top:], n)
		for i := top; i < end; i++ {
			row := u[i*n+i : (i+1)*n]
			for l := top; l < i; l++ {
				Axpy(-u[l*n+i], u[l*n+i:(l+1)*n], row)
			}
			if !(row[0] > 0) || math.IsInf(row[0], 0) {
				return Cholesky{}, false
			}
			Scal(1/math.Sqrt(row[0]), row)
			clear(u[i*n : i*n+i])
		}
	}
	return Cholesky{a}, true
}

// Forward overwrites b with U⁻ᵀb, and returns it.
func (c Cholesky) Forward(b Mat) Mat {
	checkSystem("Forward", c.U, b)
	n, u := c.U.R, c.U.V
	for top := 0; top < n; top += 4 {
		end := min(top+4, n)
		Gemm(end-top, b.C, top, -1, u[top:], 1, n, b.V, b.C, b.V[top*b.C:], b.C)
		for i := top; i < end; i++ {
			for l := top; l < i; l++ {
				Axpy(-u[l*n+i], b.Row(l), b.Row(i))
			}
			Scal(1/u[i*n+i], b.Row(i))
		}
	}
	return b
}

// Back overwrites b with U⁻¹b, and returns it.
func (c Cholesky) Back(b Mat) Mat {
	checkSystem("Back", c.U, b)
	n, u := c.U.R, c.U.V
	for end := n; end > 0; end -= 4 {
		top := max(end-4, 0)
		Gemm(end-top, b.C, n-end, -1, u[top*n+end:], n, 1, b.V[end*b.C:], b.C, b.V[top*b.C:], b.C)
		for i := end - 1; i >= top; i-- {
			for l := i + 1; l < end; l++ {
				Axpy(-u[i*n+l], b.Row(l), b.Row(i))
			}
			Scal(1/u[i*n+i], b.Row(i))
		}
	}
	return b
}

// Solve returns A⁻¹b.
func (c Cholesky) Solve(b Mat) Mat { return c.Back(c.Forward(b.Clone())) }

// LogDet returns log det A.
func (c Cholesky) LogDet() (s float64) {
	for i := range c.U.R {
		s += 2 * math.Log(c.U.At(i, i))
	}
	return s
}

// Solve returns a⁻¹b, or false where a is singular.
func Solve(a, b Mat) (Mat, bool) {
	x := b.Clone()
	return x, SolveInPlace(a.Clone(), x)
}

// SolveInPlace overwrites b with a⁻¹b by Gaussian elimination with row
// pivoting, and a with its factors.
func SolveInPlace(a, b Mat) bool {
	checkSystem("Solve", a, b)
	n, v := a.R, a.V
	for k := range n {
		p := k
		for i := k + 1; i < n; i++ {
			if math.Abs(v[i*n+k]) > math.Abs(v[p*n+k]) {
				p = i
			}
		}
		if v[p*n+k] == 0 {
			return false
		}
		if p != k {
			swap(a.Row(p), a.Row(k))
			swap(b.Row(p), b.Row(k))
		}
		for i := k + 1; i < n; i++ {
			v[i*n+k] /= v[k*n+k]
		}
		if r := n - k - 1; r > 0 {
			Gemm(r, r, 1, -1, v[(k+1)*n+k:], n, 1, v[k*n+k+1:], n, v[(k+1)*n+k+1:], n)
		}
	}
	for top := 0; top < n; top += 4 {
		end := min(top+4, n)
		Gemm(end-top, b.C, top, -1, v[top*n:], n, 1, b.V, b.C, b.V[top*b.C:], b.C)
		for i := top + 1; i < end; i++ {
			Gemm(1, b.C, i-top, -1, v[i*n+top:], n, 1, b.V[top*b.C:], b.C, b.Row(i), b.C)
		}
	}
	return Finite(Cholesky{a}.Back(b).V...)
}

func swap(x, y []float64) {
	for i := range x {
		x[i], y[i] = y[i], x[i]
	}
}
