package plant

import (
	"fmt"
	"slices"

	"github.com/coarseid/coarseid/internal/control/layout"
	"github.com/coarseid/coarseid/internal/numeric/la"
)

// Layout says what a model's states mean. The state is, in this order and as
// deviations from X0 and U0: the sensors now; the sensors 1 to Lags − 1 ticks
// ago; the inputs 1 to InputLags − 1 ticks ago; the stages of each of the Filters; and the sum of each Tracked
// sensor's past deviations.
//
// The zero Layout means that the sensors are the whole state, about zero.
type Layout struct {
	Sensors   []string  `json:"sensors,omitempty"`
	Actuators []string  `json:"actuators,omitempty"`
	Units     []string  `json:"units,omitempty"` // of the sensors, then the actuators
	Period    Duration  `json:"period,omitempty"`
	X0        []float64 `json:"x0,omitempty"` // an equilibrium of the model, with U0
	U0        []float64 `json:"u0,omitempty"`
	Lags      int       `json:"lags,omitempty"`
	InputLags int       `json:"input_lags,omitempty"`
	Filters   []Filter  `json:"filters,omitempty"`
	Tracked   []string  `json:"tracked,omitempty"`
	States    []string  `json:"states,omitempty"`

	// Mean holds the sensors' and then the actuators' means in the data, where the
	// model is surest. It is absent if no constant term was fitted.
	Mean []float64 `json:"mean,omitempty"`
	// Seen has a row for each sensor, with its lowest and its highest reading in the data that were fitted. A row for each actuator may follow. It may be absent.
	Seen Matrix `json:"seen,omitempty"`
	// Curved says that the plant was seen to depart from any linear model, there or on its way there.
	Curved bool `json:"curved,omitempty"`
	// Stride is the number of ticks in a step of the model, if that is more than 1. Period is that of a step.
	Stride int `json:"stride,omitempty"`
	// InputDelay is the number of ticks by which the plant was seen to apply its inputs late.
	InputDelay int `json:"input_delay,omitempty"`
}

// validate checks the layout against n states and p inputs.
func (l *Layout) validate(n, p int) error {
	lists := []struct {
		name      string
		got, want int
	}{
		{"actuators", len(l.Actuators), p},
		{"u0", len(l.U0), p},
		{"x0", len(l.X0), n},
		{"states", len(l.States), n},
	}
	for _, list := range lists {
		if list.got != 0 && list.got != list.want {
			return fmt.Errorf("%s has %d entries; the matrices need %d", list.name, list.got, list.want)
		}
	}
	if !la.Finite(l.X0...) || !la.Finite(l.U0...) {
		return fmt.Errorf("x0 is %v and u0 is %v; both must be finite", l.X0, l.U0)
	}
	if min(l.Lags, l.InputLags) < 0 || max(l.Lags, l.InputLags) > MaxStates {
		return fmt.Errorf("lags is %d and input_lags is %d; both must lie between 1 and %d", l.Lags, l.InputLags, MaxStates)
	}
	if l.Stride < 0 || l.Stride > MaxStride {
		return fmt.Errorf("stride is %d; it must lie between 1 and %d", l.Stride, MaxStride)
	}
	for _, name := range l.Tracked {
		if !slices.Contains(l.Sensors, name) {
			return fmt.Errorf("tracked names %q, which is not among the sensors %q", name, l.Sensors)
		}
	}
	sensors := len(l.Sensors)
	if sensors == 0 {
		sensors = n
	}
	if len(l.Mean) != 0 && len(l.Mean) != sensors+p || !la.Finite(l.Mean...) {
		return fmt.Errorf("mean is %v; it needs a number for each sensor and actuator", l.Mean)
	}
	if l.Seen != nil {
		rows := sensors + p
		if len(l.Seen) == sensors {
			rows = sensors
		}
		if err := l.Seen.Check("seen", rows, 2); err != nil {
			return err
		}
	}
	blocks := layout.Layout{Sensors: sensors, Inputs: p, Lags: max(l.Lags, 1), InputLags: max(l.InputLags, 1)}
	for _, f := range l.Filters {
		if err := f.validate(sensors, p, blocks.InputLags); err != nil {
			return err
		}
		blocks.Filters = append(blocks.Filters, layout.Filter(f))
	}
	if want := blocks.States() + len(l.Tracked); want != n {
		return fmt.Errorf("sensors, lags, input_lags, filters and tracked describe %d states, but A has %d; correct or remove them", want, n)
	}
	return nil
}

// Filter passes a signal through a chain of equal low-pass stages, each of which is a state:
// s⁺ = Pole·s + (1 − Pole)·(the stage before it).
type Filter struct {
	Signal int     `json:"signal"`          // counts the sensors and then the actuators, from 0
	Delay  int     `json:"delay,omitempty"` // ticks by which an actuator is shifted first
	Stages int     `json:"stages"`
	Pole   float64 `json:"pole"`
}

func (f Filter) validate(sensors, actuators, inputLags int) error {
	longestDelay := inputLags - 1
	if f.Signal < sensors {
		longestDelay = 0
	}
	valid := f.Signal >= 0 && f.Signal < sensors+actuators &&
		f.Delay >= 0 && f.Delay <= longestDelay &&
		f.Stages >= 1 && f.Stages <= MaxStates &&
		f.Pole >= 0 && f.Pole <= layout.SlowestPole
	if !valid {
		return fmt.Errorf("filters has %+v; each needs one of the %d signals, a stage or more, a pole from 0 to %g, and for an actuator a delay below input_lags", f, sensors+actuators, layout.SlowestPole)
	}
	return nil
}
