// Package homeassistant announces a loop to Home Assistant, through its MQTT discovery.
//
// The entities read the loop's ordinary topics, and write to those that any operator uses. Templates
// find a signal by its place in the telemetry's lists, so no text of a user's is ever part of one.
package homeassistant

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"strings"

	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/network/link"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/plant/mqtt"
)

const (
	// A number entity needs limits. This far from the other limit, or from zero, is as good as none.
	unlimited = 1e9
	// A thermostat's dial needs near ones. It reaches this many degrees from the setpoint where the sensor has none.
	dialReach = 50
	// A setpoint moves in a power of ten that gives its range at least leastSteps.
	leastSteps = 100
	// finestStep is the least that Home Assistant takes for a number entity.
	finestStep = 0.001
	// degreeStep is what a thermostat shows.
	degreeStep = 0.1
	// sensitivityStep reaches the usual values from the least one.
	sensitivityStep = 0.05
)

// The templates over the status. Home Assistant reads "None" as unknown, and keeps 255 characters of a state.
const (
	availabilityTemplate = "{{ 'offline' if value_json.mode == 'offline' else 'online' }}"
	modeTemplate         = "{{ value_json.mode }}"
	faultTemplate        = "{{ value_json.fault | default('none') }}"
	trippedTemplate      = "{{ 'ON' if value_json.mode == 'tripped' else 'OFF' }}"
	reasonTemplate       = "{{ value_json.reason[:255] }}"
	warningTemplate      = "{{ (value_json.warning | default('none'))[:255] }}"
	climateModeTemplate  = "{{ 'off' if value_json.mode in ['idle', 'tripped', 'offline'] and not value_json.get('resumes') else 'auto' }}"
	climateModeCommand   = "{{ 'stop' if value == 'off' else 'start' }}"
	proposedTemplate     = "{{ 'ON' if value_json.get('proposed_id') else 'OFF' }}"
	sensitivityTemplate  = "{{ value_json.get('sensitivity') }}"
	softenedTemplate     = "{{ 'ON' if value_json.get('softened') else 'OFF' }}"
	sensitivityCommand   = `{"cmd":"redesign","sensitivity":{{ value }} }`
)

type button struct {
	command, name string
	tunes         bool
}

// buttons are the commands that need no values. Those that only tune the loop are among the device's settings.
var buttons = []button{
	{"start", "Start", false},
	{"stop", "Stop", false},
	{"ack", "Acknowledge fault", false},
	{"identify", "Identify", true},
	{"refine", "Refine", true},
	{"abort", "Abort experiment", true},
	{"rollback", "Roll back", true},
	{"redesign", "Redesign", true},
}

// reviewButtons are added under synthesize.review.
var reviewButtons = []button{
	{"approve", "Approve controller", true},
	{"discard", "Discard controller", true},
}

// options are the keys of one entity's discovery payload.
type options map[string]any

// device collects the discovery messages of one loop.
type device struct {
	cfg      *config.Config
	version  string
	messages []link.Message
}

// Messages returns the retained message that announces each of a loop's entities.
func Messages(cfg *config.Config, version string) []link.Message {
	d := &device{cfg: cfg, version: version}
	d.addSignals()
	d.addStatus()
	d.addButtons(buttons)
	if cfg.Synthesize.Review {
		d.addReview()
	}
	if cfg.Synthesize.Objective == plant.LoadsObjective {
		d.addSensitivity()
	}
	held := heldSensors(cfg)
	for _, i := range held {
		d.addSetpoint(i)
	}
	if len(held) == 1 {
		d.addClimate(held[0])
	}
	return d.messages
}

// Filter matches the discovery topics of a loop, and no others.
func Filter(cfg *config.Config) string { return configTopic(cfg, "+", "+") }

func configTopic(cfg *config.Config, platform, object string) string {
	return strings.Join([]string{cfg.HomeAssistant.Prefix, platform, node(cfg.MQTT.Prefix), object, "config"}, "/")
}

func (d *device) topic(name string) string { return d.cfg.MQTT.Prefix + name }

