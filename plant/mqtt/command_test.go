package mqtt

import (
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/coarseid/coarseid/plant"
)

func TestSetTopicIsOneLevel(t *testing.T) {
	for name, want := range map[string]string{"t1": "/set/t1", "Küche": "/set/Küche", "zone 1/top": "/set/zone%201%2Ftop", "+#%20": "/set/%2B%23%2520"} {
		if got := SetTopic(name); got != want {
			t.Errorf("%q gives %q", name, got)
		}
	}
}

func TestDecodeProgram(t *testing.T) {
	got, err := DecodeCommand([]byte(`{"cmd":"program","steps":[{"values":{"t":600},"over":"3h","hold":null},{"hold":"1h"}],"then":"stop"}`))
	steps := []plant.ProgramStep{{Values: map[string]float64{"t": 600}, Over: plant.Duration(3 * time.Hour)}, {Hold: plant.Duration(time.Hour)}}
	if err != nil || !reflect.DeepEqual(got, plant.Command{Cmd: "program", Steps: steps, Then: "stop"}) {
		t.Errorf("%+v, %v", got, err)
	}
	for payload, want := range map[string]string{
		`{"cmd":"setpoint","values":{"t":1},"over":30}`:              "over is 30; write a time with its unit",
		`{"cmd":"setpoint","values":{"t":1},"over":"-1m"}`:           "over is",
		`{"cmd":"manual","values":{"q":NaN}}`:                        "finite",
		`{"cmd":"program","steps":{}}`:                               "steps cannot be",
		`{"cmd":"program","steps":[{"hold":"1h"},7]}`:                "step 2",
		`{"cmd":"program","steps":[{"values":{"t":null}}]}`:          "finite",
		`{"cmd":"program","steps":[{"values":{"t":1},"ovre":"1h"}]}`: `unknown key "ovre"`,
	} {
		if _, err := DecodeCommand([]byte(payload)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gives %v", payload, err)
		}
	}
}

func TestABadSensitivityOrControllerIDIsNotTakenAsNone(t *testing.T) {
	for _, payload := range []string{`{"cmd":"redesign","sensitivity":NaN}`, `{"cmd":"redesign","sensitivity":null}`, `{"cmd":"redesign","sensitivity":"gentle"}`,
		`{"cmd":"approve","controller_id":""}`, `{"cmd":"approve","controller_id":null}`, `{"cmd":"discard","controller_id":7}`} {
		if c, err := DecodeCommand([]byte(payload)); err == nil {
			t.Errorf("%s became %+v", payload, c)
		}
	}
}
