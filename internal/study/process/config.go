package process

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/coarseid/coarseid/internal/files/config"
)

// section is a part of a config, or an entry of one of its lists.
type section map[string]any

// config returns what a user would write who knows the limits, the safe inputs and the setpoints.
// order gives the plant's actuator for each place in the config's list.
func (d *design) config(order []int, keys map[string]string, seed uint64) (*config.Config, error) {
	const seedLimit = 1 << 31 // A config's seed must fit an int on every platform.
	period := time.Duration(math.Round(d.tick * float64(time.Second)))
	sections := map[string]section{
		"tick":     {"period": period.String(), "clock": "lockstep"},
		"excite":   {"reset": "none", "seed": seed % seedLimit},
		"identify": {"on_start": true},
	}
	entries := map[string]section{}
	var sensors, actuators []section
	for _, s := range d.sensors {
		entry := s.entry()
		entries["sensors."+s.name] = entry
		sensors = append(sensors, entry)
	}
	for _, j := range order {
		entry := d.actuators[j].entry()
		entries["actuators."+d.actuators[j].name] = entry
		actuators = append(actuators, entry)
	}
	if err := merge(keys, sections, entries); err != nil {
		return nil, err
	}
	file := section{"name": "process", "sensors": sensors, "actuators": actuators}
	for name, s := range sections {
		file[name] = s
	}
	written, err := json.Marshal(file)
	if err != nil {
		return nil, err
	}
	return config.Read(bytes.NewReader(written), ".json", nil)
}

// merge writes further keys into the file itself, so that a misspelt one is refused.
func merge(keys map[string]string, sections, entries map[string]section) error {
	for key, value := range keys {
		dot := strings.LastIndex(key, ".")
		place, name := key[:max(dot, 0)], key[dot+1:]
		switch {
		case entries[place] != nil:
			entries[place][name] = value
		case sections[place] != nil:
			sections[place][name] = value
		case place == "" || place == "sensors" || place == "actuators" || strings.Contains(place, "."):
			return fmt.Errorf("the key %q must be SECTION.KEY, sensors.NAME.KEY or actuators.NAME.KEY, with a name of this plant", key)
		default:
			sections[place] = section{name: value}
		}
	}
	return nil
}

func (s sensor) entry() section {
	entry := section{"name": s.name, "unit": s.unit, "min": s.limits.low, "max": s.limits.high}
	if !s.onlyLimited {
		entry["setpoint"] = s.setpoint
		entry["track"] = true
	}
	return entry
}

func (a actuator) entry() section {
	entry := section{"name": a.name, "unit": a.unit, "min": a.limits.low, "max": a.limits.high, "safe": a.safe}
	if a.trimmed {
		entry["trim"] = math.Round(a.nominal)
	}
	return entry
}
