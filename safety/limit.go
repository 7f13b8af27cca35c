package safety

import (
	"fmt"
	"math"

	"github.com/coarseid/coarseid/plant"
)

// headroomsInRange stands in for the range of a sensor with one limit: a setpoint is
// taken to lie two thirds of the way up.
const headroomsInRange = 3

func (s *Supervisor) checkLimits(r reading) Trip {
	if beyond := s.Beyond(r.x); beyond != "" {
		return Trip{Limit, beyond + "; find what drove it there, and then move the setpoint or widen the limit"}
	}
	return Trip{}
}

// Beyond describes the first sensor whose reading is past a limit, or returns "".
func (s *Supervisor) Beyond(x []float64) string {
	for i, v := range x {
		lo, hi := s.sensors[i].Limits()
		if v < lo {
			return fmt.Sprintf("%s is %.6g, below its min of %g", s.sensors[i].Name, v, lo)
		}
		if v > hi {
			return fmt.Sprintf("%s is %.6g, above its max of %g", s.sensors[i].Name, v, hi)
		}
	}
	return ""
}

// limitOn returns a sensor's max if the side is positive, and otherwise its min.
func (s *Supervisor) limitOn(i int, side float64) float64 {
	lo, hi := s.sensors[i].Limits()
	if side < 0 {
		return lo
	}
	return hi
}

func (s *Supervisor) rangeOf(i int) float64 { return rangeOf(&s.sensors[i]) }

// rangeOf returns the scale on which a sensor's moves are large or small. It is infinite where nothing tells.
func rangeOf(sensor *plant.Sensor) float64 {
	lo, hi := sensor.Limits()
	setpoint := sensor.Setpoint
	if !math.IsInf(hi-lo, 0) || setpoint == nil {
		return hi - lo
	}
	headroom := min(hi-*setpoint, *setpoint-lo)
	// A setpoint close under its limit says nothing of the range, but its own size does.
	return max(headroomsInRange*headroom, math.Abs(*setpoint))
}
