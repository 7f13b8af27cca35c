package la

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

func panicOf(f func()) (message string) {
	defer func() { message = fmt.Sprint(recover()) }()
	f()
	return ""
}

func TestOperandsThatDoNotFitPanic(t *testing.T) {
	// Slicing alone does not notice these mistakes, since there is room behind the operand.
	short := make([]float64, 2, 8)
	top := New(4, 2).ViewRows(0, 2)
	factor, _ := Chol(Eye(2))
	for _, c := range []struct {
		want string
		call func()
	}{
		{"AddMul: 2×3 does not fit 4×2", func() { Mul(New(2, 3), New(4, 2)) }},
		{"AddMul: 2×2 does not fit 3×2", func() { New(3, 2).AddMul(1, Eye(2), Eye(2)) }},
		{"AddMul: 2×2 does not fit 2×3", func() { New(2, 3).AddMul(1, Eye(2), Eye(2)) }},
		{"AddMul: 2×0 does not fit 1×2", func() { Mul(New(2, 0), New(1, 2)) }},
		{"AddTMul: 3×2 does not fit 4×2", func() { TMul(New(2, 3), New(4, 2)) }},
		{"Acc: 2×3 does not fit 3×2", func() { Add(New(2, 3), New(3, 2)) }},
		{"Put", func() { Eye(3).Put(0, 2, Eye(2)) }},
		{"Put", func() { top.Put(1, 0, Eye(2)) }},
		{"Stack", func() { Stack(Eye(2), Eye(3)) }},
		{"Beside", func() { Beside(Eye(3), Eye(2)) }},
		{"ViewRows: the range from 1 up to 3 does not lie within 2", func() { top.ViewRows(1, 3) }},
		{"CopyCols", func() { Eye(2).CopyCols(1, 3) }},
		{"Rescale", func() { Eye(2).Rescale(Fill(1, 1), nil) }},
		{"Rescale", func() { Eye(2).Rescale(nil, Fill(1, 1)) }},
		{"FromRows", func() { FromRows([][]float64{{1}, {2, 3}}) }},
		{"Dot", func() { Dot(Fill(3, 1), short) }},
		{"Axpy", func() { Axpy(1, Fill(3, 1), short) }},
		{"Shift", func() { New(2, 3).Shift(1) }},
		{"Sym", func() { New(2, 3).Sym() }},
		{"Trace", func() { New(2, 3).Trace() }},
		{"Chol", func() { Chol(New(2, 3)) }},
		{"Forward", func() { factor.Forward(Eye(3)) }},
		{"Back", func() { factor.Back(Eye(3)) }},
		{"Solve", func() { Solve(Eye(2), Eye(3)) }},
		{"Resolve", func() { Resolve(Eye(2), 2, New(3, 2)) }},
	} {
		if got := panicOf(c.call); !strings.HasPrefix(got, "la: "+c.want) {
			t.Errorf("got the panic %q, want %q", got, c.want)
		}
	}
}

func TestAnAbsentTermChangesNothing(t *testing.T) {
	var absent Mat
	for name, got := range map[string]Mat{
		"Acc":           Eye(2).Acc(1, absent),
		"AddMul, left":  Eye(2).AddMul(1, absent, Eye(3)),
		"AddMul, right": Eye(2).AddMul(1, Eye(3), absent),
		"AddTMul":       Eye(2).AddTMul(1, absent, Eye(3)),
		"Stack":         Stack(Eye(2), absent),
		"Beside":        Beside(Eye(2), absent),
	} {
		near(t, name, got, Eye(2), 0)
	}
}

func TestTheSecondVectorMayBeLonger(t *testing.T) {
	y := []float64{1, 2, 3}
	Axpy(2, nil, y)
	Axpy(2, []float64{1, 1}, y)
	if !slices.Equal(y, []float64{3, 4, 3}) {
		t.Errorf("Axpy gave %v", y)
	}
	if got := Dot([]float64{1, 1}, y); got != 7 {
		t.Errorf("Dot gave %v", got)
	}
}

func TestChecksThatPassAllocateNothing(t *testing.T) {
	m := Eye(3)
	a := Eye(3)
	allocations := testing.AllocsPerRun(10, func() {
		m.AddMul(1, a, a).AddTMul(1, a, a).Acc(1, a).Shift(1).Sym()
		m.Put(1, 0, a.ViewRows(0, 2))
		Axpy(Dot(a.V, a.V), a.V, m.V)
	})
	if allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}
