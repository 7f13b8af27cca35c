package plant

import "math"

// Run is an unbroken stretch of samples. U[t] acted between X[t] and X[t+1].
type Run struct {
	X, U Matrix
	K    int64 // the count of the first sample

	// D holds the measured disturbances, read with each row of X. It is nil if there are none.
	D Matrix

	// Feedback is the controller that was part of U, or nil in open loop.
	Feedback *Policy
}

// Transitions counts the run's pairs of consecutive samples.
func (r Run) Transitions() int { return max(len(r.X)-1, 0) }

// Data is what an experiment yields. No transition spans two runs.
type Data struct {
	Runs []Run

	// Actuators are the limits that clipped the inputs. They are nil where it is
	// unknown how the inputs were chosen, as in a log: the runs cannot then be replayed.
	Actuators []Actuator

	// InputDelay is the number of ticks by which the plant was seen to apply U late.
	InputDelay int

	// Stop is the rule that ended each run, or nil if their lengths were fixed.
	Stop *StoppingRule
}

// StoppingRule ends a rollout once a sensor is further than its Swing from its Centre, or after Longest ticks.
type StoppingRule struct {
	Centre, Swing []float64
	Longest       int
}

// Ends reports whether a rollout of so many ticks ends at the reading x.
func (r *StoppingRule) Ends(x []float64, ticks int) bool {
	for i, v := range x {
		if math.Abs(v-r.Centre[i]) > r.Swing[i] {
			return true
		}
	}
	return ticks >= r.Longest
}

// Transitions counts the pairs of consecutive samples in all runs.
func (d Data) Transitions() (n int) {
	for _, r := range d.Runs {
		n += r.Transitions()
	}
	return n
}
