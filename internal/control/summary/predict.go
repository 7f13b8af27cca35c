package summary

import (
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/synthesize"
)

const (
	// A sensor has settled within this share of its step, and has recovered within this share of its dip.
	settledShare, recoveredShare = 0.05, 0.1
	// A small step is at most this share of a large one, and takes this share of the room that the actuators have.
	smallShare, roomShare = 0.5, 0.9
	// A large step is this share of the sensor's range, and at most this share of the way to its limit.
	largeShare, limitShare = 0.1, 0.5
	// An input within this share of its range from a limit counts as being there.
	atLimitShare = 0.01
)

// predict returns a sensor's figures, or false if the loop does not give finite ones.
func (l *closedLoop) predict(sensor int) (synthesize.LoopSummary, bool) {
	step, large := l.stepSizes(sensor)
	answer, ok := l.setpointScene(l.unlimited, l.theta, sensor, step, 0)
	if !ok {
		return synthesize.LoopSummary{}, false
	}
	y := la.Col(series(answer.readings, sensor, 0)).Scale(1 / step).V
	input := l.strongestLoad(sensor)
	loaded := series(l.loaded.readings, sensor, input)
	dip := largest(loaded)
	s := synthesize.LoopSummary{
		Sensor:    l.sensorName(sensor),
		Step:      step,
		Settling:  figure(l.stepTime() * settles(y, 1, settledShare)),
		Overshoot: math.Round(1000*max(slices.Max(y)-1, 0)) / 10,
		Actuator:  l.actuatorName(input),
		Load:      l.loads[input],
		LoadShare: l.shareOfRange(input),
		LoadDip:   rounded(dip, keptDigits),
		Recovery:  figure(l.stepTime() * settles(loaded, 0, recoveredShare*dip)),
		Scatter:   rounded(l.scatter[sensor], keptDigits),
		Ripple:    rounded(l.ripple(sensor), keptDigits),
		Margins:   l.marginsAt(input),
	}
	if large != 0 && s.Settling != nil {
		l.predictLarge(&s, sensor, large)
	}
	return s, la.Finite(s.Step, s.Overshoot, s.LoadDip, s.Scatter, s.Ripple)
}

// predictLarge adds a step that the actuators' limits slow down, unless it is out of their reach.
func (l *closedLoop) predictLarge(s *synthesize.LoopSummary, sensor int, size float64) {
	answer, ok := l.setpointScene(l.limited, l.theta, sensor, size, 0)
	if !ok {
		return
	}
	s.LargeSettling = figure(l.stepTime() * settles(series(answer.readings, sensor, 0), size, settledShare*math.Abs(size)))
	if s.LargeSettling != nil {
		s.LargeStep = size
		s.LargeLimit = l.saturated(answer)
	}
}

// saturated names an actuator that a scene from rest drives to a limit, or is empty.
func (l *closedLoop) saturated(answer scene) string {
	if _, err := l.limited.Aim(l.aims); err != nil {
		return ""
	}
	_, rest := l.limited.Target()
	for j, a := range l.Actuators {
		u, near := series(answer.inputs, j, 0), atLimitShare*(a.Max-a.Min)
		reaches := func(move, room float64) bool { return move > near && move >= room-near }
		if reaches(slices.Max(u), a.Max-rest[j]) || reaches(-slices.Min(u), rest[j]-a.Min) {
			return l.actuatorName(j)
		}
	}
	return ""
}

// shareOfRange returns an actuator's load as a share of its whole range, or 0 if that is not known.
func (l *closedLoop) shareOfRange(input int) float64 {
	switch loads := l.problem.Loads; {
	case loads != nil && loads.Ranges != nil:
		return loadShare
	case l.hasLimits():
		return rounded(l.loads[input]/(l.Actuators[input].Max-l.Actuators[input].Min), 2)
	}
	return 0
}

// stepSizes returns a round step that keeps the actuators off their limits, on the side that has more room.
// Where the limits are what keeps it small, it also returns a large one.
func (l *closedLoop) stepSizes(sensor int) (small, large float64) {
	low, high := l.aims[sensor].Limits()
	large = largeShare * (high - low)
	if math.IsInf(large, 0) {
		large = 1 / math.Sqrt(l.problem.Q[sensor][sensor]) // By Bryson's rule that is a tenth of the range.
	}
	if !la.Finite(large) { // The weight is 0, or below it by rounding.
		large = 1
	}
	small = smallShare * large
	if l.limited == nil {
		return roundDown(small), 0
	}
	share := l.shareWithinLimits(sensor, small)
	if math.Abs(share) >= 1 {
		return roundDown(math.Copysign(small, share)), 0
	}
	room := high - *l.aims[sensor].Setpoint
	if share < 0 {
		room = *l.aims[sensor].Setpoint - low
	}
	large = min(large, limitShare*room)
	if share == 0 || large <= math.Abs(share*small) {
		return roundDown(small * nonZero(share)), 0
	}
	return roundDown(share * small), roundDown(math.Copysign(large, share))
}

// nonZero lets a loop whose actuator rests at its limit be described all the same, as if that were not there.
func nonZero(share float64) float64 {
	if share == 0 {
		return 1
	}
	return share
}

// shareWithinLimits returns the share of a step for which the actuators have room. It is
// negative if they lack room for all of it upwards, and have much more downwards.
func (l *closedLoop) shareWithinLimits(sensor int, size float64) float64 {
	const muchMore = 2
	answer, ok := l.setpointScene(l.unlimited, l.theta, sensor, size, 0)
	if _, err := l.limited.Aim(l.aims); err != nil || !ok {
		return 0
	}
	_, rest := l.limited.Target()
	up, down := math.Inf(1), math.Inf(1)
	for j, a := range l.Actuators {
		if slices.Contains(l.problem.Idle(), j) {
			continue
		}
		u := series(answer.inputs, j, 0)
		rise, fall := max(slices.Max(u), math.SmallestNonzeroFloat32), max(-slices.Min(u), math.SmallestNonzeroFloat32)
		above, below := roomShare*max(a.Max-rest[j], 0), roomShare*max(rest[j]-a.Min, 0)
		up = min(up, above/rise, below/fall)
		down = min(down, below/rise, above/fall)
	}
	if up < 1 && down > muchMore*up {
		return -down
	}
	return up
}

// strongestLoad returns the actuator whose load moves a sensor furthest.
func (l *closedLoop) strongestLoad(sensor int) int {
	var dips []float64
	for lane := range l.loads {
		dips = append(dips, largest(series(l.loaded.readings, sensor, lane)))
	}
	return max(slices.Index(dips, slices.Max(dips)), 0)
}

func (l *closedLoop) marginsAt(input int) *synthesize.Margins {
	own := l.closed.At(input)
	classical := own.Classical()
	values := []float64{own.Sensitivity(), classical.Gain, classical.Phase, classical.Delay * l.stepTime()}
	if !la.Finite(values...) {
		return nil
	}
	for i, v := range values {
		values[i] = rounded(v, keptDigits)
	}
	return &synthesize.Margins{Sensitivity: values[0], Gain: values[1], Phase: values[2], Delay: values[3]}
}
