package safety

import "testing"

// turnsAfter follows errors, one to a step, and returns the steps at which a turn was seen.
func turnsAfter(least float64, errors ...float64) (t turns, seen []int) {
	for step, miss := range errors {
		if t.add(turn{step, miss}, least) {
			seen = append(seen, step)
		}
	}
	return t, seen
}

func TestATurnIsSeenOnceTheErrorHasComeBackFarEnough(t *testing.T) {
	got, seen := turnsAfter(1, -9, 3, 5, 4, 5, 3.9, 2, 3, 3.1)
	if len(seen) != 2 || seen[0] != 5 || seen[1] != 8 {
		t.Errorf("turns were seen at %v", seen)
	}
	equal(t, "the crest", got.latest[1], turn{4, 5})
	equal(t, "the trough", got.latest[0], turn{6, 2})
	equal(t, "the way between them", got.way(0), 3)
}

func TestWhichTurnsLast(t *testing.T) {
	for name, c := range map[string]struct {
		latest [5]turn
		want   bool
	}{
		"steady":              {[5]turn{{40, 1}, {30, -1}, {20, 1}, {10, -1}, {0, 1}}, true},
		"on one side":         {[5]turn{{40, 9}, {30, 7}, {20, 9}, {10, 7}, {0, 9}}, true},
		"growing":             {[5]turn{{40, 81}, {30, -27}, {20, 9}, {10, -3}, {0, 1}}, true},
		"down to half":        {[5]turn{{40, 0}, {30, -1}, {20, 1}, {10, -1}, {0, 1}}, true},
		"under half":          {[5]turn{{40, -0.1}, {30, -1}, {20, 1}, {10, -1}, {0, 1}}, false},
		"twice as slow":       {[5]turn{{60, 1}, {30, -1}, {20, 1}, {10, -1}, {0, 1}}, true},
		"slower still":        {[5]turn{{61, 1}, {30, -1}, {20, 1}, {10, -1}, {0, 1}}, false},
		"twice as quick":      {[5]turn{{30, 1}, {25, -1}, {20, 1}, {10, -1}, {0, 1}}, true},
		"quicker still":       {[5]turn{{29, 1}, {25, -1}, {20, 1}, {10, -1}, {0, 1}}, false},
		"after a large first": {[5]turn{{40, 1}, {30, -1}, {20, 1}, {10, -1}, {0, 3.1}}, false},
	} {
		equal(t, name, (&turns{latest: c.latest, count: 5}).lasts(), c.want)
		equal(t, name+", with a turn missing", (&turns{latest: c.latest, count: 4}).lasts(), false)
	}
}
