package actuator_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/coarseid/coarseid/internal/control/actuator"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
)

// randomSide is a relay, or an actuator with steps, a rate or neither. It may be safe at either limit.
func randomSide(rng *rand.Rand, name string) plant.Actuator {
	a := []plant.Actuator{randomRelay(rng), {Max: 1, Step: 0.1}, {Max: 1, Rate: 0.07}, {Max: 1}}[rng.IntN(4)]
	a.Name = name
	a.Safe = float64(rng.IntN(2))
	return a
}

func TestPairNeverWorksTogetherWhateverIsWished(t *testing.T) {
	for seed := range Seeds(300) {
		rng := Rand(seed)
		pair := []plant.Actuator{randomSide(rng, "a"), randomSide(rng, "b")}
		naming := rng.IntN(2)
		pair[naming].Opposes = pair[1-naming].Name
		b, wish := actuator.NewBank(pair), make([]float64, 2)
		lastWorked, changed, last := [2]int{-9, -9}, [2]int{}, [2]float64(b.InForce())
		for now := 1; now < 2000; now++ {
			if rng.IntN(20) == 0 {
				wish = []float64{1.6*rng.Float64() - 0.3, 1.6*rng.Float64() - 0.3}
			}
			b.Tick()
			b.Apply(wish)
			for j, u := range b.InForce() {
				a := pair[j]
				if u != a.Safe {
					lastWorked[j] = now
				}
				if u == last[j] {
					continue
				}
				if held := now - changed[j]; u == a.Min && held < a.MinOn || u == a.Max && held < a.MinOff || a.Rate > 0 && math.Abs(u-last[j]) > a.Rate+1e-9 {
					t.Fatalf("%+v went from %g to %g after %d ticks", a, last[j], u, held)
				}
				last[j], changed[j] = u, now
			}
			if max(lastWorked[0], lastWorked[1]) == now && min(lastWorked[0], lastWorked[1]) >= now-1 {
				t.Fatalf("%+v worked at the ticks %v", pair, lastWorked)
			}
		}
		if min(lastWorked[0], lastWorked[1]) < 0 {
			t.Errorf("one of %+v never worked", pair)
		}
	}
}

func TestWishForBothIsNetted(t *testing.T) {
	b := actuator.NewBank([]plant.Actuator{{Name: "heater", Max: 100}, {Name: "cooler", Max: 10, Opposes: "heater"}})
	b.Tick()
	b.Apply([]float64{30, 5})
	Near(t, "heater", b.InForce()[0], 0, 0)
	Near(t, "cooler", b.InForce()[1], 2, 1e-12)
}

var heaterAndCooler = []plant.Actuator{{Name: "heater", Max: 100}, {Name: "cooler", Max: 100, Opposes: "heater"}}

func TestPairRestsForAWholeTickAfterAStopBetweenTicks(t *testing.T) {
	b := settled([]float64{50, 0}, heaterAndCooler...)
	b.Tick()
	b.Apply([]float64{50, 0})
	b.ApplySafe()
	for tick, want := range []float64{0, 30} {
		b.Tick()
		b.Apply([]float64{0, 30})
		if got := b.InForce()[1]; got != want {
			t.Errorf("at tick %d the cooler is at %g", tick, got)
		}
	}
}

func TestInterruptionOfTheIdleSideLeavesTheOtherWorking(t *testing.T) {
	b := settled([]float64{50, 0}, heaterAndCooler...)
	b.Interrupt(1, 0)
	b.Tick()
	b.Apply([]float64{50, 0})
	Near(t, "heater", b.InForce()[0], 50, 0)
}

func TestNetKeepsTheJointEffect(t *testing.T) {
	// The valve works by closing, and a unit of it is half as strong as one of the heater.
	actuators := []plant.Actuator{{Min: 110, Max: 130, Safe: 110}, {Min: 0, Max: 40, Safe: 40}}
	pair := plant.Pair{0, 1}
	for wish, want := range map[[2]float64][2]float64{
		{120, 30}: {115, 40},
		{120, 10}: {110, 30},
		{120, 20}: {110, 40},
		{105, 40}: {110, 30},
	} {
		u := wish
		actuator.Net(u[:], actuators, pair, actuator.RangeGains(actuators, pair))
		if math.Abs(u[0]-want[0])+math.Abs(u[1]-want[1]) > 1e-12 {
			t.Errorf("%v became %v", wish, u)
		}
	}
}

func TestOpponentsAreFoundByEitherName(t *testing.T) {
	pairs := actuator.Pairs([]plant.Actuator{{Name: "a", Opposes: "c"}, {}, {Name: "c"}, {Name: "d"}, {Name: "e", Opposes: "d"}})
	for input, want := range []int{2, -1, 0, 4, 3} {
		if got := actuator.Opponent(pairs, input); got != want {
			t.Errorf("the opponent of %d is %d, among %v", input, got, pairs)
		}
	}
}

func TestOnlyAnActuatorThatIsSafeAtALimitIsOneWay(t *testing.T) {
	for a, want := range map[plant.Actuator]bool{{Max: 2}: true, {Max: 2, Safe: 2}: true, {Max: 2, Safe: 1}: false, {}: false} {
		if actuator.OneWay(&a) != want {
			t.Errorf("%+v: want %v", a, want)
		}
	}
}