func (d *device) add(platform, object string, o options) {
	id := node(d.cfg.MQTT.Prefix)
	version := cmp.Or(d.version, "unknown")
	o["unique_id"] = id + "." + object
	o["device"] = options{"identifiers": []string{id}, "name": d.cfg.Name, "model": "coarseidd", "sw_version": version}
	o["origin"] = options{"name": "coarseidd", "sw_version": version}
	o["availability_topic"] = d.topic(mqtt.StatusTopic)
	o["availability_template"] = availabilityTemplate
	payload, _ := json.Marshal(o) // Every number in it is finite.
	d.messages = append(d.messages, link.Message{Topic: configTopic(d.cfg, platform, object), Payload: payload, QoS: 1, Retained: true})
}

// entry is the template for one entry of a list in the telemetry. The list may be null or absent.
func entry(list string, i int) string {
	return fmt.Sprintf("{{ value_json.%s[%d] if value_json.get('%s') else None }}", list, i, list)
}

// roundedEntry is entry for a quotient, whose last digits are rounding.
func roundedEntry(list string, i int) string {
	return fmt.Sprintf("{{ value_json.%s[%d] | round(6) if value_json.get('%s') else None }}", list, i, list)
}

func (d *device) addSignals() {
	for i, s := range d.cfg.Sensors {
		d.addMeasurement("reading_", s.Name, s.Unit, entry("x", i))
	}
	for j, a := range d.cfg.Actuators {
		d.addMeasurement("output_", a.Name, a.Unit, entry("u", j))
		if a.Cycle > 0 {
			d.add("sensor", "duty_"+identifier(a.Name), d.measurement(a.Name+" duty", a.Unit, roundedEntry("duty", j)))
		}
	}
	for i, s := range d.cfg.Disturbances {
		d.addMeasurement("disturbance_", s.Name, s.Unit, entry("d", i))
	}
}

func (d *device) addMeasurement(kind, name, unit, template string) {
	d.add("sensor", kind+identifier(name), d.measurement(name, unit, template))
}

func (d *device) measurement(label, unit, template string) options {
	o := options{"name": label, "state_topic": d.topic(mqtt.TelemetryTopic), "value_template": template, "state_class": "measurement"}
	o.setUnit(unit)
	return o
}

func (o options) setUnit(unit string) {
	if scale := temperatureScale(unit); scale != "" {
		o["device_class"] = "temperature"
		unit = "°" + scale
	}
	if unit != "" {
		o["unit_of_measurement"] = unit
	}
}

// temperatureScale returns C or F for the usual ways to write those degrees, and otherwise "".
func temperatureScale(unit string) string {
	switch strings.ToLower(strings.ReplaceAll(unit, " ", "")) {
	case "°c", "ºc", "℃", "c", "degc", "celsius":
		return "C"
	case "°f", "ºf", "℉", "f", "degf", "fahrenheit":
		return "F"
	}
	return ""
}

func (d *device) addStatus() {
	status := d.topic(mqtt.StatusTopic)
	d.add("sensor", "mode", options{"name": "Mode", "state_topic": status, "value_template": modeTemplate})
	d.add("sensor", "fault", options{"name": "Fault", "state_topic": status, "value_template": faultTemplate})
	d.add("binary_sensor", "tripped", options{"name": "Tripped", "state_topic": status, "value_template": trippedTemplate, "device_class": "problem"})
	d.add("sensor", "reason", options{"name": "Reason", "state_topic": status, "value_template": reasonTemplate, "entity_category": "diagnostic"})
	d.add("sensor", "warning", options{"name": "Warning", "state_topic": status, "value_template": warningTemplate, "entity_category": "diagnostic"})
}

func (d *device) addButtons(buttons []button) {
	for _, b := range buttons {
		o := options{"name": b.name, "command_topic": d.topic(mqtt.CommandTopic), "payload_press": b.command, "qos": 1}
		if b.tunes {
			o["entity_category"] = "config"
		}
		d.add("button", b.command, o)
	}
}

