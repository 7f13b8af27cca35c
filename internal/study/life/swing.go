package life

import (
	"cmp"
	"math"
	"slices"

	"github.com/coarseid/coarseid/plant"
)

const (
	// The gain or the delay is raised to this many times the loop's margin at first, and then by as much again until it swings.
	leastExcess, mostExcess = 1.1, 1.4
	mostRaises              = 8
	// A swing is watched for this many time constants of the body, and for at least so many ticks.
	watchedTimeConstants, leastWatchedTicks = 8, 1500
	// An error counts as a swing from this many times the healthy loop's ripple at the new gain, and from this share of the sensor's range.
	calmFactor, rangeShare = 2, 0.01
	// A loop swings for good if it still crosses that twice in each of so many periods, in the last half of the time.
	leastPeriods = 3
	// The end of a swing is looked for over this many periods from its onset.
	watchedPeriods = 30
)

// Swing is how an oscillation ended.
type Swing struct {
	Periods float64 // from its first error of note to its last, or to a trip
	Tripped bool
}

// Unsettle raises the appliance's gain, or else its delay, until a loop that nothing watches swings for good. It then lets the same
// happen to the daemon's loop. It reports false if the first never swings, which is so where the actuator's limits keep it small.
func (t *Tuned) Unsettle(byDelay bool) (Swing, bool) {
	healthy, _ := t.errorsAfter(change{gain: 1}, false)
	ripple := max(slices.Max(healthy), -slices.Min(healthy))
	margins, excess := t.rig.Loop.Current().Result.Margins, 1.0
	raise := t.fork(3).between(leastExcess, mostExcess)
	for range mostRaises {
		excess *= raise
		c := change{gain: excess * margins.Gain}
		if byDelay {
			c = change{gain: 1, delay: int(math.Ceil(excess * margins.Delay / t.tick.Seconds()))}
		}
		ofNote := max(c.gain*(calmFactor*ripple+t.hunting(c.delay)), rangeShare*(t.max-t.min))
		unwatched, _ := t.errorsAfter(c, false)
		late := unwatched[len(unwatched)/2:]
		if middle := (slices.Min(late) + slices.Max(late)) / 2; periodOf(late, middle, ofNote) > 0 {
			// Not every crest need reach the full size, and a few tall ones must not hide the others.
			period := cmp.Or(periodOf(late, meanOf(late), ofNote/2), periodOf(late, middle, ofNote))
			errors, tripped := t.errorsAfter(c, true)
			return ending(errors, tripped, ofNote, period), true
		}
	}
	return Swing{}, false
}

// hunting returns how far one step of a valve takes the body in a further dead time. No feedback can prevent that.
func (a *appliance) hunting(delay int) float64 {
	return a.step / 100 * a.power / a.capacity * float64(delay) * a.tick.Seconds()
}

// change makes a body answer more strongly, or later.
type change struct {
	gain  float64
	delay int // in ticks
}

// errorsAfter settles the loop, changes the plant, and returns the true error at each tick until any trip.
func (t *Tuned) errorsAfter(c change, watched bool) (errors []float64, tripped bool) {
	l := t.fork(4)
	if !watched {
		blind := *l.Config
		blind.Safety.CostRatio = math.MaxFloat32
		blind.Safety.Load = 1
		l.Config = &blind
		l.Restart()
	}
	l.pass(2 * l.timeConstant())
	ticks := max(int(watchedTimeConstants*l.timeConstant()/l.tick), leastWatchedTicks)
	l.morePower = c.gain - 1
	l.otherHeat = -l.morePower * l.loss * (l.setpoint - l.air) // The same input still holds the setpoint.
	l.delayInputs(c.delay)
	for len(errors) < ticks && len(l.Trips) == 0 {
		l.pass(l.tick)
		errors = append(errors, l.Plant.Truth()[0]-l.setpoint)
	}
	return errors, len(l.Trips) > 0
}

// delayInputs puts dead time before the element. The plant echoes nothing, as if the delay were in a pipe.
func (l *life) delayInputs(ticks int) {
	pending := slices.Repeat([][]float64{slices.Clone(l.Input.U)}, ticks)
	l.Link = func(s *plant.Sample) bool {
		s.U = nil
		return true
	}
	l.Act = func(u []float64) []float64 {
		pending = append(pending, u)
		u = pending[0]
		pending = pending[1:]
		return u
	}
}

// periodOf returns the median ticks between rises of an error from size below a middle to as far above, or 0 if there are too few.
// A mean would count two periods as one wherever a crest falls short.
func periodOf(errors []float64, middle, size float64) float64 {
	var periods []int
	rose, low := -1, false
	for k, e := range errors {
		e -= middle
		if low && e > size {
			if rose >= 0 {
				periods = append(periods, k-rose)
			}
			rose = k
		}
		low = e < -size || low && e <= size
	}
	if len(periods) < leastPeriods {
		return 0
	}
	slices.Sort(periods)
	return float64(periods[len(periods)/2])
}

func meanOf(values []float64) float64 {
	sum := 0.0
	for _, v := range values {
		sum += v
	}
	return sum / float64(len(values))
}

func ending(errors []float64, tripped bool, ofNote, period float64) Swing {
	onset := slices.IndexFunc(errors, func(e float64) bool { return math.Abs(e) > ofNote })
	if onset < 0 {
		return Swing{Tripped: tripped}
	}
	watched := errors[onset:min(onset+int(watchedPeriods*period), len(errors))]
	end := len(watched) - 1
	tripped = tripped && onset+len(watched) == len(errors)
	for !tripped && end > 0 && !swingsAt(watched, end, ofNote, int(period)) {
		end--
	}
	return Swing{Periods: float64(end) / period, Tripped: tripped}
}

// swingsAt reports whether the error at a tick is of note, and also moves by that much in the period around it. An offset that fades is no swing.
func swingsAt(errors []float64, tick int, ofNote float64, period int) bool {
	around := errors[max(tick-period/2, 0):min(tick+period/2+1, len(errors))]
	return math.Abs(errors[tick]) > ofNote && slices.Max(around)-slices.Min(around) > ofNote
}
