package synthesize

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/coarseid/coarseid/internal/numeric/scalar"
	"github.com/coarseid/coarseid/safety"
)

// infeasible is the error of a method that has shown its program to have no solution.
// If the reason is empty, explain supplies it.
type infeasible struct {
	reason, advice  string
	aboutExperiment bool
}

func (e *infeasible) Error() string { return e.reason }

// isRejection reports whether Certify found a law not to be robustly stable, as against failing to tell.
func isRejection(err error) bool { return errors.As(err, new(*safety.Rejection)) }

// explain says how far off a refusal is.
func (d *design) explain(ctx context.Context, r *Result) {
	// Below this level, a higher γ leaves enough room for the margins.
	const reachableLevel = 0.998
	if d.Exact() {
		return
	}
	if level, _ := d.leastLevel(ctx); level < maxLevel && ctx.Err() == nil {
		r.BestLevel = level
	}
	if r.Reason != "" {
		return
	}
	switch unreached := unreachedSensor(&d.user.Model); {
	case unreached != "" && !(r.BestLevel > 0 && r.BestLevel < reachableLevel):
		r.Reason = unreached + " may drift or grow by itself, and no actuator shows an effect on that, though each moves something else"
		r.Advice = "check the wiring, or add an actuator that reaches it, or leave that sensor out; only if one reaches it weakly can larger moves show that"
	case r.BestLevel == 0:
		r.Reason = "the model is too uncertain: no controller comes near a small-gain bound of 1"
		r.Advice = "check that each actuator acts on the plant, and excite it harder or for longer"
		r.AboutExperiment = true
	case r.BestLevel < reachableLevel && !d.Search:
		r.Reason = fmt.Sprintf("the least small-gain bound that any controller reaches is %.4g, above gamma, %g", r.BestLevel, d.Gamma)
		r.Advice = "raise gamma: any value below 1 certifies"
	default:
		r.Reason = fmt.Sprintf("the model is too uncertain: the least small-gain bound that any controller reaches is %.4g, and it must be below %g", r.BestLevel, d.Gamma)
		r.Advice = fmt.Sprintf("collect about %.3g times as many samples, or excite harder; if the bound does not fall, the inputs may not reach a slow or unstable mode",
			samplesFactor(r.BestLevel, d.Gamma))
		r.AboutExperiment = true
	}
}

// samplesFactor returns how many times as many samples bring level down to gamma,
// rounded up to a tenth. The gain falls about as 1/√samples.
func samplesFactor(level, gamma float64) float64 {
	const spare = 1.2 // The next experiment may be less lucky.
	return math.Ceil(10*spare*scalar.Square(level/gamma)) / 10
}
