package tune

import "slices"

// Warning is a reason to distrust a certified controller, with what to do about it.
type Warning struct {
	Title          string
	Reason, Advice string // either may be empty
}

// Warnings lists what speaks against the report's controller. A refusal has none, since it says what to do itself.
func (r *Report) Warnings() (list []Warning) {
	result := r.Result
	if result.Certificate == nil {
		return nil
	}
	if r.Fitted != nil {
		for _, doubt := range r.Fitted.Diagnostics.Warnings {
			list = append(list, Warning{Title: "doubtful fit", Reason: doubt})
		}
	}
	if r.Misfits() {
		list = append(list, Warning{Title: "loose fit", Reason: r.MisfitWords + ", so the plant is curved, sticks, or has a load at work, and the margins may be thinner than they seem",
			Advice: "watch it at first; if it swings, identify again with a smaller swing, or at a quieter time"})
	}
	if thin := result.Margins.Thin(); thin != "" {
		advice := "raise the actuators' weights, or use the objective loads, which bounds the margins"
		if result.Certificate.Problem().Loads != nil {
			advice = "ask for a lower sensitivity; if the margins stay thin, add data"
		}
		list = append(list, Warning{Title: "thin margins", Reason: thin, Advice: advice})
	}
	if result.Advice != "" && !r.yieldedHarmlessly() {
		list = append(list, Warning{Title: "doubtful design", Advice: result.Advice})
	}
	return list
}

// yieldedHarmlessly reports whether a design for loads had to widen its bounds, and its margins are sound all the same.
func (r *Report) yieldedHarmlessly() bool {
	result := r.Result
	return result.Certificate != nil && result.Certificate.Problem().Loads != nil && result.Advice != "" &&
		result.Margins != nil && result.Margins.Thin() == ""
}

// Remarks lists the notes, and what is worth knowing but is no Warning.
func (r *Report) Remarks() []string {
	remarks := slices.Clone(r.Notes)
	if r.yieldedHarmlessly() {
		remarks = append(remarks, r.Result.Advice)
	}
	if r.Result.Certificate == nil && r.Fitted != nil {
		remarks = append(remarks, r.Fitted.Diagnostics.Warnings...)
	}
	return remarks
}
