package la

// kernelRows is the number of rows that the vector kernel works on at once.
// The factorisations go in blocks of that size.
const kernelRows = 4

const (
	// vectorWidth is the number of entries in a vector register.
	vectorWidth = 4
	// Below shortestVector entries, a plain loop is quicker than the call of a kernel.
	shortestVector = 12
)

// Gemm adds alpha·A·B to C, where A is m×k and B is k×n. A's entry (i, l) is
// a[i*aRowStep+l*aColStep], so a transpose is free; B and C have rows ldb and ldc apart.
func Gemm(m, n, k int, alpha float64, a []float64, aRowStep, aColStep int, b []float64, ldb int, c []float64, ldc int) {
	if m == 0 || n == 0 || k == 0 {
		return
	}
	// The vector kernel checks no bounds, so touch the last entry of each operand here.
	_ = a[(m-1)*aRowStep+(k-1)*aColStep]
	_ = b[(k-1)*ldb+n-1]
	_ = c[(m-1)*ldc+n-1]
	if !vector {
		gemmPortable(m, n, k, alpha, a, aRowStep, aColStep, b, ldb, c, ldc)
		return
	}
	// A panel of B of this size stays in the L2 cache.
	const depth, width = 128, 256
	for l := 0; l < k; l += depth {
		for j := 0; j < n; j += width {
			for i := 0; i < m; i += kernelRows {
				gemmRows(min(kernelRows, m-i), min(width, n-j), min(depth, k-l), alpha,
					&a[i*aRowStep+l*aColStep], aRowStep, aColStep, &b[l*ldb+j], ldb, &c[i*ldc+j], ldc)
			}
		}
	}
}

func gemmPortable(m, n, k int, alpha float64, a []float64, aRowStep, aColStep int, b []float64, ldb int, c []float64, ldc int) {
	for i := range m {
		row := c[i*ldc:][:n]
		l := 0
		for ; l+1 < k; l += 2 {
			s, t := alpha*a[i*aRowStep+l*aColStep], alpha*a[i*aRowStep+(l+1)*aColStep]
			x, y := b[l*ldb:][:n], b[(l+1)*ldb:][:n]
			for j := range row {
				row[j] += s*x[j] + t*y[j]
			}
		}
		if l < k {
			Axpy(alpha*a[i*aRowStep+l*aColStep], b[l*ldb:][:n], row)
		}
	}
}

// Lanes is the number of independent problems that LaneDots works on at once.
const Lanes = 16

// LaneDots adds Σ_t a[t*stride+l]·b[t*stride+l], t < steps, to sum[l] for each lane l.
func LaneDots(sum *[Lanes]float64, a, b []float64, stride, steps int) {
	if steps == 0 {
		return
	}
	// The vector kernel checks no bounds, so touch the last entry of each operand here.
	_ = a[(steps-1)*stride+Lanes-1]
	_ = b[(steps-1)*stride+Lanes-1]
	if vector {
		laneDots(sum, &a[0], &b[0], stride, steps)
		return
	}
	for t := range steps {
		x, y := a[t*stride:][:Lanes], b[t*stride:][:Lanes]
		for l := range sum {
			sum[l] += x[l] * y[l]
		}
	}
}

// AddMul adds s·a·b to m, and returns m.
func (m Mat) AddMul(s float64, a, b Mat) Mat {
	checkProduct("AddMul", m, a.R, a.C, b)
	Gemm(a.R, b.C, a.C, s, a.V, a.C, 1, b.V, b.C, m.V, m.C)
	return m
}

// AddTMul adds s·aᵀ·b to m, and returns m.
func (m Mat) AddTMul(s float64, a, b Mat) Mat {
	checkProduct("AddTMul", m, a.C, a.R, b)
	Gemm(a.C, b.C, a.R, s, a.V, 1, a.C, b.V, b.C, m.V, m.C)
	return m
}

// Zero clears m, and returns it.
func (m Mat) Zero() Mat {
	clear(m.V)
	return m
}

// Mul returns the product of its arguments, from the left.
func Mul(a Mat, rest ...Mat) Mat {
	for _, b := range rest {
		a = New(a.R, b.C).AddMul(1, a, b)
	}
	return a
}

// TMul returns aᵀ·b.
func TMul(a, b Mat) Mat { return New(a.C, b.C).AddTMul(1, a, b) }

// MulT returns a·bᵀ.
func MulT(a, b Mat) Mat { return Mul(a, b.T()) }

// Quad returns aᵀ·p·a for a symmetric p.
func Quad(p, a Mat) Mat { return TMul(a, Mul(p, a)).Sym() }

// Dot returns xᵀy. If y is longer than x, the rest of y is ignored.
func Dot(x, y []float64) float64 {
	if len(y) < len(x) {
		panic(shapeError{"Dot", len(x), 1, len(y), 1})
	}
	y = y[:len(x)]
	// Four sums let the processor overlap the additions.
	var a, b, c, d float64
	i := 0
	for ; i < len(x)-3; i += 4 {
		a += x[i] * y[i]
		b += x[i+1] * y[i+1]
		c += x[i+2] * y[i+2]
		d += x[i+3] * y[i+3]
	}
	for ; i < len(x); i++ {
		a += x[i] * y[i]
	}
	return a + b + c + d
}

// Axpy adds s·x to y. If y is longer than x, the rest of y is left alone.
func Axpy(s float64, x, y []float64) {
	if len(y) < len(x) {
		panic(shapeError{"Axpy", len(x), 1, len(y), 1})
	}
	y = y[:len(x)]
	if vector && len(x) >= shortestVector {
		done := len(x) - len(x)%vectorWidth
		axpy(s, &x[0], &y[0], done)
		x, y = x[done:], y[done:]
	}
	for i, v := range x {
		y[i] += s * v
	}
}

// Scal multiplies x by s.
func Scal(s float64, x []float64) {
	for i := range x {
		x[i] *= s
	}
}

// AddApplied is m.AddMul(1, a, x), and quicker where x has one column.
func (m Mat) AddApplied(a, x Mat) Mat {
	if x.C != 1 || m.C != 1 || a.R != m.R || a.C != x.R {
		return m.AddMul(1, a, x)
	}
	for i := range m.V {
		m.V[i] += Dot(a.V[i*a.C:(i+1)*a.C], x.V)
	}
	return m
}
