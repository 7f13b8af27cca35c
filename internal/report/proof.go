package report

import (
	"fmt"
	"strings"

	"github.com/coarseid/coarseid/internal/control/summary"
	"github.com/coarseid/coarseid/internal/control/tune"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/synthesize"
)

// poleArm is half the width of a pole's cross, where the unit circle has a radius of 1.
const poleArm = 0.045

// proof holds a certificate's figures, as text.
type proof struct {
	ID, Method, Objective        string
	Gain, NominalCost, CostBound string
	Radius                       string
	Poles                        string // an SVG path
	Thin                         string // the warning about thin margins, if any
}

// proofOf returns nil for a refusal.
func proofOf(r *synthesize.Result) *proof {
	c := r.Certificate
	if c == nil {
		return nil
	}
	poles := c.Poles()
	var crosses strings.Builder
	for _, p := range poles {
		fmt.Fprintf(&crosses, "M%.3f %.3fl%[3]g %[3]gm0 -%[3]gl-%[3]g %[3]g", real(p)-poleArm, imag(p)-poleArm, 2*poleArm)
	}
	var f summary.Format
	return &proof{
		ID:          c.ID(),
		Method:      tune.Describe(r.Options),
		Objective:   c.Problem().Objective(),
		Gain:        fmt.Sprintf("%.4f", c.Gain()),
		NominalCost: f.Number(c.NominalCost()),
		CostBound:   f.Number(c.CostBound()),
		Radius:      fmt.Sprintf("%.4f", la.Radius(poles)),
		Poles:       crosses.String(),
		Thin:        r.Margins.Thin(),
	}
}
