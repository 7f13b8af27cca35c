package excite

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/coarseid/coarseid/internal/control/rough"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
)

// zones is a plant of first-order lags that rest at 20, with a Steered experiment on it.
type zones struct {
	*Steered
	gains     [][]float64 // steady, for a unit of each input
	x         []float64
	low, high float64 // of any zone so far
	lag       float64
	air       func(tick int) float64
	rng       *rand.Rand
}

const zoneNoise = 0.03

func heaters(n int) (actuators []plant.Actuator) {
	for j := range n {
		actuators = append(actuators, plant.Actuator{Name: fmt.Sprint("q", j), Max: 100, Trim: 50, Sigma: 10})
	}
	return actuators
}

func newZones(gains [][]float64, actuators []plant.Actuator, setpoints ...float64) *zones {
	var sensors []plant.Sensor
	for i, setpoint := range setpoints {
		sensors = append(sensors, plant.Sensor{Name: fmt.Sprint("t", i), Min: new(0.0), Max: new(100.0), Setpoint: &setpoint, Track: true})
	}
	return &zones{Steered: NewSteered(Sizing{}, 1, sensors, actuators, make([]float64, len(actuators))),
		gains: gains, x: slices.Repeat([]float64{20}, len(sensors)), low: 20, high: 20, lag: 30, air: func(int) float64 { return 20 }, rng: Rand(1)}
}

// runUntil ticks until the experiment is in a phase, or fails.
func (z *zones) runUntil(phase Phase, ticks int) error {
	for ; z.Progress().Phase != phase; ticks-- {
		if ticks == 0 {
			return fmt.Errorf("it is still %s at %v", z.phase, z.x)
		}
		sample := plant.Sample{K: int64(z.ticks)}
		for _, x := range z.x {
			sample.X = append(sample.X, x+zoneNoise*z.rng.NormFloat64())
		}
		request, err := z.Step(sample, z.ticks > 0)
		if err != nil {
			return err
		}
		z.Applied(request.Input)
		for i, row := range z.gains {
			steady := z.air(z.ticks)
			for j, gain := range row {
				steady += gain * request.Input[j]
			}
			z.x[i] += (steady - z.x[i]) / z.lag
			z.low = min(z.low, z.x[i])
			z.high = max(z.high, z.x[i])
		}
		if survey := z.Survey(); survey != nil {
			survey.Run()
			z.Surveyed(survey)
		}
	}
	return nil
}

func wantError(t *testing.T, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		t.Errorf("the error is %v, want %q", err, part)
	}
}

func TestThePairingIsFoundWhateverTheOrder(t *testing.T) {
	z := newZones([][]float64{{0.1, 0.6, 0}, {0.1, 0.1, 0.6}, {0.6, 0, 0.1}}, heaters(3), 50, 55, 60)
	if err := z.runUntil(Rolling, 300); err != nil {
		t.Fatal(err)
	}
	for j, want := range []int{2, 0, 1} {
		if l := z.levers[j]; l.sensor != want || l.sign != 1 {
			t.Errorf("actuator %d has %+v, want sensor %d", j, l, want)
		}
	}
	if err := z.runUntil(Done, 300); err != nil || z.high > 64 {
		t.Errorf("the peak is %g: %v", z.high, err)
	}
}

func TestAWrongPairingEndsBeforeALimit(t *testing.T) {
	crossed := heaters(2)
	crossed[0].Raises = "t1"
	crossed[1].Raises = "t0"
	z := newZones([][]float64{{1.5, 0.1}, {0.1, 1.5}}, crossed, 50, 60)
	wantError(t, z.runUntil(Done, 3000), "does all that it can")
	if z.high > 100 {
		t.Errorf("the peak is %g", z.high)
	}
}

func TestTheWeatherDoesNotPassForAReversedHeater(t *testing.T) {
	for start := range 6 {
		z := newZones([][]float64{{0.5}}, heaters(1), 50)
		z.air = func(tick int) float64 {
			return 20 + 6*(math.Sin(float64(start)+float64(tick)/25)-math.Sin(float64(start)))
		}
		if err := z.runUntil(Rolling, 300); err != nil || z.levers[0].sign != 1 || z.high > 56 {
			t.Errorf("from %d: the lever is %+v and the peak %g: %v", start, z.levers[0], z.high, err)
		}
	}
}

func TestAFallThatBeginsWithTheProbeIsNotItsAnswer(t *testing.T) {
	for _, lag := range []float64{100, 200, 400, 800} {
		z := newZones([][]float64{{0.5}}, heaters(1), 23)
		z.lag = lag
		z.air = func(tick int) float64 { return 20 - 15*min(float64(tick/(listenTicks+5)), 1) }
		if err := z.runUntil(Rolling, 2000); err != nil || z.levers[0].sign != 1 || z.low < 15 {
			t.Errorf("with a lag of %g, the lever is %+v and the low %g: %v", lag, z.levers[0], z.low, err)
		}
	}
}

func TestTheDitherOfAnActuatorThatDrivesBothWaysOutdoesItsProbe(t *testing.T) {
	motor := []plant.Actuator{{Name: "v", Min: -50, Max: 50, Sigma: 10}}
	z := newZones([][]float64{{20}}, motor, 50)
	if err := z.runUntil(Rolling, 300); err != nil {
		t.Fatal(err)
	}
	if sigma, probe := z.dither[0].sigma[0], 100*z.probed[0]; sigma < probe {
		t.Errorf("the quickest draws have a sigma of %g, and the probe took %g", sigma, probe)
	}
}

func TestAProbeEndsWithinTheTimeThatItStates(t *testing.T) {
	z := newZones([][]float64{{0}}, heaters(1), 50)
	if err := z.runUntil(Probing, 20); err != nil {
		t.Fatal(err)
	}
	wantError(t, z.runUntil(Done, z.Patience()+1), "no sensor has answered")
}

func TestTheDitherFollowsTheSolversVerdict(t *testing.T) {
	z := newZones([][]float64{{1}}, heaters(1), 50)
	if err := z.runUntil(Done, 300); err != nil {
		t.Fatal(err)
	}
	first := z.dither[0].sigma[0]
	z.Quieten()
	Near(t, "after a misfit", z.dither[0].sigma[0], first/2.25, 1e-9)
	if _, held := z.Heard(); held != 0 {
		t.Errorf("%d earlier ticks still count", held)
	}
	z.Louden()
	Near(t, "after a set that is too wide", z.dither[0].sigma[0], first/1.5, 1e-9)
}

func TestSwappingPartnersBeatsAGreedyPairing(t *testing.T) {
	strengths := [][]float64{{10, 9}, {9, 1}}
	got := bestPairing([]int{0, 1}, []int{0, 1}, func(j, i int) float64 { return strengths[j][i] })
	if !maps.Equal(got, map[int]int{0: 1, 1: 0}) {
		t.Errorf("the pairing is %v", got)
	}
}

func TestTheLawHoldsAPlantThatIsTwiceOrHalfAsStrongAsItsModel(t *testing.T) {
	for _, gain := range []float64{1, 2, 4} {
		var l law
		l.adopt(rough.Path{Gain: 2, Slow: 20, Fast: 0.1}, math.Inf(1))
		x, u := 0.0, 0.0
		for range 200 {
			l.follow(x, u, 1, 5)
			u = l.towards(10, 5)
			x += (gain*u - x) / 20
		}
		Near(t, "the reading", x, 10, 1e-3)
		Near(t, "the holding input", l.hold, 10/gain, 1e-3)
	}
}
