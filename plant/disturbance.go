package plant

import (
	"errors"
	"fmt"
	"slices"

	"github.com/coarseid/coarseid/internal/numeric/la"
)

// MaxDisturbances limits the measured disturbances of a plant, and MaxDisturbanceTaps the steps for which a model remembers them.
const (
	MaxDisturbances    = 8
	MaxDisturbanceTaps = 128
)

// Disturbed is a Device that also measures signals which it cannot set, such as a fan or the weather.
type Disturbed interface {
	// Disturbances returns their present values, in the config's order, with NaN for one that is missing.
	Disturbances() []float64
}

// Disturbances says how measured disturbances move a model's sensors. They add
//
//	Σ Taps[k]·(d(t − k) − D0)
//
// to the sensors' rows of x⁺. They are outside the loop, so the certificate does not rest on them.
type Disturbances struct {
	Names []string  `json:"names"`
	D0    []float64 `json:"d0"`  // the values at which X0 and U0 are an equilibrium
	Min   []float64 `json:"min"` // a value beyond these counts as the nearer one
	Max   []float64 `json:"max"`
	Noise []float64 `json:"noise"` // standard deviations
	Taps  []Matrix  `json:"taps"`
}

// Clone returns a deep copy. That of nil is nil.
func (d *Disturbances) Clone() *Disturbances {
	if d == nil {
		return nil
	}
	c := &Disturbances{Names: slices.Clone(d.Names), D0: slices.Clone(d.D0), Min: slices.Clone(d.Min), Max: slices.Clone(d.Max), Noise: slices.Clone(d.Noise)}
	for _, tap := range d.Taps {
		c.Taps = append(c.Taps, la.FromRows(tap).Rows())
	}
	return c
}

func (d *Disturbances) validate(sensors int) error {
	if d == nil {
		return nil
	}
	count := len(d.Names)
	if count < 1 || count > MaxDisturbances || len(d.Taps) < 1 || len(d.Taps) > MaxDisturbanceTaps {
		return fmt.Errorf("disturbances has %d names and %d taps; it needs 1 to %d names and 1 to %d taps", count, len(d.Taps), MaxDisturbances, MaxDisturbanceTaps)
	}
	return errors.Join(
		Matrix{d.D0, d.Min, d.Max, d.Noise}.Check("the disturbances' d0, min, max and noise", 4, count),
		checkTaps("disturbances", d.Taps, sensors, count),
	)
}

// DisturbancesIn returns the rows from to end − 1 of D, or nil for a run without any.
func (r Run) DisturbancesIn(from, end int) Matrix {
	if r.D == nil {
		return nil
	}
	return r.D[from:end]
}
