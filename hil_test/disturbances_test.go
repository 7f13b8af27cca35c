//go:build linux

package hil

import (
	"encoding/json"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/coarseid/coarseid/internal/control/loop"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/plant/mqtt"
)

// The fan takes 4 W from a hot end at 200 °C. The door has a topic of its own, and no effect.
const hotEnd = `
name: hotend
tick: {period: 4s, clock: lockstep}
sensors: [{name: t, min: 0, max: 270, setpoint: 200, track: true}]
actuators: [{name: q, min: 0, max: 100, safe: 0}]
disturbances: [{name: fan}, {name: door, topic: hotend/door, field: state}]
excite: {reset: none, seed: 1}
identify: {on_start: true, trials: 200}
sim:
  a: [[0.97775, 0], [0.54372, 0.44933]]
  b: [[0.12360], [0.03865]]
  c: [[0, 1]]
  offset: [0.48947, 0.15306]
  d: [[0, 0], [100, 0]]
  d_hold: 40
  e: [[-0.0099, 0], [-0.0031, 0]]
  sensor_noise: 0.1
  rest: 22
`

func (d *device) Disturbances() (values []float64) {
	d.with(func() { values = d.sim.Disturbances() })
	return values
}

func TestAFanIsFedForwardThroughABroker(t *testing.T) {
	t.Parallel()
	w := newWorld(t, anyBroker(t), hotEnd, "mqtt.prefix=hotend")
	w.publish("/door", `{"state":"ON"}`, true)
	w.run().simulate(1)
	if e := w.deployed(); e.Event != "deployed" {
		t.Fatal(e)
	}
	holds := func() {
		t.Helper()
		w.plant.next(150)
		// Feedback alone lets this fan move the block by over 2 K.
		if off := worst(w.plant.next(200), 200); off > 1 {
			t.Errorf("the block is off by %.2f K", off)
		} else {
			t.Logf("the block is off by %.2f K", off)
		}
	}
	holds()
	eventually(t, "both disturbances in the telemetry", func() bool {
		all := w.on(mqtt.TelemetryTopic)
		if len(all) == 0 {
			return false
		}
		d := decode[loop.Telemetry](all[len(all)-1].Payload).D
		return len(d) == 2 && d[0] != nil && d[1] != nil && *d[1] == 1
	})
	w.stop()

	data := w.stored("experiments", "000001", "data.csv")
	if text := string(Must(os.ReadFile(data))); !strings.HasPrefix(text, "k,time,rollout,t,q,fan,door\n") {
		t.Errorf("the data begin with %.40q", text)
	}
	var fitted plant.Problem
	output := Must(w.command("fit", data, "--disturbances", "fan,door").Output())
	if err := json.Unmarshal(output, &fitted); err != nil || fitted.Disturbances == nil || !slices.Equal(fitted.Disturbances.Names, []string{"fan"}) {
		t.Errorf("fit gives %+v, %v", fitted.Disturbances, err)
	}
	output = Must(w.command("fit", data, "--stride", "2").Output())
	if err := json.Unmarshal(output, &fitted); err != nil || fitted.Stride != 2 {
		t.Errorf("fit gives the stride %d, %v", fitted.Stride, err)
	}

	w.run().mode(loop.Running)
	holds()
}
