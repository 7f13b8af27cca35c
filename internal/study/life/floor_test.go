package life

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/study/rig"
	"github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/plant/sim"
)

const floorConfig = `
name: floor
tick: {period: 5m}
sensors: [{name: t, min: -10, max: 35, setpoint: 21, track: true}]
actuators: [{name: q, min: 0, max: 100, safe: 0, cycle: 50m}]
excite: {reset: none}
`

const floorTicksInDay = 288

// floor is a room that is heated through a slab, by day and night. Its states are the heat, the slab, the air and the probe.
type floor struct {
	power, capacity, loss, pipeLag, probeLag float64
	seconds                                  float64 // since sunrise
}

func (f *floor) Size() (n, inputs, sensors int) { return 4, 1, 1 }
func (f *floor) Rest() []float64                { return make([]float64, 4) }
func (f *floor) Measure(y, x []float64)         { y[0] = x[3] }

func (f *floor) Advance(x, u []float64) {
	const dt, slabCapacity, coupling = 60, 9e6, 850
	for range 5 {
		sun := math.Sin(2 * math.Pi * f.seconds / day.Seconds())
		flow := coupling * (x[1] - x[2])
		x[0] += (f.power*u[0]/100 - x[0]) * dt / f.pipeLag
		x[1] += (x[0] - flow) * dt / slabCapacity
		x[2] += (flow + 600*math.Pow(max(sun, 0), 2) - f.loss*(x[2]-5-4*sun)) * dt / f.capacity
		x[3] += (x[2] - x[3]) * dt / f.probeLag
		f.seconds += dt
	}
}

func TestAHeatedFloorIsTunedInARoomThatStaysFitToLiveIn(t *testing.T) {
	cfg, err := config.Read(strings.NewReader(floorConfig), ".yaml", testkit.ConfigKeys())
	if err != nil {
		t.Fatal(err)
	}
	for seed := range uint64(testkit.Seeds(testkit.SweepSize(2, 10))) {
		d := dice{rand.New(rand.NewPCG(seed, 9))}
		f := &floor{d.spread(5000, 6100), d.spread(1.7e6, 2.9e6), d.spread(126, 155), d.spread(640, 1270), d.spread(210, 420), d.between(0, day.Seconds())}
		start := d.between(17, 22)
		p := testkit.Must(sim.New(f, sim.Options{SensorNoise: []float64{0.02}, Quantum: []float64{0.1}, Start: []float64{0, start, start, start}, Seed: seed + 1}))
		r := rig.Join(t.Context(), cfg, p, seed)
		var air []float64
		r.Link = func(*plant.Sample) bool {
			air = append(air, p.X[2])
			return true
		}
		r.Command(plant.Command{Cmd: "identify"})
		if end := r.Await(5 * floorTicksInDay); end.Event != "deployed" {
			t.Fatalf("seed %d: %+v", seed, end)
		}
		wantBetween(t, fmt.Sprint("seed ", seed, ", while tuning"), air, 13.5, 24)
		r.Run(4 * floorTicksInDay)
		wantBetween(t, fmt.Sprint("seed ", seed, ", afterwards"), air[len(air)-500:], 19.5, 22.5)
	}
}

func wantBetween(t *testing.T, when string, values []float64, lo, hi float64) {
	t.Helper()
	if least, most := slices.Min(values), slices.Max(values); least < lo || most > hi {
		t.Errorf("%s: %.2f to %.2f, want %g to %g", when, least, most, lo, hi)
	}
}
