// Package excite is the experiment as a step function: it takes each sample, and
// says how to perturb the inputs and when to reset. It has no clock and no I/O.
package excite

import (
	"cmp"
	"fmt"

	"github.com/coarseid/coarseid/plant"
)

// Reset names how the plant gets back to its operating point between rollouts.
type Reset string

// The kinds of reset.
const (
	ResetPlant  Reset = "plant"  // ask the plant to
	ResetSettle Reset = "settle" // hold the inputs at trim until it is back
	ResetNone   Reset = "none"   // it does not: the rollouts join into one run
)

// MaxTicks limits the length of an experiment.
const MaxTicks = 1_000_000

// Plan describes an experiment of Gaussian rollouts.
type Plan struct {
	Rollouts, Length int
	Hold             int   // ticks for which each draw is held; 1 by default
	Reset            Reset // ResetPlant by default
	Seed             uint64

	// Patience is how many ticks a reset, or a wait for the plant to settle, may take; 2000 by default.
	Patience int

	// Feedback, if not nil, is a controller that the caller keeps in the loop.
	Feedback *plant.Policy
	// Warm skips the wait for the operating point, on a plant that is already there.
	Warm bool

	// Sizing, if not nil, lets the experiment size its dither by the sensors' swings. With resets, a rollout
	// then lasts until a sensor has used its swing, and Rollouts times Length is only the number of ticks in all.
	Sizing *Sizing
}

// Validate checks the plan. Each error starts with the field's name.
func (p Plan) Validate() error {
	switch {
	case p.Rollouts < 1:
		return fmt.Errorf("rollouts is %d; it must be at least 1", p.Rollouts)
	case p.Length < 1:
		return fmt.Errorf("length is %d; it must be at least 1", p.Length)
	case p.Rollouts > MaxTicks/p.Length:
		return fmt.Errorf("rollouts is %d and length is %d, past the limit of %d ticks in all", p.Rollouts, p.Length, MaxTicks)
	case p.Hold < 0 || p.Hold > p.Length:
		return fmt.Errorf("hold is %d; it must lie between 1 and the length, %d", p.Hold, p.Length)
	}
	switch cmp.Or(p.Reset, ResetPlant) {
	case ResetPlant, ResetSettle, ResetNone:
		return nil
	}
	return fmt.Errorf("reset is %q; choose plant, settle or none", p.Reset)
}

// Ticks is the number of ticks of excitation, without resets and waits.
func (p Plan) Ticks() int { return p.Rollouts * p.Length }
