package margins

import (
	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

const (
	// PaceShare of the feedback's own time is that within which the reference moves. The model is not known to be right any faster.
	PaceShare = 0.5
	// A move is followed ahead for the dead time and this many paces, within these bounds in ticks.
	horizonPaces, shortestHorizon, longestHorizon = 10, 30, 300
)

// Pacing says how a copy of the model is led to the setpoints, beside a law. Times are in steps.
type Pacing struct {
	Gain         la.Mat // steers the copy, which has no integrators
	Horizon      int    // for which a move is followed ahead
	FeedbackTime float64
}

// PacingOf suits the copy's pace to the law's bandwidth.
func PacingOf(p *plant.Problem, law *plant.Law) (Pacing, error) {
	sizes := InputSizes(p)
	feedbackTime := max(1/Of(p, law).Bandwidth(), 1)
	pace := max(PaceShare*feedbackTime, 1)
	gain, err := feedback.PacedGain(&p.Model, sizes, min(pace, longestHorizon), false)
	horizon := feedback.DeadTime(&p.Model, sizes) + int(min(max(horizonPaces*pace, shortestHorizon), longestHorizon))
	return Pacing{Gain: gain, Horizon: horizon, FeedbackTime: min(feedbackTime, longestHorizon)}, err
}
