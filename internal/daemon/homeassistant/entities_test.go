package homeassistant

import (
	"encoding/json"
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/coarseid/coarseid/internal/files/config"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant/mqtt"
)

// entities returns the payloads for a config's sensors, by topic.
func entities(t *testing.T, name, sensors string) map[string]options {
	source := fmt.Sprintf("{name: %s, tick: {period: 1s}, sensors: [%s], actuators: [{name: q, min: 0, max: 9, safe: 0}]}", name, sensors)
	all := map[string]options{}
	for _, m := range Messages(Must(config.Read(strings.NewReader(source), ".yaml", nil)), "1.0") {
		var o options
		if err := json.Unmarshal(m.Payload, &o); err != nil || all[m.Topic] != nil || !m.Retained {
			t.Fatalf("%s is bad, repeated or not retained: %v", m.Topic, err)
		}
		all[m.Topic] = o
	}
	return all
}

func TestOnlyASingleTemperatureLoopIsAThermostat(t *testing.T) {
	for sensors, want := range map[string]string{
		"{name: t, unit: °C, min: 0, max: 90, setpoint: 45}":                   "C 0 90",
		"{name: a, unit: °C}, {name: t, unit: degF, max: 200, setpoint: 150}":  "F 100 200",
		"{name: t, unit: cm, setpoint: 45}":                                    "<nil> <nil> <nil>",
		"{name: a, unit: °C, setpoint: 45}, {name: b, unit: °C, setpoint: 40}": "<nil> <nil> <nil>",
	} {
		o := entities(t, "oven", sensors)["homeassistant/climate/coarseid_oven/thermostat/config"]
		if got := fmt.Sprintf("%v %v %v", o["temperature_unit"], o["min_temp"], o["max_temp"]); got != want {
			t.Errorf("%s gives %s, want %s", sensors, got, want)
		}
	}
}

func TestSetpointsHaveLimitsAndStepsThatHomeAssistantTakes(t *testing.T) {
	for sensor, want := range map[string]string{
		"min: 0, max: 20":   "0 20 0.1",
		"min: 0, max: 0.01": "0 0.01 0.001",
		"min: 0, max: 9000": "0 9000 1",
		"max: 0":            "-1e+09 0 0.001",
	} {
		o := entities(t, "oven", "{name: t, "+sensor+"}")["homeassistant/number/coarseid_oven/setpoint_t/config"]
		if got := fmt.Sprint(o["min"], o["max"], o["step"]); got != want || o["command_topic"] != "coarseid/oven"+mqtt.SetTopic("t") {
			t.Errorf("%s gives %s on %v, want %s", sensor, got, o["command_topic"], want)
		}
	}
}

func TestNamesStayText(t *testing.T) {
	names := []string{`{{ evil }}`, `evil'] }}"\`, "evil/+/#", "evil a", "evil_a", "evil-a", "温度", "湿度", "mode", strings.Repeat("evil", 25)}
	var sensors []string
	for _, name := range names {
		sensors = append(sensors, fmt.Sprintf("{name: %q, unit: %q, setpoint: 1}", name, "{% evil %}"))
	}
	legalTopic := regexp.MustCompile(`^homeassistant/\w+/[a-zA-Z0-9_-]+/[a-zA-Z0-9_-]+/config$`)
	ids, shown := map[any]bool{}, map[any]bool{}
	for topic, o := range entities(t, "Öfen.1", strings.Join(sensors, ",")) {
		if !legalTopic.MatchString(topic) || ids[o["unique_id"]] {
			t.Errorf("%s is illegal, or its id %v is taken", topic, o["unique_id"])
		}
		ids[o["unique_id"]] = true
		shown[o["name"]] = true
		for key, value := range o {
			text := fmt.Sprint(value)
			if strings.HasSuffix(key, "template") && strings.Contains(text, "evil") || strings.HasSuffix(key, "topic") && strings.ContainsAny(text, "+#") {
				t.Errorf("%s has %s: %s", topic, key, text)
			}
		}
	}
	for _, name := range names {
		if !shown[name] || !shown[name+" setpoint"] {
			t.Errorf("%q lacks its reading or its setpoint", name)
		}
	}
	if node("coarseid/oven") == node("oven") || node("a/b") == node("a_b") {
		t.Error("two plants share a device")
	}
}

func TestReviewAndTheSensitivityAppearOnlyWhereTheyApply(t *testing.T) {
	const number, button = "homeassistant/number/coarseid_oven/sensitivity/config", "homeassistant/button/coarseid_oven/approve/config"
	plain := entities(t, "oven", "{name: t}")
	if plain[number] != nil || plain[button] != nil {
		t.Errorf("a loop for noise without review has %v and %v", plain[number], plain[button])
	}
	all := entities(t, "oven, synthesize: {review: true}", "{name: t, setpoint: 45, track: true}")
	c, err := mqtt.DecodeCommand([]byte(strings.ReplaceAll(fmt.Sprint(all[number]["command_template"]), "{{ value }}", "1.3")))
	if err != nil || c.Cmd != "redesign" || *c.Sensitivity != 1.3 || all[button]["payload_press"] != "approve" {
		t.Errorf("the number sends %+v (%v), and the button is %v", c, err, all[button])
	}
	const softened = "homeassistant/binary_sensor/coarseid_oven/softened/config"
	if plain[softened] != nil || !strings.Contains(fmt.Sprint(all[softened]["value_template"]), "get('softened')") {
		t.Errorf("softening shows as %v, and in a loop for noise as %v", all[softened], plain[softened])
	}
}

func TestOnlyARelayHasADuty(t *testing.T) {
	const source = "{name: k, tick: {period: 1s}, sensors: [{name: t}], actuators: [{name: q, min: 0, max: 9, safe: 0}, {name: r, min: 0, max: 9, safe: 0, cycle: 10s}]}"
	var duties []string
	for _, m := range Messages(Must(config.Read(strings.NewReader(source), ".yaml", nil)), "1.0") {
		if strings.Contains(m.Topic, "/duty_") {
			duties = append(duties, string(m.Payload))
		}
	}
	if len(duties) != 1 || !strings.Contains(duties[0], `"r duty"`) || !strings.Contains(duties[0], "value_json.duty[1]") {
		t.Errorf("the duties are %q", duties)
	}
}
