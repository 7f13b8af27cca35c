package export

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/coarseid/coarseid/internal/study/field"
	"github.com/coarseid/coarseid/internal/testkit"
)

func TestHeaderControlsAsTheDaemonDoes(t *testing.T) {
	cases := field.Batch()
	for k := 0; k < len(cases); k += testkit.SweepSize(19, 1) {
		c := cases[k]
		t.Run(c.Name, func(t *testing.T) {
			t.Parallel()
			own := tune(t, c)
			got := field.TrialOfLaw(t.Context(), c, launch(t, own.Source).law, 1)
			overshoot := 100 * (got.Peak - held) / (held - cold)
			t.Logf("load error %.4f of the daemon's, overshoot %.2f%% from cold and %.2f%% in a step", got.LoadError/own.daemon.LoadError, overshoot, got.Overshoot)
			if !got.Passed() {
				t.Fatal(got.Failure)
			}
			testkit.Near(t, "the load error", got.LoadError, own.daemon.LoadError, 0.05)
			if overshoot >= 5 {
				t.Errorf("a cold start overshoots by %.1f%%", overshoot)
			}
		})
	}
}

func TestHeaderHoldsCoupledLoops(t *testing.T) {
	t.Parallel()
	c := twoZones("zones")
	header := launch(t, tune(t, c).Source)
	early, late := afterLoad(c, func(readings []float64) []float64 {
		inputs, _ := header.step([]float64{held, held}, readings)
		return inputs
	})
	if early > 2 || late > 0.2 {
		t.Errorf("a load of 10 gives an error of %.3g, and leaves %.3g", early, late)
	}
}

func TestHeaderGivesTheSafeInputForABadReading(t *testing.T) {
	t.Parallel()
	s := tune(t, heater).Source
	s.Actuators = slices.Clone(s.Actuators)
	s.Actuators[0].Safe = 7
	header := launch(t, s)
	for _, bad := range []float64{math.NaN(), math.Inf(1), -0.1, 100.1} {
		if inputs, fault := header.step([]float64{held}, []float64{bad}); inputs[0] != 7 || fault != 1 {
			t.Errorf("a reading of %g gives the input %g and the fault %d", bad, inputs[0], fault)
		}
		if inputs, fault := header.step([]float64{held}, []float64{cold}); inputs[0] <= heater.Hold || fault != 0 {
			t.Errorf("a cold reading after %g gives the input %g and the fault %d", bad, inputs[0], fault)
		}
	}
	if input := header.law(cold, math.NaN()); !(input >= 0 && input <= 100) {
		t.Errorf("a setpoint that is no number gives the input %g", input)
	}
}

func TestHeaderCompilesWithoutAWarning(t *testing.T) {
	t.Parallel()
	for _, c := range []field.Case{heater, twoZones("zones")} {
		folder := saveHeader(t, tune(t, c).Source)
		for _, language := range [][]string{{"-x", "c", "-std=c99"}, {"-x", "c++", "-std=c++11"}} {
			compile(t, folder, "pipe.c", "gcc", language...)
			compile(t, folder, "pipe.c", "avr-gcc", append(language, "-mmcu=atmega328p")...)
		}
	}
}

func TestNamesStayTextInTheHeader(t *testing.T) {
	t.Parallel()
	s := tune(t, heater).Source
	s.Actuators = slices.Clone(s.Actuators)
	s.Actuators[0].Name = "*/\n#error out /*/ ??/\n\\"
	compile(t, saveHeader(t, s), "pipe.c", "gcc", "-std=c99")
	for name, want := range map[string]string{"oven": "oven", "my-oven 2": "my_oven_2", "3d": "plant_3d", "°*/": "plant", "_x": "plant_x"} {
		if got := identifier(name); got != want {
			t.Errorf("%q becomes %q, want %q", name, got, want)
		}
	}
}

// The chip replays the readings of a cold start, and must give the inputs that this computer gave.
func TestHeaderRunsOnAnATmega328P(t *testing.T) {
	t.Parallel()
	const ticks, flash, memory, cyclesInASecond = 150, 32 << 10, 2 << 10, 16_000_000
	s := tune(t, heater).Source
	header := launch(t, s)
	process := field.NewProcess(heater, *field.ColdStart().Conditions, 1)
	y := process.Rest()
	var readings, inputs []float64
	for k := range ticks {
		readings = append(readings, process.Read(y)[0])
		inputs = append(inputs, header.law(readings[k], held))
		process.Advance(y, inputs[k:])
	}
	folder := saveHeader(t, s)
	save(t, folder, "readings.h", "static const float readings[] PROGMEM = "+floatTable(readings)+";\n")
	program := compile(t, folder, "avr.c", "avr-gcc", "-std=c99", "-mmcu=atmega328p")
	lines := regexp.MustCompile(`(-?\d+) (-?\d+)\.`).FindAllStringSubmatch(run(t, "simavr", "-m", "atmega328p", "-f", strconv.Itoa(cyclesInASecond), program), -1)
	if len(lines) != ticks {
		t.Fatalf("the chip answered %d of %d readings", len(lines), ticks)
	}
	var cycles []int
	for k, line := range lines {
		if input := float64(testkit.Must(strconv.Atoi(line[1]))) / 1000; math.Abs(input-inputs[k]) > 0.1 {
			t.Errorf("at tick %d the chip gives %g, and this computer %g", k, input, inputs[k])
		}
		cycles = append(cycles, testkit.Must(strconv.Atoi(line[2])))
	}
	var code, data, zeroed int
	_, sizes, _ := strings.Cut(run(t, "avr-size", program), "\n")
	testkit.Must(fmt.Sscan(sizes, &code, &data, &zeroed))
	t.Logf("%d bytes of flash without the readings, %d of memory; %d cycles at the setpoint, and at most %d", code+data-4*ticks, data+zeroed, cycles[ticks-1], slices.Max(cycles))
	if code+data > flash/2 || data+zeroed > memory/4 || slices.Min(cycles) <= 0 || slices.Max(cycles) > cyclesInASecond/2 {
		t.Error("that leaves too little for the rest of a firmware")
	}
}
