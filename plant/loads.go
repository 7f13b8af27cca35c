package plant

import (
	"errors"
	"fmt"
	"slices"

	"github.com/coarseid/coarseid/internal/numeric/la"
)

// DefaultSensitivity is a common choice for process control: neither gentle nor brisk.
const DefaultSensitivity = 1.6

// Below MinSensitivity a loop can hardly act, and above MaxSensitivity it is all but unstable.
const (
	MinSensitivity = 1.05
	MaxSensitivity = 5
)

// Loads asks for the least summed error after a step load at each actuator, in place
// of the least average cost. The sensors are ranked by the square roots of their weights.
type Loads struct {
	// Sensitivity bounds the peaks of the sensitivity and of its complement, at the plant's input.
	Sensitivity float64 `json:"sensitivity"`
	// Ranges are the actuators'. Without them, each has the size at which it costs 1.
	Ranges []float64 `json:"ranges,omitempty"`
	// Jitter bounds the standard deviation that sensor noise causes in each input. It is a hundredth of the range by default.
	Jitter []float64 `json:"jitter,omitempty"`
	// Delay is a further dead time that the loop must bear, in steps of the model. It always bears one step, and a quarter of its own.
	Delay float64 `json:"delay,omitempty"`
}

func (l *Loads) validate(m *Model) error {
	if !(l.Sensitivity >= MinSensitivity && l.Sensitivity <= MaxSensitivity) {
		return fmt.Errorf("sensitivity is %g; it must lie between %g and %d", l.Sensitivity, MinSensitivity, MaxSensitivity)
	}
	if !(l.Delay >= 0 && l.Delay <= MaxStride) {
		return fmt.Errorf("delay is %g; it must lie between 0 and %d steps", l.Delay, MaxStride)
	}
	if m.EpsA != nil {
		return errors.New("the objective loads needs the set as E and D, not as eps_a and eps_b; fit an ellipsoid, or use the objective noise")
	}
	for i, list := range [][]float64{l.Ranges, l.Jitter} {
		if list != nil && (len(list) != m.B.Cols() || !la.Finite(list...) || slices.Min(list) <= 0) {
			return fmt.Errorf("%s is %v; it needs a positive number for each of the %d actuators", []string{"ranges", "jitter"}[i], list, m.B.Cols())
		}
	}
	return nil
}
