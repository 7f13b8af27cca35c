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
	ok := a.R > 0 && Finite(a.V...)
	if ok {
		ok = e.Factorize(mat.NewSymDense(a.R, a.V), true)
	}
	if !ok {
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
	k := min(a.R, a.C)
	ok := k > 0 && Finite(a.V...)
	if ok {
		ok = f.Factorize(a.dense(), mat.SVDThin)
	}
	if !ok {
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
	const rounding = 1e-14 // An eigenvalue this small, beside the largest, counts as zero.
	s := a.Diagonal()
	inv := make([]float64, a.R)
	for i := range s {
		s[i] = math.Sqrt(max(s[i], 0))
		if s[i] > 0 {
			inv[i] = 1 / s[i]
		}
	}
	values, v := EigSym(a.Rescale(inv, inv))
	first := 0
	for first < a.R && values[first] <= rounding*values[a.R-1] {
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
	ok := Finite(a.V...)
	if ok {
		ok = e.Factorize(a.dense(), mat.EigenNone)
	}
	if !ok {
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
	const workPerRow = 80 // LAPACK needs at least 1, and more lets it work in blocks.
	work := make([]float64, workPerRow*n)
	tau := make([]float64, n-1)

	// Reduce to Hessenberg form first.
	impl.Dgehrd(n, 0, n-1, t.V, n, tau, work, len(work))
	z = t.Clone()
	impl.Dorghr(n, 0, n-1, z.V, n, tau, work, len(work))
	for i := 2; i < n; i++ {
		clear(t.Row(i)[:i-1])
	}
	re, im := make([]float64, n), make([]float64, n)
	unconverged := impl.Dhseqr(lapack.EigenvaluesAndSchur, lapack.SchurOrig, n, 0, n-1,
		t.V, n, re, im, z.V, n, work, len(work))
	return t, z, unconverged == 0
}

// Stable reports whether the powers of a die out, by squaring it.
func Stable(a Mat) bool {
	const (
		squarings = 36    // A mode that outlasts 2³⁶ steps is as good as marginal.
		contracts = 0.5   // Any norm below 1 proves stability, and this leaves room for rounding.
		diverged  = 1e100 // A few more squarings would overflow.
	)
	power := a.Clone()
	square := New(a.R, a.R)
	for range squarings {
		norm := power.Norm()
		if norm < contracts {
			return true
		}
		if !(norm < diverged) {
			return false
		}
		square.Zero().AddMul(1, power, power)
		power, square = square, power
	}
	return false
}
