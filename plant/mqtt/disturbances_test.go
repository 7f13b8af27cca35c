package mqtt_test

import (
	"fmt"
	"testing"

	"github.com/coarseid/coarseid/plant/mqtt"
)

func TestABadDisturbanceLeavesTheReadings(t *testing.T) {
	for d, want := range map[string]string{
		`[1, -2.5]`: "[1 -2.5]", `[null,3]`: "[NaN 3]", `[NaN,3]`: "[NaN 3]", `[1e99,"x",[1]]`: "[NaN NaN NaN]", `[]`: "[]", `4`: "[]", `null`: "[]",
	} {
		s, err := mqtt.DecodeSample([]byte(`{"k":1,"d":`+d+`,"x":[20]}`), 1, 1)
		if err != nil || len(s.X) != 1 || fmt.Sprint(s.D) != want {
			t.Errorf("%s gives %+v, %v", d, s, err)
		}
	}
}

func TestASwitchIsADisturbance(t *testing.T) {
	for _, c := range []struct {
		payload, field string
		want           float64
	}{{"ON", "", 1}, {"off", "", 0}, {`{"state":"ON"}`, "state", 1}, {`{"output":true}`, "output", 1}, {`{"output":false}`, "output", 0}, {"-3.5", "", -3.5}} {
		if got, err := mqtt.DecodeDisturbance([]byte(c.payload), c.field); err != nil || got != c.want {
			t.Errorf("%s gives %g, %v", c.payload, got, err)
		}
	}
	if _, err := mqtt.DecodeDisturbance([]byte("unavailable"), ""); err == nil {
		t.Error("a word was taken for a value")
	}
}
