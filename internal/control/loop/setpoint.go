package loop

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/files/text"
	"github.com/coarseid/coarseid/plant"
)

func (l *Loop) setpoint(c plant.Command) error {
	sensors, err := l.withSetpoints(c.Values)
	if err != nil {
		return err
	}
	if c.Over != 0 {
		return l.runProgram(c, plant.Command{Cmd: c.Cmd, ID: c.ID, Steps: []plant.ProgramStep{{Values: c.Values, Over: c.Over}}})
	}
	replaced := l.dropProgram()
	l.missedHold = ""
	unchanged := slices.EqualFunc(sensors, l.goal.Sensors, func(a, b plant.Sensor) bool { return same(a.Setpoint, b.Setpoint) })
	if !unchanged {
		l.goal.Sensors = sensors
		l.aim()
	}
	l.accept(c, joinNotes(replaced, l.shortfall()))
	return nil
}

// withSetpoints returns a copy of the sensors with new setpoints, given by name.
func (l *Loop) withSetpoints(values map[string]float64) ([]plant.Sensor, error) {
	if len(values) == 0 {
		return nil, fmt.Errorf(`values is missing; send {"cmd":"setpoint","values":{%q:0}} with the number that you want`, l.goal.Sensors[0].Name)
	}
	names, _ := l.goal.Names()
	sensors := slices.Clone(l.goal.Sensors)
	for _, name := range slices.Sorted(maps.Keys(values)) {
		i, v := slices.Index(names, name), values[name]
		if i < 0 {
			return nil, fmt.Errorf("there is no sensor %q%s", text.Excerpt(name), text.Suggest(name, names))
		}
		if lo, hi := sensors[i].Limits(); !(v >= lo && v <= hi) {
			return nil, fmt.Errorf("%g is outside the limits of %s, %g to %g, and would trip the loop", v, name, lo, hi)
		}
		sensors[i].Setpoint = &v
	}
	return sensors, nil
}

// aim makes the goal's setpoints the reference, and points the current controller at them.
func (l *Loop) aim() {
	l.keepReference()
	for i, s := range l.goal.Sensors {
		l.reference[i] = math.NaN()
		if s.Setpoint != nil {
			l.reference[i] = *s.Setpoint
		}
	}
	if l.current != nil {
		l.current.aimAt(l.goal.Sensors)
	}
}

// aimAt points the controller at the sensors' setpoints, and notes whether it can hold them.
func (d *deployment) aimAt(sensors []plant.Sensor) {
	shortfall, err := d.Aim(sensors)
	if err != nil {
		shortfall = err.Error()
	}
	d.shortfall = shortfall
	d.recent.restart()
}

// shortfall says why the current controller cannot hold the setpoints, or is empty.
// A program's setpoints pass, so they are judged when it is accepted.
func (l *Loop) shortfall() string {
	if l.current == nil || l.program != nil {
		return ""
	}
	return l.current.shortfall
}

func same(a, b *float64) bool { return a == b || a != nil && b != nil && *a == *b }
