// Package interior solves convex programs over the taps of a matrix filter
//
//	Q(ω) = Σ Q_k exp(−iωk),
//
// with a quadratic cost, quadratic bounds, and bounds on ‖G₀ + L·Q(ω)·R‖₂ at given
// frequencies. It follows the central path of the logarithmic barrier by Newton's method.
// Every iterate keeps all bounds, and the number of steps hardly depends on the scaling.
//
// The unknowns x are the taps, one after the other and each by rows.
package interior

import (
	"math"

	"github.com/coarseid/coarseid/internal/numeric/cmat"
	"github.com/coarseid/coarseid/internal/numeric/la"
)

// Quadratic is xᵀHx + 2gᵀx + c.
type Quadratic struct {
	H la.Mat
	G []float64
	C float64
}

// NewQuadratic returns the zero function of n unknowns.
func NewQuadratic(n int) *Quadratic { return &Quadratic{H: la.New(n, n), G: make([]float64, n)} }

// AddSquares adds ‖r + Jx‖².
func (q *Quadratic) AddSquares(j la.Mat, r []float64) {
	q.H.AddTMul(1, j, j)
	la.Col(q.G).AddTMul(1, j, la.Col(r))
	q.C += la.Dot(r, r)
}

// Add adds s times another function.
func (q *Quadratic) Add(s float64, other *Quadratic) {
	q.H.Acc(s, other.H)
	la.Axpy(s, other.G, q.G)
	q.C += s * other.C
}

// At returns the value.
func (q *Quadratic) At(x []float64) float64 {
	return la.Dot(x, q.halfGradient(x)) + la.Dot(q.G, x) + q.C
}

func (q *Quadratic) halfGradient(x []float64) []float64 {
	return la.Col(q.G).Clone().AddApplied(q.H, la.Col(x)).V
}

// Group is a set of bounds that hold together: each square, of a norm or a quadratic, is below Level.
type Group struct {
	Level   float64
	Elastic bool // Relax ignores Level, and looks for the least that all such groups can share

	peaks      []*peak
	quadratics []*Quadratic
}

// AddQuadratic bounds a quadratic.
func (g *Group) AddQuadratic(q *Quadratic) { g.quadratics = append(g.quadratics, q) }

// AddPeak bounds ‖g0 + left·Q·right‖₂ at the program's frequency of the given index.
func (g *Group) AddPeak(frequency int, g0, left, right cmat.Mat) {
	g.peaks = append(g.peaks, newPeak(frequency, g0, left, right))
}

// Program is a problem with its latest solution.
type Program struct {
	X      []float64
	Groups []*Group

	taps, rows, columns int
	waves               la.Mat // row d holds cos dω and then sin dω at all frequencies, for d below twice the taps
}

// New returns a program without bounds, at zero taps.
func New(taps, rows, columns int, frequencies []float64) *Program {
	n := len(frequencies)
	p := &Program{X: make([]float64, taps*rows*columns), taps: taps, rows: rows, columns: columns, waves: la.New(2*taps-1, 2*n)}
	for d := range p.waves.R {
		for f, omega := range frequencies {
			sin, cos := math.Sincos(float64(d) * omega)
			p.waves.Set(d, f, cos)
			p.waves.Set(d, n+f, sin)
		}
	}
	return p
}

// filter returns Q at each frequency.
func (p *Program) filter(x []float64) []cmat.Mat {
	n, size := p.waves.C/2, p.rows*p.columns
	parts := la.TMul(p.waves.ViewRows(0, p.taps), la.Mat{R: p.taps, C: size, V: x})
	values := make([]complex128, n*size)
	for i := range values {
		values[i] = complex(parts.V[i], -parts.V[n*size+i])
	}
	q := make([]cmat.Mat, n)
	for f := range q {
		q[f] = cmat.Mat{R: p.rows, C: p.columns, V: values[f*size : (f+1)*size]}
	}
	return q
}

// Reached returns the least level that the group keeps at X.
func (p *Program) Reached(g *Group) float64 {
	level := 0.0
	q := p.filter(p.X)
	for _, pk := range g.peaks {
		level = max(level, cmat.Norm2(pk.gram(q[pk.frequency])))
	}
	for _, quadratic := range g.quadratics {
		level = max(level, quadratic.At(p.X))
	}
	return level
}
