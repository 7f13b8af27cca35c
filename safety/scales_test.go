package safety

import (
	"fmt"
	"math"
	"testing"

	"github.com/coarseid/coarseid/plant"
)

func scalesOf(changes ...change) scales { return newRig(Regulating, changes...).watch.scales[0] }

func TestTheScalesOfAFirstOrderPlant(t *testing.T) {
	// The actuator's range is 20, of which 6 sigmas were explored.
	s := scalesOf(mirrored, delayed(3), withSigma(2), func(s *setup) { s.actuator = plant.Actuator{Min: -5, Max: 15, Sigma: 2} })
	about(t, "the noise", s.noise, 0.01)
	about(t, "the pole", s.pole, 0.98)
	about(t, "a tick's reach", s.tickReach, 4)
	about(t, "the explored reach", s.exploredReach, 2.4)
	about(t, "the friction", s.friction, 0.4)
	about(t, "the reach", s.reach, 200)
	about(t, "the slope", s.slope, 4)
	about(t, "the slope for a unit", s.slopes[0], -0.2)
	about(t, "the decay", s.decay, 0.02)
	about(t, "the leak", s.leak(), 0.98)
	about(t, "the dead time", s.deadTime, 3)
	about(t, "the quick slope", s.quickSlope(), 4/1.06)
	about(t, "the wander", s.wander, 0.01/math.Sqrt(1-0.98*0.98))
}

func TestEachSensorHasItsOwnScales(t *testing.T) {
	for i, s := range twoOvens(Rules{}).watch.scales {
		about(t, "the noise", s.noise, []float64{0.01, 0.1}[i])
		about(t, "a tick's reach", s.tickReach, 2)
		about(t, "the explored reach", s.exploredReach, 2)
		about(t, "the reach", s.reach, 100)
		about(t, "its own heater's slope", s.slopes[i], 0.2)
		about(t, "the other's", s.slopes[1-i], 0)
		about(t, "the friction of a heater", s.friction, 0)
	}
}

func TestAnExperimentExploresSixSigmasOfTheRange(t *testing.T) {
	for sigma, want := range map[float64]float64{0: 8, 1: 6, 2: 8} {
		equal(t, fmt.Sprint("the part explored by ", sigma), explored(plant.Actuator{Min: 2, Max: 10, Sigma: sigma}), want)
	}
}

func TestTheNoiseHasADefaultAndAFloor(t *testing.T) {
	about(t, "without W", scalesOf(withProblem(func(p *plant.Problem) { p.W = nil })).noise, 1)
	about(t, "without noise", scalesOf(withNoise(0)).noise, 0.002)
}

func TestASlowPlantReachesAsFarAsItsGainSaysAndAnIntegratorWithoutEnd(t *testing.T) {
	raised := func(s *setup) { s.actuator = plant.Actuator{Min: 2, Max: 12, Safe: 2} }
	for pole, want := range map[float64]float64{0.999: 2000, 1: math.Inf(1), 1.005: math.Inf(1)} {
		about(t, fmt.Sprint("the reach with a pole of ", pole), scalesOf(withPole(pole), raised).reach, want)
	}
}

func TestASensorIsDrivenIfTheActuatorsOutdoItsWanderOnAPlantThatIsNotUnstable(t *testing.T) {
	// The oven wanders 5.025 times as far as its noise, and its reach is 100.
	equal(t, "with a noise of 1.98", scalesOf(withNoise(1.98)).driven, true)
	equal(t, "with a noise of 2", scalesOf(withNoise(2)).driven, false)
	equal(t, "with a pole of 1.01", scalesOf(withPole(1.01)).driven, true)
	equal(t, "with a pole of 1.011", scalesOf(withPole(1.011)).driven, false)
}

func TestThePaceOfAStepResponseIsReadFromItsFirstFourFifths(t *testing.T) {
	for name, c := range map[string]struct {
		moved           []float64
		decay, deadTime float64
	}{
		"an S":               {[]float64{0, 0, 1, 5, 7, 8, 10}, 4.0 / 9, 1.75},
		"two steepest steps": {[]float64{0, 3, 4, 7, 8, 10}, 0.5, 0},
		"an overshoot":       {[]float64{0, 5, 10, 6}, 1, 0},
	} {
		var s scales
		s.readResponse(c.moved)
		about(t, name+": the decay", s.decay, c.decay)
		about(t, name+": the slope", s.slope, 10*c.decay)
		about(t, name+": the dead time", s.deadTime, c.deadTime)
	}
}
