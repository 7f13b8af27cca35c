package process

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/coarseid/coarseid/internal/files/text"
)

// interval is a range of a signal, in its own unit.
type interval struct{ low, high float64 }

func (i interval) width() float64 { return i.high - i.low }

func (i interval) clip(v float64) float64 { return min(max(v, i.low), i.high) }

func (i interval) holds(v float64) bool { return i.low < v && v < i.high }

type sensor struct {
	name, unit  string
	limits      interval
	setpoint    float64
	onlyLimited bool    // It has no setpoint. Such sensors come last.
	noise       float64 // a standard deviation
	quantum     float64 // to which a reading is rounded
}

type actuator struct {
	name, unit string
	limits     interval
	safe       float64
	nominal    float64 // It holds the plant at its setpoints, or near them.
	trimmed    bool    // The config gives nominal as the trim, since the manual asks for one.
}

// design is a plant on paper: its equations, its signals, and how an engineer would tune it.
// Actuator i is there for sensor i.
type design struct {
	name      string
	sensors   []sensor
	actuators []actuator
	usable    interval // the first sensor's setpoints
	tick      float64  // in seconds
	window    int      // the ticks of a scene

	// rates writes dx/dt, and is called once for each step of Euler's method.
	rates func(b *body, dx, x, u []float64)
	// outputs writes the sensors' true values. Without it, they are the first states.
	outputs func(y, x []float64)
	// encoder, if not nil, gives the only sensor's reading from the states of this tick and of the last.
	encoder     func(x, before []float64, tick float64) float64
	timeUnit    float64   // of rates, in seconds
	substeps    int       // of a tick
	nonNegative bool      // The first state stops at 0.
	start       []float64 // the state in which a user finds the plant
	rest        []float64 // the state at the setpoints, if the plant is not to find that by itself
	pipes       []float64 // what each pipe holds at the start

	closing    []int   // the order in which the baseline's loops are closed
	bump       float64 // its step test, as a share of the actuator's range
	bumpTicks  int     // that it watches the test for
	derivative bool    // It is a PID, for a plant that integrates behind a lag.
	ceiling    float64 // If not 0, it keeps its input under this.
}

// completed fills in what most plants have in common.
func (d design) completed() *design {
	d.window = cmp.Or(d.window, 150)
	d.timeUnit = cmp.Or(d.timeUnit, 1)
	d.substeps = cmp.Or(d.substeps, 10)
	d.bump = cmp.Or(d.bump, 0.05)
	d.bumpTicks = cmp.Or(d.bumpTicks, 60)
	if d.outputs == nil {
		d.outputs = func(y, x []float64) { copy(y, x) }
	}
	if d.closing == nil {
		for i := range d.actuators {
			d.closing = append(d.closing, i)
		}
	}
	return &d
}

// home is the first sensor's setpoint, at which the plant is tuned.
func (d *design) home() float64 { return d.sensors[0].setpoint }

func (d *design) nominalInput() (u []float64) {
	for _, a := range d.actuators {
		u = append(u, a.nominal)
	}
	return u
}

// crossing describes the first sensor that passes a limit in some rows of true outputs. It is empty if none does.
func (d *design) crossing(rows [][]float64) string {
	for i, s := range d.sensors {
		y := column(rows, i)
		low, high := slices.Min(y), slices.Max(y)
		if !(s.limits.low <= low && high <= s.limits.high) {
			return fmt.Sprintf("%s from %.4g to %.4g, for limits of %g and %g", s.name, low, high, s.limits.low, s.limits.high)
		}
	}
	return ""
}

func column(rows [][]float64, i int) []float64 {
	values := make([]float64, len(rows))
	for k, row := range rows {
		values[k] = row[i]
	}
	return values
}

// percent is an actuator from 0 to 100% that is safe when it is off.
func percent(name string, nominal float64) actuator {
	return actuator{name: name, unit: "%", limits: interval{0, 100}, nominal: nominal}
}

func textbookDesigns() []design {
	return []design{
		cstr(), neutraliser("ph", 7, 15.55), neutraliser("ph_steep", 8, 16.48), valveTank(), drum(), fan(), pump(),
		exchanger(), solar("solar", 60, 5), solar("solar_hot", 75, 3.75), tclab(), extruder(), longExtruder(), sheath(),
		shell(), motorSpeed(), motorAngle(),
	}
}

func otherDesigns() []design {
	return []design{cone(), dilution(), furnace(), chiller(), woodBerry(), rooms()}
}

// Names lists the plants against which the tuner is developed.
func Names() []string { return namesOf(textbookDesigns()) }

// Others lists further plants of the same kinds. They show whether what works on the first list carries over.
func Others() []string { return namesOf(otherDesigns()) }

func namesOf(designs []design) (names []string) {
	for _, d := range designs {
		names = append(names, d.name)
	}
	return names
}

// find returns a fresh copy of a plant from either list.
func find(name string) (*design, error) {
	all := slices.Concat(textbookDesigns(), otherDesigns())
	names := namesOf(all)
	i := slices.Index(names, name)
	if i < 0 {
		return nil, fmt.Errorf("there is no plant %q%s", name, text.Suggest(name, names))
	}
	return all[i].completed(), nil
}
