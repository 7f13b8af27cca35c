package feedback

import (
	"fmt"
	"testing"
)

func wantText(t *testing.T, want string, got ...any) {
	t.Helper()
	if text := fmt.Sprint(got...); text != want {
		t.Errorf("got %s, want %s", text, want)
	}
}

func TestAStepIsTheMeanOfTheTicksThatWereRead(t *testing.T) {
	s := NewStrider(3, 1, 1, 2)
	wantText(t, "false false true", s.Add([]float64{1}, []float64{10}), s.Add(nil, []float64{20}), s.Add([]float64{5}, []float64{60}))
	wantText(t, "[3] [30]", s.Reading, s.Input)
	for range 3 {
		s.Add(nil, []float64{7})
	}
	wantText(t, "[NaN] [7]", s.Reading, s.Input)
}

func TestRestartEndsAStepAtTheNewestTick(t *testing.T) {
	s := NewStrider(2, 1, 1, 4)
	s.Add([]float64{1000}, []float64{1000})
	readings, inputs := s.Restart([][]float64{{9}, {7}, {5}, {3}, {1}}, [][]float64{{40}, {20}, {10}})
	wantText(t, "[[8] [4]] [[30] [10]]", readings, inputs)
	wantText(t, "false true", s.Add([]float64{0}, []float64{0}), s.Add([]float64{0}, []float64{0}))

	readings, inputs = s.Restart([][]float64{{9}}, [][]float64{{40}})
	wantText(t, "[[9]] [[40]]", readings, inputs)
}

func TestDeepenKeepsTheHistory(t *testing.T) {
	h := NewHistory(2, 1)
	for v := range 3 {
		h.Push([]float64{float64(v)})
	}
	h.Deepen(1)
	wantText(t, "[[2] [1]]", h.Rows())
	h.Deepen(3)
	h.Push([]float64{3})
	wantText(t, "[[3] [2] [1]]", h.Rows())
	if allocations := testing.AllocsPerRun(1, func() { h.Deepen(3) }); allocations > 0 {
		t.Error("a history that was deep enough allocated")
	}
}
