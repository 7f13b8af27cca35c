package la

import "math"

// Cholesky holds the upper triangular U of A = UᵀU.
type Cholesky struct{ U Mat }

// Chol factors a copy of a. It reports false unless a is positive definite.
func Chol(a Mat) (Cholesky, bool) { return CholInPlace(a.Clone()) }

// CholInPlace is Chol that overwrites a, of which it reads the upper triangle.
func CholInPlace(a Mat) (Cholesky, bool) {
	checkSquare("Chol", a)
	n := a.R
	u := a.V
	for top := 0; top < n; top += kernelRows {
		end := min(top+kernelRows, n)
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
	n := c.U.R
	u := c.U.V
	for top := 0; top < n; top += kernelRows {
		end := min(top+kernelRows, n)
		Gemm(end-top, b.C, top, -1, u[top:], 1, n, b.V, b.C, b.V[top*b.C:], b.C)
		for i := top; i < end; i++ {
			substitute(b, i, top, i, u[i:], n)
		}
	}
	return b
}

// Back overwrites b with U⁻¹b, and returns it.
func (c Cholesky) Back(b Mat) Mat {
	checkSystem("Back", c.U, b)
	n := c.U.R
	u := c.U.V
	for end := n; end > 0; end -= kernelRows {
		top := max(end-kernelRows, 0)
		Gemm(end-top, b.C, n-end, -1, u[top*n+end:], n, 1, b.V[end*b.C:], b.C, b.V[top*b.C:], b.C)
		for i := end - 1; i >= top; i-- {
			substitute(b, i, i+1, end, u[i*n:], 1)
		}
	}
	return b
}

// substitute solves for row i of b, given its solved rows from first up to end.
// The coefficient of row l is u[l*step]. The rows are often too short to be worth a call of Axpy.
func substitute(b Mat, i, first, end int, u []float64, step int) {
	row := b.V[i*b.C:][:b.C]
	for l := first; l < end; l++ {
		coefficient := u[l*step]
		for j, v := range b.V[l*b.C:][:len(row)] {
			row[j] -= coefficient * v
		}
	}
	Scal(1/u[i*step], row)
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
