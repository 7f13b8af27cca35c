package plant

// Run is an unbroken stretch of samples. U[t] acted between X[t] and X[t+1].
type Run struct {
	X, U Matrix
	K    int64 // the count of the first sample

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
}

// Transitions counts the pairs of consecutive samples in all runs.
func (d Data) Transitions() (n int) {
	for _, r := range d.Runs {
		n += r.Transitions()
	}
	return n
}
