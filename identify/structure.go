package identify

import (
	"errors"
	"fmt"

	"github.com/coarseid/coarseid/internal/control/layout"
)

// Structure gives one sensor regressors of its own: its past and each actuator's, through a known filter.
// With q⁻¹ a tick's delay, the sensor is taken to follow
//
//	A(q) y = Σⱼ Bⱼ(q) uⱼ(t − Delays[j]) + (1 − Pole·q⁻¹)^Order w,
//
// where A and each B have the degree Order. Dividing by the filter leaves a linear regression. A noisy
// sensor needs far fewer unknowns this way than with plain lags, and a dead time needs none.
type Structure struct {
	Order  int     `json:"order"`
	Pole   float64 `json:"pole"`
	Delays []int   `json:"delays"`

	// Increments fits on the signals' changes, smoothed by IncrementPole, so that a wandering load does no harm.
	Increments    bool    `json:"increments,omitempty"`
	IncrementPole float64 `json:"increment_pole,omitempty"`
	// Trend takes the increments twice. A smooth load, such as the day's, would otherwise pass for a mode of the plant.
	Trend bool `json:"trend,omitempty"`
}

// differences counts how often the increments are taken.
func (st Structure) differences() int {
	switch {
	case !st.Increments:
		return 0
	case st.Trend:
		return 2
	}
	return 1
}

const (
	maxFilterOrder = 5
	maxDelay       = layout.MaxDelay
)

func (s *series) checkStructures() error {
	if s.Ball || s.Noise > 0 {
		return errors.New("structures needs the bootstrapped ellipsoid; leave out the balls and the known noise, or use plain lags")
	}
	if len(s.Structures) != s.m {
		return fmt.Errorf("structures has %d entries; it needs one for each of the %d sensors", len(s.Structures), s.m)
	}
	for _, st := range s.Structures {
		if err := st.validate(s.p); err != nil {
			return err
		}
	}
	return nil
}

func (st Structure) validate(actuators int) error {
	valid := st.Order >= 1 && st.Order <= maxFilterOrder && len(st.Delays) == actuators &&
		min(st.Pole, st.IncrementPole) >= 0 && max(st.Pole, st.IncrementPole) <= layout.SlowestPole
	for _, delay := range st.Delays {
		valid = valid && delay >= 0 && delay <= maxDelay
	}
	if !valid {
		return fmt.Errorf("structures has %+v; it needs an order from 1 to %d, poles from 0 to %g, and for each of the %d actuators a delay from 0 to %d",
			st, maxFilterOrder, layout.SlowestPole, actuators, maxDelay)
	}
	return nil
}

// unknowns counts the coefficients of A and the Bs.
func (st Structure) unknowns() int { return st.Order + len(st.Delays)*(st.Order+1) }
