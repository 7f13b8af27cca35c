package tune

import (
	"context"
	"math"
	"math/cmplx"
	"slices"

	"github.com/coarseid/coarseid/identify"
	"github.com/coarseid/coarseid/internal/numeric/la"
)

const (
	// A swinging load takes this many modes, and they are slower than this, which is above any filter's pole.
	loadModes, slowMode = 2, 0.95
	// A model of the load as a trend may have errors this many times as large, since it does not predict the swing.
	trendErrors = 2.5
)

// preferLoadToModes changes the judge where the best fit has taken a regular load, such as day and night, for modes of
// the plant. No input reaches those, so half of its refits are unstable under any controller, and it would veto them all.
func (t *tuner) preferLoadToModes(ctx context.Context, candidates []identify.Candidate) {
	modes := la.Eigenvalues(la.FromRows(t.best.Model.A))
	slow := slices.DeleteFunc(modes, func(z complex128) bool { return cmplx.Abs(z) < slowMode })
	if t.best.Diagnostics.Structures == nil || len(slow) < loadModes {
		return
	}
	form := identify.Candidate{Structures: t.best.Diagnostics.Structures}
	i := slices.IndexFunc(candidates, func(c identify.Candidate) bool { return isTrendOf(c, form) })
	if i < 0 {
		return
	}
	trend, err := identify.Fit(ctx, t.data, t.referenceOptions(candidates[i]))
	if err == nil && trend.Diagnostics.Objection() == nil && meanLog(trend.Diagnostics.Noise) < meanLog(t.best.Diagnostics.Noise)+math.Log(trendErrors) {
		t.best = trend
	}
}

// isTrendOf reports whether a form differs from another only in taking a load's modes as a trend.
func isTrendOf(c, whole identify.Candidate) bool {
	changed := false
	for i, s := range c.Structures {
		if lost := whole.Structures[i].Order - s.Order; lost > 0 {
			if !s.Trend || lost > loadModes {
				return false
			}
			changed = true
		}
	}
	return changed
}
