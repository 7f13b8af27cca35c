package field

import (
	"fmt"
	"strings"

	"github.com/coarseid/coarseid/internal/files/config"
)

func sensorName(i int) string { return fmt.Sprintf("y%d", i) }

func actuatorName(j int) string { return fmt.Sprintf("u%d", j) }

// config returns what a user would write, who knows the limits, the setpoint and the input that holds it.
func (c Case) config(o Options, seed uint64) (*config.Config, error) {
	const form = `
name: field
tick: {period: 1s, clock: lockstep}
sensors: [%s]
actuators: [%s]
excite: {reset: none, seed: %d}
identify: {on_start: true}
`
	// The excitation takes this share of the room between the holding input and the nearer limit.
	const sigmaShare = 0.2
	hints := fmt.Sprintf(", trim: %g, sigma: %g", c.Hold, sigmaShare*min(c.Hold, fullScale-c.Hold))
	if o.NoHints {
		hints = ""
	}
	var sensors, actuators []string
	for i := range c.Loops() {
		sensors = append(sensors, fmt.Sprintf("{name: %s, min: 0, max: %g, setpoint: %g, track: true}", sensorName(i), fullScale, setpoint))
		actuators = append(actuators, fmt.Sprintf("{name: %s, min: 0, max: %g, safe: %g%s}", actuatorName(i), fullScale, c.Safe(), hints))
	}
	const seedLimit = 1 << 31 // A config's seed must fit an int on every platform.
	text := fmt.Sprintf(form, strings.Join(sensors, ", "), strings.Join(actuators, ", "), seed%seedLimit)
	return config.Read(strings.NewReader(text), ".yaml", o.Config)
}
