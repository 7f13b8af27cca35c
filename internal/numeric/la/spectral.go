package la

import (
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"
	"gonum.org/v1/gonum/mat"
)

func (m Mat) dense() *mat.Dense { return mat.NewDense(m.R, m.C, m.V) }

func fromDense(d *mat.Dense) Mat {
	raw := mat.DenseCopyOf(d).RawMatrix()
	return Mat{raw.Rows, raw.Cols, raw.Data}
}

// EigSym returns the rising eigenvalues of a symmetric matrix, and its
// eigenvectors as columns. The values are NaN where a is not finite.
func EigSym(a Mat) ([]float64, Mat) {
	var e mat.EigenSym
	if a.R == 0 || !Finite(a.V...) || !e.Factorize(mat.NewSymDense(a.R, a.V), true) {
		return Fill(a.R, math.NaN()), Eye(a.R)
	}
	var v mat.Dense
	e.VectorsTo(&v)
	return e.Values(nil), fromDense(&v)
}

// SVD returns the thin factors of a = U·diag(s)·Vᵀ, with s falling.
// The values are NaN where a is not finite.
func SVD(a Mat) (u Mat, s []float64, v Mat) {
	var f mat.SVD
	if k := min(a.R, a.C); k == 0 || !Finite(a.V...) || !f.Factorize(a.dense(), mat.SVDThin) {
		return New(a.R, k), Fill(k, math.NaN()), New(a.C, k)
	}
	var du, dv mat.Dense
	f.UTo(&du)
	f.VTo(&dv)
	return fromDense(&du), f.Values(nil), fromDense(&dv)
}

// Pinv returns the pseudo-inverse, ignoring singular values below tol times the largest.
func Pinv(a Mat, tol float64) Mat {
	u, s, v := SVD(a)
	inv := make([]float64, len(s))
	for i := range s {
		if s[i] > tol*s[0] {
			inv[i] = 1 / s[i]
		}
	}
	return MulT(v.Rescale(nil, inv), u)
}

// Norm2 returns the largest singular value.
func Norm2(a Mat) float64 {
	if a.C > a.R {
		a = a.T()
	}
	if a.C == 0 {
		return 0
	}
	h := NewHermitian(a.C)
	h.Gram(a.V, nil, a.R, a.C)
	return math.Sqrt(h.Max())
}

// Root returns an F of full column rank with F·Fᵀ = a, for a positive
// semidefinite a. Rank is judged at unit diagonal, so units do not matter.
func Root(a Mat) Mat {
	s, inv := a.Diagonal(), make([]float64, a.R)
	for i := range s {
		if s[i] = math.Sqrt(max(s[i], 0)); s[i] > 0 {
			inv[i] = 1 / s[i]
		}
	}
	values, v := EigSym(a.Rescale(inv, inv))
	first := 0
	for first < a.R && values[first] <= 1e-14*values[a.R-1] {
		first++
	}
	for i := first; i < a.R; i++ {
		values[i] = math.Sqrt(values[i])
	}
	return v.CopyCols(first, a.R).Rescale(s, values[first:])
}

// Eigenvalues returns those of a square matrix, or NaN where they cannot be found.
func Eigenvalues(a Mat) []complex128 {
	var e mat.Eigen
	if !Finite(a.V...) || !e.Factorize(a.dense(), mat.EigenNone) {
		return []complex128{cmplx.NaN()}
	}
	return e.Values(nil)
}

// Radius returns the largest modulus among values.
func Radius(values []complex128) (r float64) {
	for _, v := range values {
		r = max(r, cmplx.Abs(v))
	}
	return r
}

// Schur returns a quasi-triangular t and an orthogonal z with a = z·t·zᵀ.
func Schur(a Mat) (t, z Mat, ok bool) {
	if !Finite(a.V...) {
		return t, z, false
	}
	var impl gonum.Implementation
	n := a.R
	t = a.Clone()
	tau, work := make([]float64, n-1), make([]float64, 80*n)
	impl.Dgehrd(n, 0, n-1, t.V, n, tau, work, len(work))
	z = t.Clone()
	impl.Dorghr(n, 0, n-1, z.V, n, tau, work, len(work))
	for i := 2; i < n; i++ {
		clear(t.Row(i)[:i-1])
	}
	left := impl.Dhseqr(lapack.EigenvaluesAndSchur, lapack.SchurOrig, n, 0, n-1,
		t.V, n, make([]float64, n), make([]float64, n), z.V, n, work, len(work))
	return t, z, left == 0
}

// Balance returns scales s for which the rows of [a b] and the columns of
// [a; c] have like norms in the coordinates x/s. They are powers of two, so
// applying them is exact.
func Balance(a, b, c Mat) []float64 {
	n := a.R
	s := Fill(n, 1)
	ct := c.T()
	for range 50 {
		moved := false
		for i := range n {
			in, out := Dot(b.Row(i), b.Row(i)), Dot(ct.Row(i), ct.Row(i))
			for j := range n {
				if j != i {
					x, y := a.At(i, j)*s[j], a.At(j, i)/s[j]
					in, out = in+x*x, out+y*y
				}
			}
			// A state that nothing feeds, or that feeds nothing, gets its one side near 1.
			want := math.Log2(in/out) / 4
			switch {
			case in == 0 && out == 0:
				continue
			case in == 0:
				want = -math.Log2(out) / 2
			case out == 0:
				want = math.Log2(in) / 2
			}
			if Finite(want) && math.Abs(want-math.Log2(s[i])) > 0.75 {
				s[i], moved = math.Exp2(math.Round(want)), true
			}
		}
		if !moved {
			break
		}
	}
	return s
}

// Stable reports whether the powers of a die out, by squaring it.
func Stable(a Mat) bool {
	a, next := a.Clone(), New(a.R, a.R)
	for range 36 { // 2³⁶ steps: a slower mode is as good as marginal
		norm := a.Norm()
		if norm < 0.5 || !(norm < 1e100) {
			return norm < 0.5
		}
		a, next = next.Zero().AddMul(1, a, a), a
	}
	return false
}
