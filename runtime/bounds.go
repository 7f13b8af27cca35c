package runtime

import (
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
	"github.com/coarseid/coarseid/plant"
)

const (
	// A sensor's bound lies inside its limit by this many times its noise.
	marginSigmas = 5
	// The margin also has this share of its range.
	marginShare = 0.005
	// An input takes part in keeping a bound if it has this share of the strongest one's effect.
	leastPart = 0.1
)

// bound is one limit of one sensor.
type bound struct {
	sensor        int
	tracked       bool
	side          float64 // 1 for a max, −1 for a min
	limit, margin float64
	back          []float64 // a move of the inputs away from it, which takes each that helps over its whole range
	reserve       []float64 // how far the sensor goes towards it if a load ends that a unit of each input has met

	blocking int // steps for which the sensor would have been past it at the goal
}

// watchLimits takes the sensors' limits. One that no input can help to keep has no bound.
func (s *shaper) watchLimits(sensors []plant.Sensor, stride int) {
	l := &s.limits
	l.bounds = nil
	l.anyUntracked = false
	for i, sensor := range sensors {
		lo, hi := sensor.Limits()
		// A tick's reading scatters more than a step's mean does.
		margin := marginSigmas*s.noise[i]*math.Sqrt(float64(max(stride, 1))) + marginShare*s.sizeOf(i, sensor)
		for _, b := range []bound{{side: -1, limit: lo}, {side: 1, limit: hi}} {
			b.sensor = i
			b.tracked = slices.Contains(s.tracked, i)
			b.margin = margin
			b.reserve = make([]float64, len(l.ranges))
			if math.IsInf(b.limit, 0) || !l.findWayBack(&b) {
				continue
			}
			if !b.tracked {
				s.findReserve(&b)
			}
			l.bounds = append(l.bounds, b)
			l.anyUntracked = l.anyUntracked || !b.tracked
		}
	}
}

// sizeOf is a sensor's range. With only one limit, it is the way from the model's rest to that.
func (s *shaper) sizeOf(i int, sensor plant.Sensor) float64 {
	lo, hi := sensor.Limits()
	size := hi - lo
	if math.IsInf(size, 0) {
		size = min(math.Abs(hi-s.origin[i]), math.Abs(s.origin[i]-lo))
	}
	return max(size, scalar.Negligible)
}

// findWayBack gives each input a part by its largest effect within the look ahead. It reports whether any moves the sensor by its margin.
func (l *limits) findWayBack(b *bound) bool {
	effects, strongest := make([]float64, len(l.ranges)), 0.0
	for j, size := range l.ranges {
		for _, step := range l.steps {
			if effect := size * step.At(b.sensor, j); math.Abs(effect) > math.Abs(effects[j]) {
				effects[j] = effect
			}
		}
		strongest = max(strongest, math.Abs(effects[j]))
	}
	b.back = make([]float64, len(effects))
	for j, effect := range effects {
		if math.Abs(effect) >= leastPart*strongest {
			b.back[j] = -b.side * l.ranges[j] * effect / (leastPart * strongest)
		}
	}
	return strongest > b.margin
}

// findReserve takes a load's end to move the tracked sensors as the input does until the feedback answers, and the bound's sensor with them.
func (s *shaper) findReserve(b *bound) {
	l := &s.limits
	y, _ := s.nearest.Move(s.origin)
	here := y[b.sensor]
	for _, i := range s.tracked {
		moved := slices.Clone(s.origin)
		moved[i]++
		y, _ = s.nearest.Move(moved)
		la.Axpy(b.side*(y[b.sensor]-here), l.steps[l.reaction].Row(i), b.reserve)
	}
}