func (d *device) addReview() {
	d.addButtons(reviewButtons)
	d.add("binary_sensor", "proposed", options{"name": "Controller proposed", "state_topic": d.topic(mqtt.StatusTopic), "value_template": proposedTemplate})
}

// addSensitivity adds the tuning knob, and whether a gentler controller stands in. The knob is a box, since a slider would ask for a design at each touch.
func (d *device) addSensitivity() {
	d.add("binary_sensor", "softened", options{"name": "Softened", "state_topic": d.topic(mqtt.StatusTopic), "value_template": softenedTemplate})
	d.add("number", "sensitivity", options{
		"name":             "Sensitivity",
		"state_topic":      d.topic(mqtt.StatusTopic),
		"value_template":   sensitivityTemplate,
		"command_topic":    d.topic(mqtt.CommandTopic),
		"command_template": sensitivityCommand,
		"min":              plant.MinSensitivity,
		"max":              plant.MaxSensitivity,
		"step":             sensitivityStep,
		"mode":             "box",
		"entity_category":  "config",
		"qos":              1,
	})
}

// heldSensors lists the sensors that have a setpoint or are tracked. Where none is, any may be given one.
func heldSensors(cfg *config.Config) []int {
	var held, all []int
	for i, s := range cfg.Sensors {
		all = append(all, i)
		if s.Setpoint != nil || s.Track {
			held = append(held, i)
		}
	}
	if held == nil {
		return all
	}
	return held
}

// limits returns a sensor's own limits. A missing one lies reach beyond the setpoint and the other limit.
func limits(s config.Sensor, reach float64) (lo, hi float64) {
	centre := *cmp.Or(s.Setpoint, s.Min, s.Max, new(0.0))
	return *cmp.Or(s.Min, new(centre-reach)), *cmp.Or(s.Max, new(centre+reach))
}

func setpointStep(s config.Sensor) float64 {
	switch {
	case temperatureScale(s.Unit) != "":
		return degreeStep
	case s.Min == nil || s.Max == nil:
		return finestStep
	}
	exponent := math.Floor(math.Log10((*s.Max - *s.Min) / leastSteps))
	return max(math.Pow10(int(min(exponent, 0))), finestStep)
}

func (d *device) addSetpoint(i int) {
	s := d.cfg.Sensors[i]
	lo, hi := limits(s, unlimited)
	o := options{
		"name":           s.Name + " setpoint",
		"state_topic":    d.topic(mqtt.TelemetryTopic),
		"value_template": entry("setpoints", i),
		"command_topic":  d.topic(mqtt.SetTopic(s.Name)),
		"min":            lo,
		"max":            hi,
		"step":           setpointStep(s),
		"mode":           "box",
	}
	o.setUnit(s.Unit)
	d.add("number", "setpoint_"+identifier(s.Name), o)
}

// addClimate adds a thermostat, if the sensor is a temperature. Its one mode besides off is auto,
// since the config does not say whether the actuators heat or cool.
func (d *device) addClimate(i int) {
	s := d.cfg.Sensors[i]
	scale := temperatureScale(s.Unit)
	if scale == "" {
		return
	}
	lo, hi := limits(s, dialReach)
	d.add("climate", "thermostat", options{
		"name":                         nil, // It takes the device's name.
		"modes":                        []string{"off", "auto"},
		"mode_state_topic":             d.topic(mqtt.StatusTopic),
		"mode_state_template":          climateModeTemplate,
		"mode_command_topic":           d.topic(mqtt.CommandTopic),
		"mode_command_template":        climateModeCommand,
		"current_temperature_topic":    d.topic(mqtt.TelemetryTopic),
		"current_temperature_template": entry("x", i),
		"temperature_state_topic":      d.topic(mqtt.TelemetryTopic),
		"temperature_state_template":   entry("setpoints", i),
		"temperature_command_topic":    d.topic(mqtt.SetTopic(s.Name)),
		"temperature_unit":             scale,
		"min_temp":                     lo,
		"max_temp":                     hi,
		"temp_step":                    degreeStep,
		"precision":                    degreeStep,
	})
}
