package export

import (
	"encoding/json"
	"math"
	"regexp"
	"slices"
	"strconv"
	"testing"

	"github.com/coarseid/coarseid/internal/study/field"
	"github.com/coarseid/coarseid/internal/testkit"
)

// The plant is simulated in these steps, in seconds. Each firmware samples it at its own pace.
const fineStep = 0.1

// device is a firmware's PID, written from its equations. It answers a reading with a power from 0 to 100.
type device struct {
	period float64
	answer func(reading float64) float64
}

func numberAfter(t *testing.T, text, label string) float64 {
	t.Helper()
	found := regexp.MustCompile(label + `(-?[0-9.]+)`).FindStringSubmatch(text)
	if found == nil {
		t.Fatalf("no number follows %q in\n%s", label, text)
	}
	return testkit.Must(strconv.ParseFloat(found[1], 64))
}

func clip(v, low, high float64) float64 { return min(max(v, low), high) }

func plainDevice(g loopGains, h float64) device {
	integral, derivative, last := 0.0, 0.0, held
	return device{h, func(reading float64) float64 {
		e := held - reading
		integral += g.Ki * h * e
		derivative = (g.Filter*derivative - g.Kd*(reading-last)) / (g.Filter + h)
		last = reading
		return clip(g.Kp*e+integral+derivative, 0, 100)
	}}
}

func gainsOf(t *testing.T, text string) (single loopGains, several []loopGains, period float64) {
	t.Helper()
	var file struct {
		loopGains
		Loops  []loopGains
		Period float64 `json:"period_s"`
	}
	if err := json.Unmarshal([]byte(text), &file); err != nil {
		t.Fatal(err)
	}
	return file.loopGains, file.Loops, file.Period
}

func pidDevice(t *testing.T, text string) device {
	gains, _, period := gainsOf(t, text)
	return plainDevice(gains, period)
}

// ESPHome works in shares of full power, clamps its integral, and averages the last slopes of the error.
func esphomeDevice(t *testing.T, text string) device {
	kp, ki, kd := numberAfter(t, text, "kp: "), numberAfter(t, text, "ki: "), numberAfter(t, text, "kd: ")
	low, high := numberAfter(t, text, "min_integral: "), numberAfter(t, text, "max_integral: ")
	h := numberAfter(t, text, "reports every ")
	slopes := make([]float64, int(numberAfter(t, text, "derivative_averaging_samples: ")))
	var integral, last float64
	return device{h, func(reading float64) float64 {
		e := held - reading
		integral = clip(integral+ki*h*e, low, high)
		slopes = append(slopes[1:], (e-last)/h)
		last = e
		mean := 0.0
		for _, slope := range slopes {
			mean += slope / float64(len(slopes))
		}
		return 100 * clip(kp*e+integral+kd*mean, 0, 1)
	}}
}

// Klipper works in 255ths, and smooths the reading's slope. It acts a sample late, and holds a small change back.
func klipperDevice(t *testing.T, text string) device {
	const h, smallChange, heldBack = 0.3, 0.05, 3.75
	kp, ki, kd := numberAfter(t, text, "pid_Kp: ")/255, numberAfter(t, text, "pid_Ki: ")/255, numberAfter(t, text, "pid_Kd: ")/255
	smoothing := max(numberAfter(t, text, "smooth_time: "), h)
	var sum, slope, scheduled, age float64
	last := held
	return device{h, func(reading float64) float64 {
		e := held - reading
		slope += (reading - last - h*slope) / smoothing
		last = reading
		sum = clip(sum+h*e, 0, 1/ki)
		wanted, inForce := clip(kp*e+ki*sum-kd*slope, 0, 1), scheduled
		if age += h; math.Abs(wanted-scheduled) >= smallChange || age >= h+heldBack && scheduled > 0 {
			scheduled = wanted
			age = 0
		}
		return 100 * inForce
	}}
}

// The Arduino library works in its output's limits, clamps its integral to those, and does not smooth.
func arduinoDevice(t *testing.T, text string) device {
	kp, ki, kd := numberAfter(t, text, "Setpoint, "), numberAfter(t, text, "Setpoint, [0-9.]+, "), numberAfter(t, text, "Setpoint, [0-9.]+, [0-9.]+, ")
	h, full := numberAfter(t, text, `SetSampleTime\(`)/1000, numberAfter(t, text, `SetOutputLimits\(0, `)
	integral, last := 0.0, held
	return device{h, func(reading float64) float64 {
		e, change := held-reading, reading-last
		last = reading
		integral = clip(integral+ki*h*e, 0, full)
		return 100 / full * clip(kp*e+integral-kd*change/h, 0, full)
	}}
}

