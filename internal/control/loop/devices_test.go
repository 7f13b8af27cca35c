package loop_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/files/example"
	"github.com/coarseid/coarseid/internal/study/rig"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
)

// edited loads an example in which each text is replaced by the one after it.
func edited(name string, pairs ...string) *config.Config {
	text := strings.NewReplacer(pairs...).Replace(string(Must(example.File(name))))
	return Must(config.Read(strings.NewReader(text), ".yaml", map[string]string{"identify.on_start": "true", "identify.trials": "200"}))
}

// device is a rig whose first actuator and first state are watched at every tick.
type device struct {
	*testing.T
	*rig.Rig
	inputs    []float64
	low, high float64
}

func newDevice(t *testing.T, cfg *config.Config, seed int) *device {
	return &device{T: t, Rig: Must(rig.New(t.Context(), cfg, uint64(seed+1))), low: math.Inf(1), high: math.Inf(-1)}
}

func (d *device) tick() {
	d.Tick()
	d.inputs = append(d.inputs, d.Input.U[0])
	d.low = min(d.low, d.Plant.X[0])
	d.high = max(d.high, d.Plant.X[0])
}

func (d *device) tuneWithin(ticks int) {
	for d.Loop.Current() == nil && len(d.inputs) < ticks {
		d.tick()
	}
	if d.Loop.Current() == nil {
		d.Fatalf("no controller after %d ticks: %+v", ticks, d.Events)
	}
	d.Logf("tuned after %d ticks, with a peak of %.2f", len(d.inputs), d.high)
}

// run makes some ticks without a trip, and leaves their range in low and high.
func (d *device) run(ticks int) {
	d.low, d.high = math.Inf(1), math.Inf(-1)
	for range ticks {
		d.tick()
		if trip := d.Loop.Status(); trip.Fault != "" {
			d.Fatalf("tripped at tick %d: %s", len(d.inputs), trip.Reason)
		}
	}
}

func (d *device) holds(ticks int, setpoint, within float64) {
	d.Helper()
	d.run(ticks)
	d.Logf("from %.2f to %.2f", d.low, d.high)
	if d.low < setpoint-within || d.high > setpoint+within {
		d.Errorf("it went from %.2f to %.2f, not %g ± %g", d.low, d.high, setpoint, within)
	}
}

// checkRelay checks every on-time and off-time so far, in ticks.
func (d *device) checkRelay(cycle, minOn, minOff int) {
	changed, switchedOn := 0, -cycle
	for t := 1; t < len(d.inputs); t++ {
		u := d.inputs[t]
		switch {
		case u != 0 && u != 100:
			d.Fatalf("the relay got %g at tick %d", u, t)
		case u == d.inputs[t-1]:
			continue
		case u == 0 && t-changed < minOn, u == 100 && t-changed < minOff, u == 100 && t-switchedOn < cycle:
			d.Errorf("it went to %g at tick %d, after %d ticks, and %d after its last start", u, t, t-changed, t-switchedOn)
		}
		changed = t
		if u == 100 {
			switchedOn = t
		}
	}
}

func (d *device) moves(ticks int) (count int) {
	recent := d.inputs[len(d.inputs)-ticks-1:]
	for t, u := range recent[1:] {
		if u != recent[t] {
			count++
		}
	}
	return count
}

func TestKettleOnARelayIsTunedFromColdAndHolds(t *testing.T) {
	const hour, cycle = 360, 12
	for _, least := range []int{1, 2} {
		for seed := range Seeds(1) {
			t.Run(fmt.Sprint(least, " ticks at least, seed ", seed), func(t *testing.T) {
				t.Parallel()
				d := newDevice(t, edited("kettle", "min_on: 10s", fmt.Sprintf("min_on: %d0s", least), "min_off: 10s", fmt.Sprintf("min_off: %d0s", least)), seed)
				d.tuneWithin(3 * hour)
				if d.high > 72 {
					t.Errorf("it reached %.1f °C", d.high)
				}
				d.run(hour / 2)
				d.holds(4*hour, 66, 0.5)
				// The daemon dies just after an on-time has ended, which is the worst moment for the off-time.
				for d.inputs[len(d.inputs)-2] == 0 || d.Input.U[0] != 0 {
					d.tick()
				}
				d.Restart()
				d.run(hour / 4)
				d.holds(hour, 66, 0.5)
				d.checkRelay(cycle, least, least)
			})
		}
	}
}

