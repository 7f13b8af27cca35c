package la

// Resolve overwrites y with (zI − t)⁻¹y, for a quasi-triangular t from Schur.
// y is complex: each row holds its real parts, then its imaginary parts.
func Resolve(t Mat, z complex128, y Mat) {
	checkSystem("Resolve", t, y)
	n := t.R
	// Substitute backwards, one diagonal block at a time. A block has one row or two.
	for end := n; end > 0; {
		top := end - 1
		if top > 0 && t.At(top, top-1) != 0 {
			top--
		}
		Gemm(end-top, y.C, n-end, 1, t.V[top*n+end:], n, 1, y.V[end*y.C:], y.C, y.V[top*y.C:], y.C)
		if end-top == 1 {
			resolveSingle(t, z, y, top)
		} else {
			resolvePair(t, z, y, top)
		}
		end = top
	}
}

// resolveSingle divides row i of y by z − t[i, i].
func resolveSingle(t Mat, z complex128, y Mat, i int) {
	k := y.C / 2
	row := y.Row(i)
	inverse := 1 / (z - complex(t.At(i, i), 0))
	for j := range k {
		v := complex(row[j], row[k+j]) * inverse
		row[j], row[k+j] = real(v), imag(v)
	}
}

// resolvePair solves for rows i and i+1 of y. Their block of zI − t is [a −b; −c d].
func resolvePair(t Mat, z complex128, y Mat, i int) {
	k := y.C / 2
	upper, lower := y.Row(i), y.Row(i+1)
	a := z - complex(t.At(i, i), 0)
	b := complex(t.At(i, i+1), 0)
	c := complex(t.At(i+1, i), 0)
	d := z - complex(t.At(i+1, i+1), 0)
	inverse := 1 / (a*d - b*c)
	for j := range k {
		p := complex(upper[j], upper[k+j])
		q := complex(lower[j], lower[k+j])
		u := (d*p + b*q) * inverse
		v := (c*p + a*q) * inverse
		upper[j], upper[k+j] = real(u), imag(u)
		lower[j], lower[k+j] = real(v), imag(v)
	}
}
