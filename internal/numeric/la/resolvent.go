package la

// Resolve overwrites y with (zI − t)⁻¹y, for a quasi-triangular t from Schur.
// y is complex: each row holds its real parts, then its imaginary parts.
func Resolve(t Mat, z complex128, y Mat) {
	checkSystem("Resolve", t, y)
	n, k := t.R, y.C/2
	for end := n; end > 0; {
		top := end - 1
		if top > 0 && t.At(top, top-1) != 0 {
			top--
		}
		Gemm(end-top, y.C, n-end, 1, t.V[top*n+end:], n, 1, y.V[end*y.C:], y.C, y.V[top*y.C:], y.C)
		p, q := y.Row(top), y.Row(end-1)
		a, d := z-complex(t.At(top, top), 0), z-complex(t.At(end-1, end-1), 0)
		if end-top == 1 {
			inv := 1 / a
			for j := range k {
				v := complex(p[j], p[k+j]) * inv
				p[j], p[k+j] = real(v), imag(v)
			}
		} else {
			b, c := complex(t.At(top, top+1), 0), complex(t.At(top+1, top), 0)
			inv := 1 / (a*d - b*c)
			for j := range k {
				u, v := complex(p[j], p[k+j]), complex(q[j], q[k+j])
				u, v = (d*u+b*v)*inv, (c*u+a*v)*inv
				p[j], p[k+j], q[j], q[k+j] = real(u), imag(u), real(v), imag(v)
			}
		}
		end = top
	}
}
