package safety

import (
	"fmt"
	"math"
)

const (
	// A sensor is arriving while it gains at this share of the pace at which the actuators can move it.
	arrivingShare = 0.1
	// It has at least this many ticks to show that.
	leastPatience = 30
)

// saturation warns of an actuator that is long at its limit while a sensor does not arrive.
// That is no fault, since a large load looks the same. But so does a probe that has half come loose.
type saturation struct {
	actuator, sensor int
	ticks            int     // at the limit, since the sensor last gained
	distance         float64 // from the target, at that time
	warns            bool
}

func (s *Supervisor) checkSaturation(r reading) Trip {
	actuator, sensor := s.bank.Pinned(), -1
	if actuator >= 0 {
		sensor = s.furthestFromTarget(r.x)
	}
	if sensor < 0 {
		s.saturation = saturation{}
		return Trip{}
	}
	sat, scales := &s.saturation, &s.watch.scales[sensor]
	distance := math.Abs(r.x[sensor] - s.target[sensor])
	gain := gateSigmas * scales.noise
	if sat.ticks == 0 || sensor != sat.sensor || distance < sat.distance-gain {
		*sat = saturation{actuator: actuator, sensor: sensor, distance: distance}
	}
	sat.ticks++
	sat.distance = max(sat.distance, distance)
	patience := max(gain/(arrivingShare*scales.slope), leastPatience/float64(s.watch.stride))
	sat.warns = float64(sat.ticks) > lagsOfPatience*scales.deadTime+patience
	return Trip{}
}

// furthestFromTarget returns the sensor that is most clearly off its target, or −1.
func (s *Supervisor) furthestFromTarget(readings []float64) int {
	furthest, sigmas := -1, float64(meanSigmas)
	for i, x := range readings {
		if off := math.Abs(x-s.target[i]) / s.watch.scales[i].noise; off > sigmas {
			furthest = i
			sigmas = off
		}
	}
	return furthest
}

func (s *Supervisor) saturationWarning() string {
	sat := &s.saturation
	if !sat.warns {
		return ""
	}
	return fmt.Sprintf("%s has long been at its limit, and %s is not arriving at its setpoint; check that the sensor is in its place, and that the actuators can reach the setpoint",
		s.actuators[sat.actuator].Name, s.sensors[sat.sensor].Name)
}
