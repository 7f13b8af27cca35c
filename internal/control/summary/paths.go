package summary

import (
	"math"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/synthesize"
)

const (
	// A figure's range is that over so many plants on the edge of the set.
	rangePlants = 120
	// What happens between two readings is not seen, so a time is uncertain by this many steps more.
	unseenSteps = 0.5
	// The set covers the noise, but not a small, slow tail that the model's form has left out. So a gain is uncertain by this share more.
	unseenTail = 0.02
	// A rate is given where the gain is uncertain by this factor. It is then the one thing that is known well.
	vagueGain = 2
)

// lagSpans holds the ranges of a lag's figures.
type lagSpans struct{ gain, timeConstant, deadTime, rate span }

func (s Subject) paths() []synthesize.PathSummary {
	shape, theta := feedback.LayoutOf(s.Model), feedback.Theta(s.Model)
	lagsOfPlant := func(theta la.Mat) [][]lag { return lagsOf(shape, theta) }
	if s.unstable() {
		steps := feedback.DeadTime(s.Model, la.Fill(shape.Inputs, 1)) + 1
		lagsOfPlant = func(theta la.Mat) [][]lag { return firstRates(shape, theta, steps) }
	}
	all := [][][]lag{lagsOfPlant(theta)}
	operations := float64(longestResponse * len(theta.V) * min(shape.Inputs, mostSignals))
	for _, edge := range edgePlants(s.Model, affordable(rangePlants, operations)) {
		all = append(all, lagsOfPlant(edge))
	}
	var paths []synthesize.PathSummary
	for i, row := range all[0] {
		for j, own := range row {
			var spans lagSpans
			for _, lags := range all {
				spans.add(s.inTime(lags[i][j]))
			}
			path := s.describePath(s.inTime(own), spans)
			path.Sensor = s.sensorName(i)
			path.Actuator = s.actuatorName(j)
			paths = append(paths, path)
		}
	}
	return paths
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

func (s Subject) describePath(own lag, spans lagSpans) synthesize.PathSummary {
	if spans.gain.Low < spans.gain.High {
		for _, end := range []float64{spans.gain.Low, spans.gain.High} {
			spans.gain.add(end * (1 - unseenTail))
			spans.gain.add(end * (1 + unseenTail))
		}
	}
	path := synthesize.PathSummary{SteadyGain: figure(own.gain), SteadyGainRange: spans.gain.interval()}
	if spans.gain.used && spans.gain.Holds(0) {
		return path
	}
	low, high := math.Abs(spans.gain.Low), math.Abs(spans.gain.High)
	if path.SteadyGain == nil || max(low, high) > vagueGain*min(low, high) {
		path.Rate = figure(own.rate)
		path.RateRange = spans.rate.interval()
	}
	path.TimeConstant = figure(own.timeConstant)
	path.TimeConstantRange = s.widened(spans.timeConstant)
	path.DeadTime = figure(own.deadTime)
	path.DeadTimeRange = s.widened(spans.deadTime)
	return path
}

func (s Subject) widened(times span) *synthesize.Interval {
	unseen := unseenSteps * s.stepTime()
	times.Low = max(times.Low-unseen, 0)
	times.High += unseen
	return times.interval()
}
