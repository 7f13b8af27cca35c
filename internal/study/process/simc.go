package process

import "math"

const (
	// The fitted lag lies between these many ticks: from none to speak of, to an integrator's.
	shortestLag, longestLag = 0.1, 1e4
	// Dead times are tried this many ticks apart, which is well under the half tick that sampling adds.
	delayGrid = 0.1
	// The search for the lag ends when it is known to this share.
	lagTolerance = 1e-3
	// Nobody asks a sampled loop for a time constant of fewer ticks than this.
	fastestLoop = 2
	// Among several loops each is made this much slower, to allow for the others.
	detuning = 2
)

// Setting is a PID in the parallel form. Its times are in ticks, and Lead is 0 for a PI.
type Setting struct{ Gain, Reset, Lead float64 }

// stepModel is slope·lag·exp(−delay·s)/(lag·s + 1), or slope·exp(−delay·s)/(s·(lag·s + 1)) if it integrates.
type stepModel struct {
	slope, lag, delay float64
	integrates        bool
}

// fitStep fits a unit step's response, whose first value is one tick after the step, by least squares.
func fitStep(response []float64, integrates bool) (best stepModel) {
	least := math.Inf(1)
	for delay := 0.0; delay <= float64(len(response))/2; delay += delayGrid {
		m := stepModel{delay: delay, integrates: integrates}
		if misfit := m.fitLag(response); misfit < least {
			least = misfit
			best = m
		}
	}
	return best
}

// fitLag sets the lag and the slope by a ternary search over the lag's logarithm, and returns the squared error.
func (m *stepModel) fitLag(response []float64) float64 {
	misfit := func(logLag float64) float64 {
		m.lag = math.Exp(logLag)
		return m.fitSlope(response)
	}
	low, high := math.Log(shortestLag), math.Log(longestLag)
	for high-low > lagTolerance {
		third := (high - low) / 3
		if misfit(low+third) < misfit(high-third) {
			high -= third
		} else {
			low += third
		}
	}
	return misfit((low + high) / 2)
}

// fitSlope sets the slope, in which the response is linear, and returns the squared error.
func (m *stepModel) fitSlope(response []float64) float64 {
	var shapes, products, responses float64
	first := math.Floor(m.delay) + 1
	remaining, decay := math.Exp((m.delay-first)/m.lag), math.Exp(-1/m.lag)
	for k, y := range response {
		responses += y * y
		since := float64(k+1) - m.delay
		if since <= 0 {
			continue
		}
		shape := m.lag * (1 - remaining)
		if m.integrates {
			shape = since - shape
		}
		remaining *= decay
		shapes += shape * shape
		products += shape * y
	}
	m.slope = products / shapes
	return responses - m.slope*products
}

// simc applies the rules of Skogestad, "Simple analytic rules for model reduction and PID controller tuning" (2003).
func (m stepModel) simc(amongOthers bool) Setting {
	delay := m.delay + 0.5 // The input is held for a tick.
	closedLoop := max(delay, fastestLoop)
	if amongOthers {
		closedLoop *= detuning
	}
	gain := 1 / (m.slope * (closedLoop + delay))
	reset := 4 * (closedLoop + delay)
	if !m.integrates {
		return Setting{Gain: gain, Reset: min(m.lag, reset)}
	}
	// The rule gives the series form, with a lead that cancels the lag.
	interaction := 1 + m.lag/reset
	return Setting{Gain: gain * interaction, Reset: reset * interaction, Lead: m.lag / interaction}
}
