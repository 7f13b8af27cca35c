// Package la is dense linear algebra for the small matrices of control: a
// value type that may be empty, kernels that do not allocate, and thin wrappers
// on gonum's factorisations.
//
// Shapes are the caller's duty. Users' matrices are validated before they get here.
package la

import (
	"math"
	"slices"
)

// Mat is an R×C matrix, stored by rows without padding.
type Mat struct {
	R, C int
	V    []float64
}

// New returns an r×c matrix of zeros.
func New(r, c int) Mat { return Mat{r, c, make([]float64, r*c)} }

// Diag returns the matrix with d on its diagonal.
func Diag(d []float64) Mat {
	m := New(len(d), len(d))
	for i, v := range d {
		m.Set(i, i, v)
	}
	return m
}

// Eye returns the n×n identity.
func Eye(n int) Mat { return Diag(Fill(n, 1)) }

// Fill returns n copies of v.
func Fill(n int, v float64) []float64 { return slices.Repeat([]float64{v}, n) }

// Col views v as a column.
func Col(v []float64) Mat { return Mat{len(v), 1, v} }

// FromRows copies a list of rows.
func FromRows(rows [][]float64) Mat {
	if len(rows) == 0 {
		return Mat{}
	}
	return Mat{len(rows), len(rows[0]), slices.Concat(rows...)}
}

// Rows views m as a list of rows.
func (m Mat) Rows() [][]float64 {
	rows := make([][]float64, m.R)
	for i := range rows {
		rows[i] = m.Row(i)
	}
	return rows
}

// At returns one entry.
func (m Mat) At(i, j int) float64 { return m.V[i*m.C+j] }

// Set sets one entry.
func (m Mat) Set(i, j int, v float64) { m.V[i*m.C+j] = v }

// Row views row i.
func (m Mat) Row(i int) []float64 { return m.V[i*m.C : (i+1)*m.C : (i+1)*m.C] }

// ViewRows views the rows from i up to j.
func (m Mat) ViewRows(i, j int) Mat { return Mat{j - i, m.C, m.V[i*m.C : j*m.C]} }

// Clone copies m.
func (m Mat) Clone() Mat { return Mat{m.R, m.C, slices.Clone(m.V)} }

// T returns the transpose.
func (m Mat) T() Mat {
	t := New(m.C, m.R)
	for i := range m.R {
		for j, v := range m.Row(i) {
			t.V[j*m.R+i] = v
		}
	}
	return t
}

// CopyCols copies the columns from i up to j.
func (m Mat) CopyCols(i, j int) Mat {
	s := New(m.R, j-i)
	for r := range m.R {
		copy(s.Row(r), m.Row(r)[i:j])
	}
	return s
}

// Pick copies the given rows and columns. A nil list means all.
func (m Mat) Pick(rows, cols []int) Mat {
	if rows == nil {
		rows = Range(0, m.R)
	}
	if cols == nil {
		cols = Range(0, m.C)
	}
	s := New(len(rows), len(cols))
	for a, i := range rows {
		for b, j := range cols {
			s.Set(a, b, m.At(i, j))
		}
	}
	return s
}

// Range lists the integers from i up to j.
func Range(i, j int) []int {
	r := make([]int, j-i)
	for k := range r {
		r[k] = i + k
	}
	return r
}

// Put copies b into m, with its first entry at (i, j).
func (m Mat) Put(i, j int, b Mat) {
	for r := range b.R {
		copy(m.Row(i + r)[j:], b.Row(r))
	}
}

// Diagonal copies the diagonal.
func (m Mat) Diagonal() []float64 {
	d := make([]float64, min(m.R, m.C))
	for i := range d {
		d[i] = m.At(i, i)
	}
	return d
}

// Trace sums the diagonal.
func (m Mat) Trace() (t float64) {
	for i := range m.R {
		t += m.At(i, i)
	}
	return t
}

// Norm is the Frobenius norm.
func (m Mat) Norm() float64 { return math.Sqrt(Dot(m.V, m.V)) }

// Scale returns s·m.
func (m Mat) Scale(s float64) Mat { return New(m.R, m.C).Acc(s, m) }

// Acc adds s·b to m in place, and returns m.
func (m Mat) Acc(s float64, b Mat) Mat {
	Axpy(s, b.V, m.V)
	return m
}

// Shift adds s·I to m in place, and returns m.
func (m Mat) Shift(s float64) Mat {
	for i := range m.R {
		m.V[i*m.C+i] += s
	}
	return m
}

// Sym replaces m by its symmetric part, and returns it.
func (m Mat) Sym() Mat {
	for i := range m.R {
		for j := range i {
			v := (m.At(i, j) + m.At(j, i)) / 2
			m.Set(i, j, v)
			m.Set(j, i, v)
		}
	}
	return m
}

// Rescale returns diag(left)·m·diag(right). A nil side is left alone.
func (m Mat) Rescale(left, right []float64) Mat {
	s := m.Clone()
	for i := range s.R {
		row := s.Row(i)
		for j := range row {
			if left != nil {
				row[j] *= left[i]
			}
			if right != nil {
				row[j] *= right[j]
			}
		}
	}
	return s
}

// Recip returns 1/v, entry by entry.
func Recip(v []float64) []float64 {
	r := make([]float64, len(v))
	for i := range v {
		r[i] = 1 / v[i]
	}
	return r
}

// Add returns a + b.
func Add(a, b Mat) Mat { return a.Clone().Acc(1, b) }

// Sub returns a − b.
func Sub(a, b Mat) Mat { return a.Clone().Acc(-1, b) }

// Beside returns [a b].
func Beside(a, b Mat) Mat {
	m := New(a.R, a.C+b.C)
	m.Put(0, 0, a)
	m.Put(0, a.C, b)
	return m
}

// Stack returns [a; b].
func Stack(a, b Mat) Mat { return Mat{a.R + b.R, a.C, slices.Concat(a.V, b.V)} }

// BlockDiag returns [a 0; 0 b].
func BlockDiag(a, b Mat) Mat {
	m := New(a.R+b.R, a.C+b.C)
	m.Put(0, 0, a)
	m.Put(a.R, a.C, b)
	return m
}

// Finite reports whether v is free of NaN and infinities.
func Finite(v ...float64) bool {
	for _, x := range v {
		if x-x != 0 {
			return false
		}
	}
	return true
}
