//go:build linux

package hil

import (
	"fmt"
	"testing"

	"github.com/coarseid/coarseid/internal/control/loop"
)

// tasmotaKettle is the example kettle, with 10 ms for its tick of 10 s. Its least times are two ticks.
// At a shorter tick, a busy host makes the daemon miss too many.
const tasmotaKettle = `
name: kettle
tick: {period: 10ms}
sensors: [{name: water, min: 0, max: 95, setpoint: 66, track: true, topic: tele/kettle/SENSOR, field: DS18B20.Temperature, max_age: 10s}]
actuators: [{name: element, min: 0, max: 100, safe: 0, cycle: 120ms, min_on: 20ms, min_off: 20ms, topic: cmnd/kettle/POWER}]
identify: {on_start: true, trials: 200}
safety: {stale_ticks: 500}
`

func TestKettleOnATasmotaRelay(t *testing.T) {
	t.Parallel()
	const leastTicks = 2
	w := newWorld(t, applianceBroker(t), tasmotaKettle)
	d := appliance(w, "kettle", "cmnd/kettle/POWER", func(command string) (float64, bool) {
		u, ok := map[string]float64{"ON": 100, "OFF": 0}[command]
		return u, ok
	}, func(k int, reading float64) string {
		if k%3 != 0 { // TelePeriod 30
			return ""
		}
		return fmt.Sprintf(`{"Time":"2026-01-01T00:00:00","DS18B20":{"Id":"01","Temperature":%.2f},"TempUnit":"C"}`, reading)
	})
	w.run().deployed()
	holds := func() {
		t.Helper()
		eventually(t, "66 ± 0.5 °C for half an hour", func() bool { return worst(d.next(180), 66) < 0.5 })
		w.mode(loop.Running)
	}
	holds()
	beforeRestart := len(d.past())
	d.until("the relay to be on", isDriven)
	w.daemon.kill()
	w.mode(loop.Offline)
	w.run()
	holds()

	// The last will may cut one on-time short.
	history, start, cut := d.past(), 0, 0
	for k, m := range history {
		if m.x[0] > 70 {
			t.Fatalf("the water reached %g °C", m.x[0])
		}
		if isDriven(m) == isDriven(history[start]) {
			continue
		}
		if k-start < leastTicks {
			cut++
			if isDriven(m) || k < beforeRestart || cut > 1 {
				t.Errorf("the relay stood at %g for only %d ticks, from tick %d", history[start].u[0], k-start, start)
			}
		}
		start = k
	}
}
