//go:build linux

package hil

import (
	"math"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/plant/mqtt"
)

// kiln is a config for radiating. Its sim section only gives the noise and the start.
const kiln = `
name: kiln
tick: {period: 10s, clock: lockstep}
sensors: [{name: t, min: 0, max: 1100, setpoint: 800, track: true}]
actuators: [{name: q, min: 0, max: 100, safe: 0}]
excite: {reset: none}
identify: {on_start: true, trials: 200}
sim: {a: [[0.5, 0], [0, 0.5]], b: [[0], [1]], c: [[1, 0]], sensor_noise: 0.2, rest: [20, 0]}
`

// radiating is 3 kW, through a lag of 40 s, into 12 kJ/K that lose most of their heat by radiation.
// Its states are the temperature and the power.
type radiating struct{}

func (radiating) Size() (states, inputs, sensors int) { return 2, 1, 1 }

func (radiating) Rest() []float64 { return []float64{20, 0} }

func (radiating) Measure(y, x []float64) { y[0] = x[0] }

func (radiating) Advance(x, u []float64) {
	for range 10 {
		loss := 0.4*(x[0]-20) + 1e-9*(math.Pow(x[0]+273, 4)-math.Pow(293, 4))
		x[0] += (x[1] - loss) / 12e3
		x[1] += (30*u[0] - x[1]) / 40
	}
}

func TestAKilnIsFiredThroughARestart(t *testing.T) {
	t.Parallel()
	w := newWorld(t, anyBroker(t), kiln).simulate(1)
	w.plant.with(func() { w.plant.sim.Dynamics = radiating{} })
	w.run().deployed()
	w.send("stop")
	w.plant.with(w.plant.sim.Reset)
	w.plant.advance(10)
	w.exec("ctl", "program", "t=820", "over", "4h", "hold", "10m", "then", "stop").exits(0, "")
	w.event("accepted")
	w.status("of a program that waits", func(s loop.Status) bool { return s.Program != nil && s.Program.Paused })
	w.send("start")

	const ramp = 1440 // ticks
	firing := w.plant.advance(700)
	// The status follows the store, so the kill repeats no more than it would in real time.
	w.status("half of the way", func(s loop.Status) bool { return s.Program.Ticks >= 699 })
	w.daemon.kill()
	w.run()
	firing = append(firing, w.plant.advance(ramp-700+50)...)
	worst := 0.0
	for tick, m := range firing {
		worst = max(worst, math.Abs(m.x[0]-20-800*min(float64(tick)/ramp, 1)))
	}
	if t.Logf("off by at most %.1f K", worst); worst > 20 {
		t.Error("that is too much")
	}
	w.plant.resume()
	w.event("finished", "tripped")
	w.plant.until("the safe input", isSafe)
}

func TestManualAndThePlainTopic(t *testing.T) {
	t.Parallel()
	const name = "zone 1/#+"
	topic := mqtt.SetTopic(name)
	w := newWorld(t, anyBroker(t), strings.Replace(quick, "name: x,", `name: "`+name+`",`, 1), "tick.clock=lockstep")
	w.publish(topic, "70", true)
	w.simulate(1).run().deployed()
	w.daemon.logs("ignored a retained setpoint")
	w.holds()

	w.publish(topic, "warm", false)
	w.event("rejected", "accepted")
	w.publish(mqtt.SetTopic("y"), "50", false)
	w.event("rejected", "accepted")
	w.publish(topic, "50.5\n", false)
	if e := w.event("accepted", "rejected"); e.Values[name] != 50.5 {
		t.Errorf("%+v", e)
	}
	w.daemon.logs("50.5")
	w.plant.until("the new setpoint", func(m moment) bool { return m.x[0] > 50.3 })

	w.exec("ctl", "manual", "u=2").exits(0, "")
	w.mode(loop.Manual)
	w.plant.until("the manual input to act", func(m moment) bool { return m.u[0] == 2 && m.x[0] < 30.2 })
	w.exec("ctl", "start").exits(0, "")
	w.exec("ctl", "setpoint", name+"=45", "--over", "2s").exits(0, "")
	w.event("finished", "tripped")
	w.holds()
}

// A config of the first release may have put a device under what is now the plain topics' level.
func TestAMappedTopicIsNoSetpoint(t *testing.T) {
	t.Parallel()
	w := newWorld(t, embedded(t), strings.Replace(slow, "slow/x", "slow/set/x", 1), "mqtt.prefix=slow", "identify.on_start=false")
	w.run().mode(loop.Idle)
	w.publish("/set/x", "20", false)
	w.publish(mqtt.CommandTopic, "ack", false)
	w.event("rejected", "accepted")
}

func TestOperatingFromTheDashboard(t *testing.T) {
	w := newWorld(t, embedded(t), quick, "http.listen=127.0.0.1:0", "tick.clock=lockstep").simulate(1).run()
	w.deployed()
	p := open(t, w.dashboard())
	p.click("#stop-now")
	p.shows("#mode", "idle")
	p.do(chromedp.SendKeys(chromedp.CSS("#actuators input"), "3\r"))
	p.confirm("This holds u at 3")
	p.shows("#events", "u = 3")
	w.plant.until("the manual input", func(m moment) bool { return m.u[0] == 3 })
	p.press("start", "to hold x at 45")
	p.shows("#mode", "running") // A change of mode would close the next dialog.
	p.do(chromedp.SendKeys(chromedp.CSS("#steps [name=value]"), "50"))
	p.do(chromedp.SendKeys(chromedp.CSS("#steps [name=over]"), "0.5s"))
	p.do(chromedp.SendKeys(chromedp.CSS("#steps [name=hold]"), "1000h\r"))
	p.confirm("x = 50 over 0.5s hold 1000h")
	p.shows("#program", "holding at x = 50")
	w.plant.until("the program's setpoint", func(m moment) bool { return m.x[0] > 49.5 })
}
