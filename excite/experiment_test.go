package excite

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/plant/sim"
)

func record(p Plan, a plant.Actuator) plant.Data {
	device := Must(sim.New(Must(sim.Linear(plant.Matrix{{0.5}}, plant.Matrix{{1}}, nil, nil)), sim.Options{}))
	return Must(Collect(p, make([]plant.Sensor, 1), []plant.Actuator{a}, device))
}

func inputs(d plant.Data) (u []float64) {
	for _, r := range d.Runs {
		u = append(u, slices.Concat(r.U[:r.Transitions()]...)...)
	}
	return u
}

var wide = plant.Actuator{Min: -100, Max: 100, Trim: 3, Sigma: 2}

func TestRolloutsAreGaussianAndStartFromAReset(t *testing.T) {
	data := record(Plan{Rollouts: 500, Length: 20, Seed: 1}, wide)
	for _, r := range data.Runs {
		if r.Transitions() != 20 || r.X[0][0] != 0 || r.X[8][0] != 0.5*r.X[7][0]+r.U[7][0] {
			t.Fatalf("the rollout is %v", r)
		}
	}
	u := inputs(data)
	Near(t, "mean", stat.Mean(u, nil), 3, 0.03)
	Near(t, "sigma", stat.StdDev(u, nil), 2, 0.03)
	if len(u) != 10000 || math.Abs(stat.ExKurtosis(u, nil)) > 0.2 {
		t.Errorf("%d draws, with an excess kurtosis of %g", len(u), stat.ExKurtosis(u, nil))
	}
}

func TestSeedHoldAndLimits(t *testing.T) {
	plan, narrow := Plan{Rollouts: 5, Length: 40, Hold: 4, Seed: 1}, plant.Actuator{Min: 0, Max: 4, Trim: 3, Sigma: 3}
	first := record(plan, narrow)
	u := inputs(first)
	if slices.Min(u) != 0 || slices.Max(u) != 4 || len(slices.Compact(inputs(record(plan, wide)))) != 50 {
		t.Errorf("the inputs are %v", u)
	}
	same := reflect.DeepEqual(first, record(plan, narrow))
	plan.Seed++
	if !same || reflect.DeepEqual(first, record(plan, narrow)) {
		t.Error("the seed does not decide the draws")
	}
}

func TestWithoutResetsThePlantSettlesFirst(t *testing.T) {
	for reset, runs := range map[Reset]int{ResetNone: 1, ResetSettle: 3} {
		data := record(Plan{Rollouts: 3, Length: 10, Reset: reset, Seed: 1}, wide)
		if len(data.Runs) != runs || data.Transitions() != 30 || slices.ContainsFunc(data.Runs, func(r plant.Run) bool { return math.Abs(r.X[0][0]-6) > 0.5 }) {
			t.Errorf("%s: %v", reset, data.Runs)
		}
	}
}

func TestNothingIsPairedAcrossAGap(t *testing.T) {
	e := Must(New(Plan{Rollouts: 1, Length: 20, Reset: ResetNone, Warm: true}, make([]plant.Sensor, 1), []plant.Actuator{wide}))
	for k := range int64(30) {
		s := plant.Sample{K: k, X: []float64{float64(k)}}
		if k == 5 {
			s.X = nil
		}
		Must(e.Step(s, k != 6 && k != 12))
		e.Applied([]float64{float64(k)})
	}
	var got [][3]float64
	for _, r := range e.Data().Runs {
		got = append(got, [3]float64{r.X[0][0], r.X[len(r.X)-1][0], r.U[r.Transitions()-1][0]})
	}
	if want := [][3]float64{{0, 4, 3}, {6, 11, 10}, {12, 20, 19}}; !slices.Equal(got, want) {
		t.Errorf("each run's first and last reading, and last input: %v", got)
	}
}

// waitAtTrim shows readings to an experiment that waits for a plant under a limit of 95, and returns its error.
func waitAtTrim(readings ...float64) error {
	e := Must(New(Plan{Rollouts: 1, Length: 10, Reset: ResetNone}, []plant.Sensor{{Max: new(95.0)}}, []plant.Actuator{{Max: 1}}))
	for _, x := range readings {
		if _, err := e.Step(plant.Sample{X: []float64{x}}, true); err != nil {
			return err
		}
	}
	return nil
}

func TestATrendTowardsALimitAbortsAndOneReadingDoesNot(t *testing.T) {
	if err := waitAtTrim(61, 61.5, 61.8, 62, 62.1, 85, 62.2, 62.2); err != nil {
		t.Error(err)
	}
	if waitAtTrim(61, 66, 71, 76, 81, 86, 91) == nil {
		t.Error("the plant was left to reach its limit")
	}
}
