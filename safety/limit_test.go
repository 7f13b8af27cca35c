package safety

import (
	"fmt"
	"math"
	"testing"

	"github.com/coarseid/coarseid/plant"
)

func TestEitherLimitTripsUnderEveryDuty(t *testing.T) {
	for duty := range duties {
		t.Run(fmt.Sprint("duty ", duty), func(t *testing.T) {
			r := newRig(duty, withLimits(49.5, 100))
			equal(t, "the verdict at the min", r.show(5, 49.5), Proceed)
			equal(t, "the verdict under it", r.show(5, 49.49), SendSafe)
			wantTrip(t, r.Trip(), Limit, "temp is 49.49, below its min of 49.5")

			r = newRig(duty, withLimits(-20, 50.5))
			equal(t, "the verdict at the max", r.show(5, 50.5), Proceed)
			equal(t, "the verdict over it", r.show(5, 50.51), SendSafe)
			wantTrip(t, r.Trip(), Limit, "temp is 50.51, above its max of 50.5")
		})
	}
}

func TestALimitTripsOnlyWhileSomethingDrivesAndAgainIfItsCauseRemains(t *testing.T) {
	r := newRig(Holding, from(99))
	equal(t, "the verdict while idle", r.idle(101), Proceed)
	for range 2 {
		r.read(101)
		wantTrip(t, r.Trip(), Limit, "")
		r.Acknowledge()
	}
	equal(t, "the verdict once it is back", r.read(99), Proceed)
}

func TestALimitTripsWhileAStaleLoopRecovers(t *testing.T) {
	r := newRig(Holding, from(99))
	r.stay(3, 5, math.NaN())
	r.read(100)
	wantTrip(t, r.Trip(), Stale, "")
	r.read(101)
	wantTrip(t, r.Trip(), Limit, "")
}

func TestBeyondNamesTheFirstSensorThatIsPastALimit(t *testing.T) {
	s := twoOvens(Rules{})
	equal(t, "at the limits", s.Beyond([]float64{-20, 100}), "")
	says(t, s.Beyond([]float64{50, -21}), "right is -21")
	says(t, s.Beyond([]float64{101, -21}), "left is 101")
}

func TestTheRangeOfASensor(t *testing.T) {
	for name, c := range map[string]struct {
		sensor plant.Sensor
		want   float64
	}{
		"two limits":            {plant.Sensor{Min: new(-20.0), Max: new(100.0), Setpoint: new(90.0)}, 120},
		"a max and a setpoint":  {plant.Sensor{Max: new(100.0), Setpoint: new(60.0)}, 120},
		"a min and a setpoint":  {plant.Sensor{Min: new(10.0), Setpoint: new(30.0)}, 60},
		"a limit that is close": {plant.Sensor{Min: new(-81.0), Setpoint: new(-80.0)}, 80},
		"only a limit":          {plant.Sensor{Max: new(100.0)}, math.Inf(1)},
		"only a setpoint":       {plant.Sensor{Setpoint: new(50.0)}, math.Inf(1)},
	} {
		equal(t, name, rangeOf(&c.sensor), c.want)
	}
}