// loadError sums the true error after a load, once the loop has settled. Late is the largest error at the end.
func loadError(c field.Case, d device, extraGain float64) (sum, late float64) {
	const settling, watched = int(900 / fineStep), int(300 / fineStep)
	process := field.NewProcess(c, field.Conditions{Oversample: int(1 / fineStep), ExtraGain: extraGain}, 1)
	y, u := process.Rest(), []float64{0}
	for k := range settling + watched {
		if k%int(math.Round(d.period/fineStep)) == 0 {
			u[0] = d.answer(y[0])
		}
		process.Advance(y, u)
		if k >= settling {
			process.Load[0] = -c.Hold / 5
			sum += fineStep * math.Abs(y[0]-held)
		}
		if k >= settling+watched*9/10 {
			late = max(late, math.Abs(y[0]-held))
		}
	}
	return sum, late
}

func TestEachFirmwareHoldsTheTruePlantWithItsOwnLaw(t *testing.T) {
	t.Parallel()
	source := tune(t, heater).Source
	_, best := field.BestPID(heater, field.Usual())
	for form, own := range map[string]struct {
		device func(*testing.T, string) device
		most   float64 // times the best PID's error
	}{
		"pid":     {pidDevice, 1.2},
		"esphome": {esphomeDevice, 1.3},
		"klipper": {klipperDevice, 2},
		"arduino": {arduinoDevice, 2},
	} {
		t.Run(form, func(t *testing.T) {
			t.Parallel()
			text := written(t, source, form)
			sum, _ := loadError(heater, own.device(t, text), 0)
			t.Logf("%.2f of the best PID's error", sum/best.LoadError)
			if ratio := sum / best.LoadError; ratio > own.most || ratio < 0.8 {
				t.Errorf("the error after a load is %.2f of the best PID's, with\n%s", ratio, text)
			}
			if _, late := loadError(heater, own.device(t, text), 1); late > 0.1 {
				t.Errorf("with twice the gain, the loop still swings by %.3g", late)
			}
		})
	}
}

func TestAnActuatorThatLowersItsSensor(t *testing.T) {
	t.Parallel()
	chiller := field.Case{Name: "chiller", Tick: 1, Hold: 50, Paths: [][]field.Path{{{Num: []float64{-0.02}, Den: []float64{5, 1, 0}, Delay: 2}}}}
	source := tune(t, chiller).Source
	if _, late := loadError(chiller, pidDevice(t, written(t, source, "pid")), 0); late > 0.05 {
		t.Errorf("a load leaves an error of %.3g", late)
	}
	for form, want := range map[string]string{"esphome": `(?s)cool_output.*kp: \d.*min_integral: -1`, "arduino": `Setpoint, \d.*REVERSE`} {
		if text := written(t, source, form); !regexp.MustCompile(want).MatchString(text) {
			t.Errorf("%s gives\n%s", form, text)
		}
	}
	_, err := Write(t.Context(), source, "klipper")
	wantRefusal(t, err, "can only raise")
}

func TestCoupledLoopsGetAPIDEach(t *testing.T) {
	t.Parallel()
	crossed := twoZones("crossed")
	slices.Reverse(crossed.Paths)
	for _, c := range []field.Case{twoZones("zones"), crossed} {
		_, loops, period := gainsOf(t, written(t, tune(t, c).Source, "pid"))
		if len(loops) != 2 || (loops[0].Actuator == "u1") != (c.Name == "crossed") {
			t.Fatalf("%s gets %+v", c.Name, loops)
		}
		devices := []device{plainDevice(loops[0], period), plainDevice(loops[1], period)}
		early, late := afterLoad(c, func(readings []float64) []float64 {
			inputs := []float64{devices[0].answer(readings[0]), devices[1].answer(readings[1])}
			if c.Name == "crossed" {
				slices.Reverse(inputs)
			}
			return inputs
		})
		if early > 2 || late > 0.2 {
			t.Errorf("%s: a load of 10 gives an error of %.3g, and leaves %.3g", c.Name, early, late)
		}
	}
}
