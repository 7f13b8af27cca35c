// Package cmat is the little complex linear algebra that frequency responses need.
// Its matrices are small, and its hot operations write into a destination.
package cmat

import (
	"math"

	"github.com/coarseid/coarseid/internal/numeric/la"
)

// Mat is an R×C matrix, stored by rows.
type Mat struct {
	R, C int
	V    []complex128
}

// New returns a matrix of zeros.
func New(r, c int) Mat { return Mat{r, c, make([]complex128, r*c)} }

// Eye returns the identity.
func Eye(n int) Mat { return New(n, n).Shift(1) }

// FromReal copies a real matrix.
func FromReal(a la.Mat) Mat {
	m := New(a.R, a.C)
	for i, v := range a.V {
		m.V[i] = complex(v, 0)
	}
	return m
}

// At returns one entry.
func (m Mat) At(i, j int) complex128 { return m.V[i*m.C+j] }

// Block copies the rows from i up to j, and the columns from k up to l.
func (m Mat) Block(i, j, k, l int) Mat {
	b := New(j-i, l-k)
	for row := range b.R {
		copy(b.V[row*b.C:(row+1)*b.C], m.V[(i+row)*m.C+k:])
	}
	return b
}

// ViewRows returns the rows from i up to j, which share memory with m.
func (m Mat) ViewRows(i, j int) Mat { return Mat{j - i, m.C, m.V[i*m.C : j*m.C]} }

// Norm returns the Frobenius norm.
func (m Mat) Norm() float64 {
	sum := 0.0
	for _, v := range m.V {
		sum += real(v)*real(v) + imag(v)*imag(v)
	}
	return math.Sqrt(sum)
}

// Clone copies m.
func (m Mat) Clone() Mat { return m.Block(0, m.R, 0, m.C) }

// Stack returns [a; b].
func Stack(a, b Mat) Mat { return Mat{a.R + b.R, a.C, append(a.V[:len(a.V):len(a.V)], b.V...)} }

// Zero clears m, and returns it.
func (m Mat) Zero() Mat {
	clear(m.V)
	return m
}

// Set copies a into m, and returns m.
func (m Mat) Set(a Mat) Mat {
	copy(m.V, a.V)
	return m
}

// Shift adds s to the diagonal in place, and returns m.
func (m Mat) Shift(s complex128) Mat {
	for i := range min(m.R, m.C) {
		m.V[i*m.C+i] += s
	}
	return m
}

// Scale multiplies m by s in place, and returns m.
func (m Mat) Scale(s complex128) Mat {
	for i := range m.V {
		m.V[i] *= s
	}
	return m
}

// Rescale makes m into diag(left)·m·diag(right) in place, and returns m. A nil side is left alone.
func (m Mat) Rescale(left, right []float64) Mat {
	for k := range m.V {
		s := 1.0
		if left != nil {
			s *= left[k/m.C]
		}
		if right != nil {
			s *= right[k%m.C]
		}
		m.V[k] *= complex(s, 0)
	}
	return m
}

// AddMul adds a·b to m, and returns m.
func (m Mat) AddMul(a, b Mat) Mat { return m.addProduct(a, a.C, 1, 1, b) }

// AddHMul adds a*·b to m, and returns m.
func (m Mat) AddHMul(a, b Mat) Mat { return m.addProduct(a, 1, a.C, -1, b) }

// addProduct reads a's entry (i, l) at i·rowStep + l·columnStep, with its imaginary part times sign.
func (m Mat) addProduct(a Mat, rowStep, columnStep int, sign float64, b Mat) Mat {
	if len(a.V) != m.R*b.R || m.C != b.C {
		panic("cmat: the shapes of a product do not fit")
	}
	for i := range m.R {
		row := m.V[i*m.C : (i+1)*m.C]
		for l := range b.R {
			entry := a.V[i*rowStep+l*columnStep]
			entry = complex(real(entry), sign*imag(entry))
			for j, v := range b.V[l*b.C : (l+1)*b.C] {
				row[j] += entry * v
			}
		}
	}
	return m
}

