package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/coarseid/coarseid/internal/daemon/homeassistant"
	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/files/text"
	"github.com/coarseid/coarseid/plant/mqtt"
)

// sampleShare of an actuator's range is no round number, so that a sample payload shows the digits that a device will get.
const sampleShare = 1 / math.E

// describeTopics prints each topic of the plant's, with a sample payload.
func describeTopics(cfg *config.Config) {
	describeReadings(cfg)
	describeSettings(cfg)
	row("Commands", "%s: stop", cfg.MQTT.Prefix+mqtt.CommandTopic)
	for _, s := range cfg.Sensors {
		if s.Setpoint != nil {
			row("", "%s: %g", cfg.MQTT.Prefix+mqtt.SetTopic(s.Name), *s.Setpoint)
		}
	}
	if cfg.HomeAssistant.Discovery {
		row("Announces", "%d entities to Home Assistant, on %s", len(homeassistant.Messages(cfg, version)), homeassistant.Filter(cfg))
	}
}

func describeReadings(cfg *config.Config) {
	var x []float64
	for _, s := range cfg.Sensors {
		value := *cmp.Or(s.Setpoint, s.Min, s.Max, new(0.0))
		x = append(x, value)
		if s.Topic != "" {
			row("Reads", "%s from %s: %s", s.Name, s.Topic, sampleReading(s.Field, value))
		}
	}
	if !cfg.MappedSensors() {
		d := ""
		if n := len(unmappedDisturbances(cfg)); n > 0 {
			d = `,"d":` + list(make([]float64, n))
		}
		row("Reads", `%s: {"k":17,"x":%s%s}`, cfg.MQTT.Prefix+mqtt.StateTopic, list(x), d)
	}
	for _, d := range cfg.Disturbances {
		if d.Topic != "" {
			row("Reads", "%s from %s: %s", d.Name, d.Topic, sampleReading(d.Field, 0))
		}
	}
}

func unmappedDisturbances(cfg *config.Config) []config.Disturbance {
	return slices.DeleteFunc(slices.Clone(cfg.Disturbances), func(d config.Disturbance) bool { return d.Topic != "" })
}

// sampleReading returns a payload in which a field finds a value.
func sampleReading(field string, value float64) string {
	payload := fmt.Sprint(value)
	if field == "" {
		return payload
	}
	for _, key := range slices.Backward(strings.Split(field, ".")) {
		payload = fmt.Sprintf("{%q:%s}", key, payload)
	}
	return payload
}

func describeSettings(cfg *config.Config) {
	var u []float64
	for _, a := range cfg.Actuators {
		value := sampleInput(a)
		u = append(u, value)
		if a.Topic == "" {
			continue
		}
		row("Writes", "%s to %s: %s", a.Name, a.Topic, text.Printable(a.Setting(value)))
		row("", "when safe, and as the last will: %s", text.Printable(a.Setting(*a.Safe)))
		if a.Cycle == 0 && a.Step == 0 {
			row("", "if the device takes only whole numbers, give step: 1; if it is a relay, give cycle")
		}
	}
	if !cfg.MappedActuators() {
		row("Writes", `%s: {"k":17,"u":%s,…}`, cfg.MQTT.Prefix+mqtt.InputTopic, list(u))
	}
}

// sampleInput returns an input that the actuator can get, and that is not its safe one.
func sampleInput(a config.Actuator) float64 {
	value := *a.Min + sampleShare*(*a.Max-*a.Min)
	if a.Step > 0 {
		value = a.Step * math.Round(value/a.Step)
	}
	switch {
	case a.Cycle == 0 && value != *a.Safe:
		return value
	case *a.Safe == *a.Max:
		return *a.Min
	}
	return *a.Max
}

func list(values []float64) string {
	data, _ := json.Marshal(values) // The config's numbers are finite.
	return string(data)
}
