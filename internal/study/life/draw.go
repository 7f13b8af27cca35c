package life

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/study/field"
)

// Kind is a kind of appliance.
type Kind int

// The kinds.
const (
	Heater Kind = iota
	Room
	Kettle
)

func (k Kind) String() string { return [...]string{"heater", "room", "kettle"}[k] }

// appliance is a body with its devices, as its owner would describe them.
type appliance struct {
	body
	kind               Kind
	noise, quantum     float64 // of the sensor, in K
	min, max, setpoint float64
	step               float64 // of a valve, in %; 0 for none
	device             string  // the actuator's further keys
	sharesBoiler       bool    // its heat is off at night, and its config says to wait for that
}

// dice draws numbers and times.
type dice struct{ *rand.Rand }

func (d dice) between(lo, hi float64) float64 { return lo + (hi-lo)*d.Float64() }

func (d dice) spread(lo, hi float64) float64 { return field.LogUniform(d.Rand, lo, hi) }

func (d dice) chance(share float64) bool { return d.Float64() < share }

func (d dice) minutes(lo, hi float64) time.Duration {
	return time.Duration(d.between(lo, hi) * float64(time.Minute))
}

func oneOf[T any](d dice, choices ...T) T { return choices[d.IntN(len(choices))] }

// relay returns the keys of a relay with a cycle of some ticks, and least times of up to a third of that.
func (d dice) relay(tick time.Duration, cycle int) string {
	least := tick * time.Duration(1+d.IntN(cycle/3))
	return fmt.Sprintf(", cycle: %s, min_on: %s, min_off: %s", tick*time.Duration(cycle), least, least)
}

func (d dice) appliance(kind Kind) appliance {
	a := [...]func() appliance{Heater: d.heater, Room: d.room, Kettle: d.kettle}[kind]()
	a.kind = kind
	if a.device != "" {
		a.step = 0
	} else if a.step > 0 {
		a.device = fmt.Sprintf(", step: %g", a.step)
	}
	return a
}

// heater draws anything from a hot end to a small oven.
func (d dice) heater() appliance {
	rise, timeConstant := d.spread(30, 230), d.spread(100, 1500)
	tick := time.Duration(math.Ceil(timeConstant/d.between(60, 150))) * time.Second
	a := appliance{noise: rise * d.spread(1e-4, 1e-3), quantum: oneOf(d, 0, 0.1, 0.25), setpoint: 20 + rise, max: 20 + 1.5*rise}
	a.body = body{tick: tick, power: rise / d.between(0.2, 0.5), capacity: timeConstant, loss: 1, air: 20, boilsAt: math.Inf(1),
		elementLag: timeConstant * d.spread(0.005, 0.03), probeLag: timeConstant * d.spread(0.01, 0.05)}
	a.step = oneOf(d, 0.0, 1)
	a.device = oneOf(d, "", "", fmt.Sprintf(", cycle: %s", 4*tick))
	return a
}

func (d dice) room() appliance {
	loss := d.spread(35, 90)
	a := appliance{noise: 0.02, quantum: 0.1, min: -10, max: 40, setpoint: 21, sharesBoiler: d.chance(0.5)}
	a.body = body{tick: oneOf(d, 2*time.Minute, 5*time.Minute), power: loss * d.between(35, 55), capacity: loss * 3600 * d.between(6, 14), loss: loss,
		elementLag: d.between(500, 1500), probeLag: d.between(200, 500), air: d.between(0, 8), boilsAt: math.Inf(1)}
	a.step = oneOf(d, 0.0, 5, 10)
	a.device = oneOf(d, "", "", "", d.relay(a.tick, int(30*time.Minute/a.tick)), d.relay(a.tick, 6))
	return a
}

func (d dice) kettle() appliance {
	const waterPerLitre = 4186 // in J/K
	litres := d.spread(15, 45)
	a := appliance{noise: 0.02, quantum: 1.0 / 16, max: 105, setpoint: 66}
	a.body = body{tick: oneOf(d, 5*time.Second, 10*time.Second), power: litres * d.between(80, 140), capacity: litres * waterPerLitre, loss: litres * d.between(0.3, 0.6),
		elementLag: d.between(15, 40), probeLag: d.between(10, 30), air: 15, boilsAt: d.between(96, 99.8)}
	a.device = oneOf(d, "", d.relay(a.tick, 6), d.relay(a.tick, 12))
	return a
}

// config returns the shortest config for the appliance, with any further keys.
func (a *appliance) config(keys map[string]string) (*config.Config, error) {
	const form = `
name: life
tick: {period: %s}
sensors: [{name: t, min: %g, max: %g, setpoint: %g, track: true}]
actuators: [{name: q, min: 0, max: 100, safe: 0%s}]
excite: {reset: none}
`
	text := fmt.Sprintf(form, a.tick, a.min, a.max, a.setpoint, a.device)
	if a.sharesBoiler {
		text += "safety: {on_runaway: wait}\n"
	}
	return config.Read(strings.NewReader(text), ".yaml", keys)
}
