package safety

import "math"

const (
	// A swing is judged over this many periods.
	lastingPeriods = 2
	// It dies out if the error goes under this share of the way that it went before.
	dyingShare = 0.5
	// A loop's own period is steady, so it changes by at most this factor from one to the next.
	steadyFactor = 2
)

// turn is a crest or a trough of a sensor's error.
type turn struct {
	step int
	miss float64
}

// turns follows an error from crest to trough. Hägglund (1995) goes by the crossings
// of the target, but a loop whose input is cut off at one limit can swing on one side of that.
type turns struct {
	falling bool
	extreme turn                       // since the latest turn
	latest  [2*lastingPeriods + 1]turn // the latest first
	count   int
	alike   int // turns in a row at which the swing was roughly like the inputs
}

// add takes an error, and reports whether it has come back from its extreme by more than some least way.
func (t *turns) add(now turn, least float64) bool {
	retreat := t.extreme.miss - now.miss
	if t.falling {
		retreat = -retreat
	}
	if retreat <= 0 || now.step == 0 {
		t.extreme = now
		return false
	}
	if retreat <= least {
		return false
	}
	copy(t.latest[1:], t.latest[:])
	t.latest[0] = t.extreme
	t.count++
	t.falling = !t.falling
	t.extreme = now
	return true
}

// way returns how far the error went to reach a turn.
func (t *turns) way(age int) float64 { return math.Abs(t.latest[age].miss - t.latest[age+1].miss) }

// period returns the steps to a turn from the like one before it.
func (t *turns) period(age int) int { return t.latest[age].step - t.latest[age+2].step }

// lasts reports whether the latest turns make a steady swing that does not die out.
func (t *turns) lasts() bool {
	if t.count < len(t.latest) || !steady(t.period(0), t.period(2)) {
		return false
	}
	longest := 0.0
	for age := len(t.latest) - 2; age >= 0; age-- {
		if t.way(age) < dyingShare*longest {
			return false
		}
		longest = max(longest, t.way(age))
	}
	return true
}

func steady(a, b int) bool { return a <= steadyFactor*b && b <= steadyFactor*a }
