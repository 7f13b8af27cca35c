package daemon

import (
	"slices"
	"testing"
)

func TestTraceReachesFarBackInBoundedMemory(t *testing.T) {
	const ticks = 100_000
	var tr tracer
	for k := range int64(ticks) {
		tr.add(0, Point{Ticks: k + 1})
	}
	for level, points := range tr.trace {
		if len(points) == 0 || len(points) > TracePoints || cap(points) > 2*TracePoints {
			t.Fatalf("level %d has %d points, and room for %d", level, len(points), cap(points))
		}
	}
	if finest, coarsest := tr.trace[0], tr.trace[traceLevels-1]; finest[0].Ticks != ticks-TracePoints+1 || coarsest[0].Ticks != 256 {
		t.Errorf("the finest level starts at tick %d, and the coarsest at %d", finest[0].Ticks, coarsest[0].Ticks)
	}
}

func TestOlderTraceShowsARelaysDutyAndSkipsWhatIsUnknown(t *testing.T) {
	var tr tracer
	for k := range traceGroup {
		p := Point{U: []float64{0}, D: []*float64{nil, nil}, Setpoints: []*float64{nil}}
		if k >= traceGroup*3/4 {
			p = Point{X: []float64{float64(k)}, U: []float64{100}, D: []*float64{new(float64(k)), nil}, Setpoints: []*float64{new(50.0)}}
		}
		tr.add(0, p)
	}
	mean := tr.trace[1][0]
	if !slices.Equal(mean.X, []float64{6.5}) || !slices.Equal(mean.U, []float64{25}) || *mean.D[0] != 6.5 || mean.D[1] != nil || *mean.Setpoints[0] != 50 {
		t.Errorf("%+v", mean)
	}
}
