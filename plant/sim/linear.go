package sim

import (
	"errors"
	"fmt"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

type linear struct {
	a, b, c la.Mat
	offset  []float64
	next    []float64
}

// Linear returns x⁺ = Ax + Bu + offset, with sensors Cx, at rest at zero.
// C may be nil for I, and offset for none.
func Linear(a, b, c plant.Matrix, offset []float64) (Dynamics, error) {
	n := len(a)
	if n == 0 || b.Cols() == 0 {
		return nil, errors.New("a and b are both needed for a linear plant")
	}
	if c == nil {
		c = la.Eye(n).Rows()
	}
	if offset == nil {
		offset = make([]float64, n)
	}
	if len(offset) != n {
		return nil, fmt.Errorf("offset has %d values; give one for each of the %d states", len(offset), n)
	}
	for _, err := range []error{a.Check("a", n, n), b.Check("b", n, b.Cols()), c.Check("c", len(c), n)} {
		if err != nil {
			return nil, err
		}
	}
	return &linear{a: la.FromRows(a), b: la.FromRows(b), c: la.FromRows(c), offset: offset, next: make([]float64, n)}, nil
}

func (l *linear) Size() (states, inputs, sensors int) { return l.a.R, l.b.C, l.c.R }

func (l *linear) Rest() []float64 { return make([]float64, l.a.R) }

func (l *linear) Advance(x, u []float64) {
	for i := range l.next {
		l.next[i] = l.offset[i] + la.Dot(l.a.Row(i), x) + la.Dot(l.b.Row(i), u)
	}
	copy(x, l.next)
}

func (l *linear) Measure(y, x []float64) {
	for i := range y {
		y[i] = la.Dot(l.c.Row(i), x)
	}
}
