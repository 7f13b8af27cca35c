package loop_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/study/rig"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
)

// opposed is a rig with a heater and a cooler. If they are declared a pair, it fails once both work.
type opposed struct {
	*testing.T
	*rig.Rig
	ticks     int
	last      [2]float64
	changed   [2]int
	low, high float64
	mean      [2]float64
}

func newOpposed(t *testing.T, cfg *config.Config, seed int) *opposed {
	return &opposed{T: t, Rig: Must(rig.New(t.Context(), cfg, uint64(seed+1))), low: math.Inf(1), high: math.Inf(-1)}
}

func (o *opposed) tick() {
	o.Tick()
	o.ticks++
	u := [2]float64(o.Input.U)
	if o.Config.Actuators[1].Opposes != "" && u[0]+o.last[0] != 0 && u[1]+o.last[1] != 0 {
		o.Fatalf("at tick %d the inputs went from %v to %v", o.ticks, o.last, u)
	}
	for j, a := range o.Config.Actuators {
		if u[j] == o.last[j] {
			continue
		}
		least := a.MinOff
		if u[j] == 0 {
			least = a.MinOn
		}
		if held := o.ticks - o.changed[j]; held < o.Config.Ticks(least) {
			o.Fatalf("%s went to %g after %d ticks", a.Name, u[j], held)
		}
		o.changed[j] = o.ticks
	}
	o.last = u
	o.low = min(o.low, o.Plant.X[0])
	o.high = max(o.high, o.Plant.X[0])
	if status := o.Loop.Status(); status.Fault != "" {
		o.Fatalf("tripped at tick %d: %s", o.ticks, status.Reason)
	}
}

func (o *opposed) tuneWithin(ticks int) {
	const mostEvents = 5 // each checkpoint is one, and they grow slow
	for o.Loop.Current() == nil && o.ticks < ticks && len(o.Events) < mostEvents {
		o.tick()
	}
	if o.Loop.Current() == nil {
		o.Fatalf("no controller after %d ticks: %+v", ticks, o.Events)
	}
	o.Logf("tuned after %d ticks, between %.2f and %.2f, with margins %+v", o.ticks, o.low, o.high, o.Report.Result.Margins)
}

func (o *opposed) run(ticks int) {
	o.low, o.high, o.mean = math.Inf(1), math.Inf(-1), [2]float64{}
	for range ticks {
		o.tick()
		o.mean[0] += o.last[0] / float64(ticks)
		o.mean[1] += o.last[1] / float64(ticks)
	}
}

// reaches gives the plant so many ticks to get to a setpoint, and then watches it for as many.
func (o *opposed) reaches(setpoint float64, ticks int, within float64) {
	o.Helper()
	e := o.Command(plant.Command{Cmd: "setpoint", Values: map[string]float64{o.Config.Sensors[0].Name: setpoint}})
	if e.Reason != "" {
		o.Errorf("the setpoint %g got %q", setpoint, e.Reason)
	}
	o.run(ticks)
	o.run(ticks)
	o.Logf("at %g it goes from %.2f to %.2f, under %.2f", setpoint, o.low, o.high, o.mean)
	if o.low < setpoint-within || o.high > setpoint+within {
		o.Errorf("it went from %.2f to %.2f, not %g ± %g", o.low, o.high, setpoint, within)
	}
}

func (o *opposed) onlyOneWorks(most float64) {
	o.Helper()
	if min(o.mean[0], o.mean[1]) > most {
		o.Errorf("both work at rest: %.2f", o.mean)
	}
}

func TestFermenterReachesBothSidesOfTheRoom(t *testing.T) {
	t.Parallel()
	const hour = 60
	for seed := range Seeds(SweepSize(1, 4)) {
		first := []string{"16", "25", "20", "4"}[seed%4]
		t.Run(fmt.Sprint("tuned at ", first, ", seed ", seed), func(t *testing.T) {
			t.Parallel()
			o := newOpposed(t, edited("fermenter", "setpoint: 16", "setpoint: "+first), seed)
			o.tuneWithin(72 * hour)
			for _, setpoint := range []float64{12, 28, 20, 19, 21, 4} {
				o.reaches(setpoint, 12*hour, 0.3)
				o.onlyOneWorks(0.5)
			}
			o.Command(plant.Command{Cmd: "manual", Values: map[string]float64{"heater": 100}})
			o.run(hour / 2)
			o.Command(plant.Command{Cmd: "start"})
			o.reaches(4, 6*hour, 0.3)
			for o.last != [2]float64{} {
				o.tick() // a restart would cut an on-time short
			}
			o.Restart()
			o.reaches(4, hour, 0.4)
		})
	}
}

// heaterAndCooler rests at 20, and the two can take it 30 up and 15 down. The cooler is the slower.
const heaterAndCooler = `
name: pair
tick: {period: 1m}
sensors:
  - {name: t, min: -10, max: 60, setpoint: 24, track: true SENSOR}
actuators:
  - {name: heater, min: 0, max: 100, safe: 0 BOTH}
  - {name: cooler, min: 0, max: 100, safe: 0 BOTH COOLER}
excite: {reset: none EXCITE}
identify: {on_start: true, trials: 200}
synthesize: {length: 12}
sim:
  a: [[0.97, 0.009, -0.0045], [0, 0.3, 0], [0, 0, 0.75]]
  b: [[0, 0], [0.7, 0], [0, 0.25]]
  c: [[1, 0, 0]]
  offset: [0.6, 0, 0]
  sensor_noise: 0.02
  rest: [20, 0, 0]
`

func TestHeaterAndCoolerReachTheSetpointAndOnlyOneWorks(t *testing.T) {
	t.Parallel()
	const fixed, opposes, weight = ", rollouts: 10, hold: 3", ", opposes: heater", ", weight: 1"
	for name, c := range map[string]struct{ sensor, both, cooler, excite string }{
		"declared":                {"", "", opposes, ""},
		"declared, with a weight": {weight, "", opposes, fixed},
		"undeclared":              {"", "", "", ""},
		"trim 0":                  {"", ", trim: 0", "", fixed},
		"default trims":           {"", "", "", fixed},
		"trim 0, with a weight":   {weight, ", trim: 0", "", fixed},
		"trims, with a weight":    {weight, "", "", fixed},
	} {
		for seed := range Seeds(1) {
			t.Run(fmt.Sprint(name, ", seed ", seed), func(t *testing.T) {
				t.Parallel()
				read := func(text string) *config.Config {
					text = strings.NewReplacer(" SENSOR", c.sensor, " BOTH", c.both, " COOLER", c.cooler, " EXCITE", c.excite).Replace(text)
					return Must(config.Read(strings.NewReader(text), ".yaml", nil))
				}
				o := newOpposed(t, read(heaterAndCooler), seed)
				o.tuneWithin(2000)
				for _, setpoint := range []float64{24, 14, 20, 23} {
					o.reaches(setpoint, 300, 0.15)
					o.onlyOneWorks(1.5)
				}
				// The room warms by 6 K, so the model asks for heat where the plant needs cooling.
				o.Plant.Dynamics = Must(read(strings.Replace(heaterAndCooler, "[0.6,", "[0.78,", 1)).Simulator(1)).Dynamics
				o.reaches(23, 400, 0.15)
				o.onlyOneWorks(0.5)
			})
		}
	}
}
