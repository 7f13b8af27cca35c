package actuator_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/coarseid/coarseid/internal/control/actuator"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
)

func step(b *actuator.Bank, wish float64) float64 {
	b.Tick()
	b.Apply([]float64{wish})
	return b.InForce()[0]
}

func randomRelay(rng *rand.Rand) plant.Actuator {
	cycle := 2 + rng.IntN(30)
	return plant.Actuator{Max: 1, Cycle: cycle, MinOn: rng.IntN(cycle/2 + 1), MinOff: rng.IntN(cycle/2 + 1)}
}

func TestRelayKeepsItsTimesWhateverIsWished(t *testing.T) {
	for seed := range Seeds(200) {
		rng := rand.New(rand.NewPCG(uint64(seed), 1))
		a := randomRelay(rng)
		b := actuator.NewBank([]plant.Actuator{a})
		wish, last, changed, started := 0.0, 0.0, 0, 0
		for now := 1; now < 2000; now++ {
			if rng.IntN(a.Cycle) == 0 {
				wish = 1.4*rng.Float64() - 0.2
			}
			if rng.IntN(5*a.Cycle) == 0 {
				b.BeginStep()
			}
			u := step(b, wish)
			if u == last {
				continue
			}
			if u == 0 && now-changed < a.MinOn || u == 1 && (now-changed < a.MinOff || now-started < a.Cycle) || u != 1-last {
				t.Fatalf("%+v went to %g at %d, after a change at %d and a start at %d", a, u, now, changed, started)
			}
			if u == 1 {
				started = now
			}
			last, changed = u, now
		}
	}
}

func TestRelayGivesTheWishedMean(t *testing.T) {
	const cycles = 200
	for seed := range Seeds(200) {
		rng := rand.New(rand.NewPCG(uint64(seed), 2))
		a, wish := randomRelay(rng), rng.Float64()
		b, sum := actuator.NewBank([]plant.Actuator{a}), 0.0
		for range cycles * a.Cycle {
			sum += step(b, wish)
		}
		if mean := sum / float64(cycles*a.Cycle); math.Abs(mean-wish) > 2.5/cycles {
			t.Errorf("%+v gave %g for %g", a, mean, wish)
		}
	}
}

func TestSafeInputOverridesTheOnTimeAndNotTheOffTime(t *testing.T) {
	b := actuator.NewBank([]plant.Actuator{{Max: 1, Cycle: 10, MinOn: 5, MinOff: 5}})
	for range 25 {
		step(b, 1)
	}
	b.Tick()
	if b.ApplySafe(); b.InForce()[0] != 0 {
		t.Fatal("the relay stayed on")
	}
	off := 1
	for step(b, 1) == 0 {
		off++
	}
	if off != 5 {
		t.Errorf("it was off for %d ticks", off)
	}
}

func TestStepsAndRate(t *testing.T) {
	for _, c := range []struct {
		a            plant.Actuator
		wishes, want []float64
	}{
		{plant.Actuator{Max: 100, Step: 5}, []float64{43, 41, 49, 52, 45, 200, 96, -1}, []float64{45, 45, 45, 50, 45, 100, 100, 0}},
		{plant.Actuator{Max: 0.3, Step: 0.1}, []float64{1, 0.1}, []float64{0.3, 0.1}},
		{plant.Actuator{Max: 100, Rate: 2}, []float64{5, 5, 5, 0}, []float64{2, 4, 5, 3}},
		{plant.Actuator{Max: 100, Step: 5, Rate: 2}, []float64{50, 50, 50, 50, 50, 50}, []float64{0, 0, 5, 5, 5, 10}},
		{plant.Actuator{Max: 100, Step: 5, Rate: 12}, []float64{50, 50}, []float64{10, 20}},
	} {
		b := actuator.NewBank([]plant.Actuator{c.a})
		for k, wish := range c.wishes {
			if got := step(b, wish); got != c.want[k] {
				t.Errorf("%+v: got %g at %d, want %g", c.a, got, k, c.want[k])
			}
		}
	}
}

func TestCommonCycle(t *testing.T) {
	if got := actuator.CommonCycle([]plant.Actuator{{Cycle: 12}, {}, {Cycle: 18}}); got != 36 {
		t.Error(got)
	}
}
