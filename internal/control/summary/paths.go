package summary

import (
	"math"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/control/layout"
	"github.com/coarseid/coarseid/internal/control/rough"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/synthesize"
)

const (
	// A figure's range is that over so many plants on the edge of the set.
	rangePlants = 120
	// A rival adds one for every so many of those.
	rivalShare = 4
	// What happens between two readings is not seen, so a time is uncertain by this many steps more.
	unseenSteps = 0.5
	// The set covers the noise, but not a small, slow tail that the model's form has left out. So a gain is uncertain by this share more.
	unseenTail = 0.02
	// A rate is given where the gain is uncertain by this factor. It is then the one thing that is known well.
	vagueGain = 2
	// A response whose gain is under this many steps of its first slope may be a passing one, and no lag.
	leastLagSteps = 2
)

// lagSpans holds the ranges of a lag's figures.
type lagSpans struct{ gain, timeConstant, deadTime, rate span }

func (s Subject) paths() []synthesize.PathSummary {
	shape, theta := feedback.LayoutOf(s.Model), feedback.Theta(s.Model)
	inputs := min(shape.Inputs, mostSignals)
	plants := append([]la.Mat{theta}, edgePlants(s.Model, affordable(rangePlants, float64(longestResponse*len(theta.V)*inputs)))...)
	onset, unstable := feedback.DeadTime(s.Model, la.Fill(shape.Inputs, 1))+1, s.unstable()
	var lags [][][]lag
	var slopes []la.Mat
	for _, theta := range plants {
		slopes = append(slopes, slopesAt(onset, shape, theta).Scale(1/s.stepTime()))
		if !unstable {
			lags = append(lags, lagsOf(shape, theta))
		}
	}
	if s.Rival != nil && !unstable {
		for _, theta := range edgePlants(s.Rival, len(plants)/rivalShare) {
			lags = append(lags, lagsOf(feedback.LayoutOf(s.Rival), theta))
		}
	}
	var paths []synthesize.PathSummary
	for i := range min(shape.Sensors, mostSignals) {
		for j := range inputs {
			path := synthesize.PathSummary{Sensor: s.sensorName(i), Actuator: s.actuatorName(j)}
			describeOnset(&path, series(slopes, i, j))
			if !unstable {
				var spans lagSpans
				for _, own := range lags {
					spans.add(s.inTime(own[i][j]))
				}
				for _, rival := range s.RivalPaths {
					s.takeInRival(&spans, rival[i])
				}
				s.describeLag(&path, s.inTime(lags[0][i][j]), spans)
			}
			paths = append(paths, path)
		}
	}
	return paths
}

// slopesAt returns how far each sensor moves in one step of its answer to each of the first actuators.
func slopesAt(step int, shape layout.Layout, theta la.Mat) la.Mat {
	u := la.Eye(shape.Inputs).CopyCols(0, min(shape.Inputs, mostSignals))
	open := newOpenLoop(shape, theta, u.C)
	for range step - 1 {
		open.step(u)
	}
	before := open.y.Clone()
	return la.Sub(open.step(u), before)
}

// describeOnset gives a path its slope as the dead time ends. The first of the slopes is the model's own.
func describeOnset(path *synthesize.PathSummary, slopes []float64) {
	var rates span
	for _, slope := range slopes {
		rates.add(slope)
	}
	path.Rate = figure(slopes[0])
	path.RateRange = rates.interval()
}

// inTime turns a lag's steps into seconds.
func (s Subject) inTime(l lag) lag {
	l.timeConstant *= s.stepTime()
	l.deadTime = max(l.deadTime-s.readingAge(), 0) * s.stepTime()
	l.rate /= s.stepTime()
	return l
}

func (s *lagSpans) add(l lag) {
	s.gain.add(l.gain)
	s.timeConstant.add(l.timeConstant)
	s.deadTime.add(l.deadTime)
	s.rate.add(l.rate)
}

// takeInRival leaves the gain and the time constant without an upper end, if a rival's gain is far larger. The data then show only how the answer begins.
func (s Subject) takeInRival(spans *lagSpans, path rough.Path) {
	const clearSigmas = 6
	if path.Significance >= clearSigmas && math.Abs(path.Gain) > vagueGain*max(spans.gain.High, -spans.gain.Low) {
		spans.gain.add(math.Copysign(math.Inf(1), path.Gain))
		spans.timeConstant.add(math.Inf(1))
	}
}

// describeLag adds to the onset. It leaves the times out where no effect is clear, or where the response is no lag.
func (s Subject) describeLag(path *synthesize.PathSummary, own lag, spans lagSpans) {
	if spans.gain.Low < spans.gain.High {
		for _, end := range []float64{spans.gain.Low, spans.gain.High} {
			spans.gain.add(end * (1 - unseenTail))
			spans.gain.add(end * (1 + unseenTail))
		}
	}
	path.SteadyGain = figure(own.gain)
	path.SteadyGainRange = spans.gain.interval()
	// Where the set leaves even the gain's sign open, the model must at least go on as it clearly begins.
	open := spans.gain.Holds(0)
	goesOn := path.Rate != nil && excludesZero(path.RateRange) && own.gain/(*path.Rate*s.stepTime()) > leastLagSteps
	if open && !goesOn || math.IsNaN(own.deadTime) {
		return
	}
	low, high := math.Abs(spans.gain.Low), math.Abs(spans.gain.High)
	switch {
	case open:
		spans.timeConstant.add(0)
		spans.timeConstant.add(math.Inf(1))
	case path.SteadyGain == nil || max(low, high) > vagueGain*min(low, high):
		path.Rate = figure(own.rate)
		path.RateRange = spans.rate.interval()
	default:
		path.Rate = nil
		path.RateRange = nil
	}
	path.TimeConstant = figure(own.timeConstant)
	path.TimeConstantRange = s.widened(spans.timeConstant)
	path.DeadTime = figure(own.deadTime)
	path.DeadTimeRange = s.widened(spans.deadTime)
}

func (s Subject) widened(times span) *synthesize.Interval {
	unseen := unseenSteps * s.stepTime()
	times.Low = max(times.Low-unseen, 0)
	times.High += unseen
	return times.interval()
}