func TestRelayTakesAFixedExperimentAndARefine(t *testing.T) {
	d := newDevice(t, edited("kettle", "reset: none", "reset: none\n  rollouts: 30\n  length: 60", "safe: 0", "safe: 0\n    trim: 25", "rest: [15, 0, 15]", "rest: [66.6, 25, 66.6]"), 0)
	d.tuneWithin(6000)
	first := d.Loop.Current().ID()
	d.run(360)
	d.Command(plant.Command{Cmd: "refine", Ticks: 1200})
	d.run(1600)
	if d.Loop.Current().ID() == first {
		t.Fatalf("%+v", d.Events)
	}
	d.holds(720, 66, 0.5)
	d.checkRelay(12, 1, 1)
}

func TestValveInStepsHoldsARoomWithFewMoves(t *testing.T) {
	const day = 144
	for seed := range Seeds(SweepSize(1, 3)) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			d := newDevice(t, edited("room"), seed)
			d.tuneWithin(2 * day)
			d.run(day / 2)
			d.holds(5*day, 21, 0.3)
			t.Log(d.moves(5*day)/5, "moves a day")
			if moves := d.moves(5 * day); moves >= 5*30 {
				t.Errorf("%d moves in 5 days", moves)
			}
			for _, u := range d.inputs {
				if math.Mod(u, 5) != 0 {
					t.Fatalf("the valve got %g", u)
				}
			}
		})
	}
}

func TestRateHoldsForAllButTheSafeInput(t *testing.T) {
	const rate = 0.2 // of a range of 10, in a tick of a second
	for seed := range Seeds(SweepSize(1, 2)) {
		d := newDevice(t, edited("heater", "safe: 0}", "safe: 0, rate: 0.2}"), seed)
		d.tuneWithin(1000)
		d.Command(plant.Command{Cmd: "setpoint", Values: map[string]float64{"temperature": 55}})
		d.run(300)
		d.holds(200, 55, 0.3)
		for k, u := range d.inputs[1:] {
			if math.Abs(u-d.inputs[k]) > rate+1e-9 {
				t.Fatalf("it moved from %g to %g at tick %d", d.inputs[k], u, k)
			}
		}
		if d.Command(plant.Command{Cmd: "stop"}); d.Input.U[0] != 0 {
			t.Errorf("the input is %g after stop", d.Input.U[0])
		}
	}
}

func TestSensorThatReportsOnAChangeIsTuned(t *testing.T) {
	const day, change = 144, 0.2
	for seed := range Seeds(SweepSize(1, 3)) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			d, reported := newDevice(t, edited("room", "    step: 5\n", ""), seed), math.Inf(1)
			d.Link = func(s *plant.Sample) bool {
				if math.Abs(s.X[0]-reported) > change-1e-9 {
					reported = s.X[0]
				}
				s.X = []float64{reported}
				return true
			}
			d.tuneWithin(3 * day)
			d.run(day / 2)
			d.holds(5*day, 21, 0.4)
		})
	}
}

func TestKettleOnARelayBearsAPoorLink(t *testing.T) {
	const hour = 360
	for seed := range Seeds(SweepSize(1, 2)) {
		d, rng := newDevice(t, edited("kettle"), seed), Rand(seed)
		d.Link = func(s *plant.Sample) bool { return s.K%300 < 295 && rng.IntN(20) > 0 }
		d.tuneWithin(6 * hour)
		for range 8 * hour {
			d.tick()
			if fault := d.Loop.Status().Fault; fault.Latches() {
				t.Fatalf("seed %d, tick %d: %s", seed, len(d.inputs), d.Loop.Status().Reason)
			}
		}
		if water := d.Plant.X[0]; math.Abs(water-66) > 1 {
			t.Errorf("seed %d: it ends at %.2f", seed, water)
		}
	}
}
