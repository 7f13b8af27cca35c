package synthesize

import (
	"errors"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/riccati"
)

// leastDecay is the share by which a loop's slowest mode must shrink in a tick,
// for the loop to count as clearly stable.
const leastDecay = 1e-7

// solveLQR returns the gain that is best for the model alone.
func (d *design) solveLQR() (la.Mat, error) {
	k, _, err := riccati.LQR(d.A, d.B, d.Q(), d.R())
	marginal := err == nil && !la.Stable(d.Loop(k).Scale(1+leastDecay))
	if marginal || errors.Is(err, riccati.ErrInaccurate) {
		// Where Q ignores a mode on the unit circle, no optimum is stable.
		k, _, err = riccati.LQR(d.A, d.B, d.Q().Shift(ridge), d.R())
	}
	if errors.Is(err, riccati.ErrUnstabilisable) {
		return k, &infeasible{
			reason: "the model has an unstable mode that no input reaches",
			advice: "check that each actuator acts on the plant, or add one that reaches that mode",
		}
	}
	return k, err
}
