// Package la is dense linear algebra for the small matrices of control: a
// value type that may be empty, kernels that do not allocate, and thin wrappers
// on gonum's factorisations.
//
// Operands that do not fit together are a bug in the caller, and cause a panic.
// Users' matrices are validated before they get here. Two cases are legal on purpose:
//
//   - The zero Mat stands for a term that is left out. Adding it, or a product
//     with it, changes nothing. So does stacking it below or beside a matrix.
//   - In Dot and Axpy, x decides the length. It may be nil, and y may be longer.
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

// Reuse returns an r×c matrix of zeros. It takes over m's storage if that is large enough.
func (m Mat) Reuse(r, c int) Mat {
	if cap(m.V) < r*c {
		return New(r, c)
	}
	return Mat{r, c, m.V[:r*c]}.Zero()
}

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
	for _, row := range rows {
		if len(row) != len(rows[0]) {
			panic(shapeError{"FromRows", 1, len(row), 1, len(rows[0])})
		}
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
func (m Mat) ViewRows(i, j int) Mat {
	checkRange("ViewRows", i, j, m.R)
	return Mat{j - i, m.C, m.V[i*m.C : j*m.C]}
}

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
	checkRange("CopyCols", i, j, m.C)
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
	checkRange("Put, rows", i, i+b.R, m.R)
	checkRange("Put, columns", j, j+b.C, m.C)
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
	checkSquare("Trace", m)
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
	if (m.R != b.R || m.C != b.C) && !b.absent() {
		panic(shapeError{"Acc", m.R, m.C, b.R, b.C})
	}
	Axpy(s, b.V, m.V)
	return m
}

// Shift adds s·I to m in place, and returns m.
func (m Mat) Shift(s float64) Mat {
	checkSquare("Shift", m)
	for i := range m.R {
		m.V[i*m.C+i] += s
	}
	return m
}

// Sym replaces m by its symmetric part, and returns it.
func (m Mat) Sym() Mat {
	checkSquare("Sym", m)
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
// A side may be longer than m needs, and then its first entries are used.
func (m Mat) Rescale(left, right []float64) Mat {
	if left != nil && len(left) < m.R || right != nil && len(right) < m.C {
		panic(shapeError{"Rescale", m.R, m.C, len(left), len(right)})
	}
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
	if a.R != b.R && !b.absent() {
		panic(shapeError{"Beside", a.R, a.C, b.R, b.C})
	}
	m := New(a.R, a.C+b.C)
	m.Put(0, 0, a)
	m.Put(0, a.C, b)
	return m
}

// Stack returns [a; b].
func Stack(a, b Mat) Mat {
	if a.C != b.C && !b.absent() {
		panic(shapeError{"Stack", a.R, a.C, b.R, b.C})
	}
	return Mat{a.R + b.R, a.C, slices.Concat(a.V, b.V)}
}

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
		if x-x != 0 { // It is NaN for both, and 0 for any other number.
			return false
		}
	}
	return true
}