// AddMulH adds a·b* to m, and returns m.
func (m Mat) AddMulH(a, b Mat) Mat {
	for i := range m.R {
		for j := range m.C {
			for l, v := range b.V[j*b.C : (j+1)*b.C] {
				m.V[i*m.C+j] += a.V[i*a.C+l] * complex(real(v), -imag(v))
			}
		}
	}
	return m
}

// Mul returns a·b.
func Mul(a, b Mat) Mat { return New(a.R, b.C).AddMul(a, b) }

// HMul returns a*·b.
func HMul(a, b Mat) Mat { return New(a.C, b.C).AddHMul(a, b) }

// SolveInPlace overwrites b with a⁻¹b by Gaussian elimination with row pivoting, and
// spoils a. It returns the determinant of a. Where that is 0, b is not finite.
func SolveInPlace(a, b Mat) (det complex128) {
	det = 1
	n := a.R
	for k := range n {
		pivot := k
		for i := k + 1; i < n; i++ {
			if size(a.At(i, k)) > size(a.At(pivot, k)) {
				pivot = i
			}
		}
		if pivot != k {
			a.swapRows(k, pivot)
			b.swapRows(k, pivot)
			det = -det
		}
		det *= a.At(k, k)
		inverse := 1 / a.At(k, k)
		for i := k + 1; i < n; i++ {
			factor := -a.At(i, k) * inverse
			a.addRow(i, factor, k, k)
			b.addRow(i, factor, k, 0)
		}
	}
	for k := n - 1; k >= 0; k-- {
		for i := k + 1; i < n; i++ {
			b.addRow(k, -a.At(k, i), i, 0)
		}
		b.ViewRows(k, k+1).Scale(1 / a.At(k, k))
	}
	return det
}

func size(v complex128) float64 { return math.Abs(real(v)) + math.Abs(imag(v)) }

func (m Mat) swapRows(i, k int) {
	for j := range m.C {
		m.V[i*m.C+j], m.V[k*m.C+j] = m.V[k*m.C+j], m.V[i*m.C+j]
	}
}

// addRow adds factor times row k to row i, from a first column on.
func (m Mat) addRow(i int, factor complex128, k, first int) {
	to := m.V[i*m.C+first : (i+1)*m.C]
	for j, v := range m.V[k*m.C+first : (k+1)*m.C] {
		to[j] += factor * v
	}
}

// Inverse returns a⁻¹, which is not finite where a is singular.
func Inverse(a Mat) Mat {
	inverse := Eye(a.R)
	SolveInPlace(a.Clone(), inverse)
	return inverse
}

// PositiveDet returns the determinant of a Hermitian matrix, which it spoils. It
// returns 0 unless the matrix is positive definite, that is, unless all pivots are positive.
func PositiveDet(a Mat) float64 {
	det := 1.0
	for k := range a.R {
		pivot := real(a.At(k, k))
		if !(pivot > 0) {
			return 0
		}
		det *= pivot
		for i := k + 1; i < a.R; i++ {
			a.addRow(i, a.At(i, k)*complex(-1/pivot, 0), k, k)
		}
	}
	return det
}

// Norm2 returns the largest singular value.
func Norm2(a Mat) float64 {
	re, im := make([]float64, len(a.V)), make([]float64, len(a.V))
	for i, v := range a.V {
		re[i] = real(v)
		im[i] = imag(v)
	}
	if min(a.R, a.C) == 1 || !la.Finite(re...) || !la.Finite(im...) {
		return math.Sqrt(la.Dot(re, re) + la.Dot(im, im))
	}
	eigen := la.NewHermitian(a.C)
	eigen.Gram(re, im, a.R, a.C)
	return math.Sqrt(eigen.Max())
}
