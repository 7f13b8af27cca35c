package logbook

import "math"

// driver returns the input at a row, given its reading.
type driver func(row int, y float64) float64

func stepTest(p process) driver {
	return func(row int, _ float64) float64 {
		if row < 2 {
			return 0
		}
		return p.balance
	}
}

func thermostat(p process) driver {
	const hysteresis = 1
	on := false
	return func(row int, y float64) float64 {
		short := math.Copysign(1, p.gain) * (setpoint - y)
		on = row > 0 && (short > hysteresis || on && short > -hysteresis)
		if on {
			return fullScale
		}
		return 0
	}
}

// pi is a PI controller with some times the gain of the SIMC rule. shift gives its setpoint's distance from the usual one.
func pi(p process, boldness float64, shift func(row int) float64) driver {
	lag := float64(p.delay) + p.fast + min(p.slow, 10*p.fast+float64(10*p.delay))/rowsInTimeConstant
	gain, reset := boldness*p.slow/(2*p.gain*lag), min(p.slow, 8*lag)
	integral := p.balance
	return func(row int, y float64) float64 {
		miss := setpoint + shift(row) - y
		integral = min(max(integral+gain*miss/reset, 0), fullScale)
		return min(max(integral+gain*miss, 0), fullScale)
	}
}

func heldPI(p process) driver { return pi(p, 1, func(int) float64 { return 0 }) }

// changingPI moves its setpoint up and down.
func changingPI(p process) driver {
	const change, timeConstantsAtSetpoint = 8, 2
	return pi(p, 1, func(row int) float64 {
		return math.Copysign(change, p.gain) * float64(int(float64(row)/p.slow/timeConstantsAtSetpoint)%2)
	})
}

// huntingPI is bold enough to swing between the input's limits.
func huntingPI(p process) driver {
	const boldness = 12
	return pi(p, boldness, func(int) float64 { return 0 })
}

// servoPI follows the same three ramps and a rest, over and over.
func servoPI(p process) driver {
	corners := []float64{0, 2, 8, 8, 0}
	leg := p.round() / float64(len(corners)-1)
	return pi(p, 1, func(row int) float64 {
		whole, share := math.Modf(float64(row) / leg)
		from := int(whole) % (len(corners) - 1)
		return corners[from] + share*(corners[from+1]-corners[from])
	})
}
