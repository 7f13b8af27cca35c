package sdp

import "github.com/coarseid/coarseid/internal/numeric/la"

// Block is one linear matrix inequality. Each Fᵢ is a short sum of symmetric
// products of the columns of Basis, as matrix variables in control give rise to.
// An entry of the normal equations then costs a few products, whatever the block's size.
type Block struct {
	F0, Basis la.Mat
	terms     [][]term // The terms of each variable's Fᵢ.
}

// term is weight·(ω_a ω_bᵀ + ω_b ω_aᵀ), for columns ω of the basis.
type term struct {
	a, b   int
	weight float64
}

// Add adds weight·(ω_a ω_bᵀ + ω_b ω_aᵀ) to the variable's coefficient.
func (k *Block) Add(variable, a, b int, weight float64) {
	for len(k.terms) <= variable {
		k.terms = append(k.terms, nil)
	}
	k.terms[variable] = append(k.terms[variable], term{a, b, weight})
}

// apply returns Σ yᵢFᵢ.
func (k *Block) apply(y []float64) la.Mat {
	m := la.New(k.Basis.C, k.Basis.C)
	for i, terms := range k.terms {
		for _, t := range terms {
			m.V[t.a*m.C+t.b] += 2 * t.weight * y[i]
		}
	}
	return la.Quad(m.Sym(), k.Basis.T())
}

// adjoint adds tr(FᵢX) to each dst[i].
func (k *Block) adjoint(x la.Mat, dst []float64) {
	m := la.Quad(x, k.Basis)
	for i, terms := range k.terms {
		for _, t := range terms {
			dst[i] += 2 * t.weight * m.At(t.a, t.b)
		}
	}
}

// addSchur adds tr(FᵢXFⱼZ) to the upper triangle of dst.
func (k *Block) addSchur(dst, x, z la.Mat) {
	x = la.Quad(x, k.Basis)
	z = la.Quad(z, k.Basis)
	for i, terms := range k.terms {
		row := dst.Row(i)
		for _, t := range terms {
			xa, xb := x.Row(t.a), x.Row(t.b)
			za, zb := z.Row(t.a), z.Row(t.b)
			for j := i; j < len(k.terms); j++ {
				for _, u := range k.terms[j] {
					trace := xb[u.a]*za[u.b] + xb[u.b]*za[u.a] + xa[u.a]*zb[u.b] + xa[u.b]*zb[u.a]
					row[j] += t.weight * u.weight * trace
				}
			}
		}
	}
}
