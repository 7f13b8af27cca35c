package conform

import (
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/coarseid/coarseid/internal/files/logfile"
	"github.com/coarseid/coarseid/plant"
)

func TestRowsPerTick(t *testing.T) {
	for ms, want := range map[time.Duration]int{10_000: 1, 10_200: 1, 500: 20, 3330: 3, 3000: 0, 4000: 0, 11_000: 0, 20_000: 0, 60_000: 0} {
		if got, err := RowsPerTick(ms*time.Millisecond, 10*time.Second); got != want || (err != nil) != (want == 0) {
			t.Errorf("%d ms: %d rows, %v", ms, got, err)
		}
	}
}

func column(values ...float64) (rows plant.Matrix) {
	for _, v := range values {
		rows = append(rows, []float64{v})
	}
	return rows
}

func TestTicksHaveFirstReadingsAndMeanInputs(t *testing.T) {
	x := column(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10)
	long := plant.Run{X: x, D: x, U: column(0, 0.1, 0.1, 0.1, 6, 6, 0, 9, 9, 9)}
	short := plant.Run{X: x[:3], U: column(1, 1)}
	want := []plant.Run{{X: column(1, 4, 7, 10), D: column(1, 4, 7, 10), U: column(0.1, 4, 9)}}
	if got := ToTicks(plant.Data{Runs: []plant.Run{long, short}}, 3).Runs; !reflect.DeepEqual(got, want) {
		t.Errorf("%+v", got)
	}
}

func TestSignals(t *testing.T) {
	for _, c := range []struct {
		unit         string
		x, u         float64
		cycle        int
		warning, err string
		input        float64
	}{
		{unit: "deg C", x: 60, u: 105, input: 105},
		{unit: "Grad", x: 60, u: 40, warning: "one unit", input: 40},
		{unit: "°F", x: 60, u: 40, err: "is in °F"},
		{x: 140, u: 40, err: "outside the limits"},
		{x: 60, u: 255, err: "from 0 to 255"},
		{x: 60, u: -20, err: "from -20 to 0"},
		{x: 60, u: 1, err: "a share"},
		{x: 60, u: 0.5, cycle: 12, err: "a share"},
		{x: 60, u: 1, cycle: 12, warning: "off or on", input: 100},
	} {
		log := &logfile.Log{Names: []string{"temp", "heater"}, Units: []string{c.unit, ""}}
		log.Runs = []plant.Run{{X: column(-127, c.x, c.x), U: column(0, c.u)}}
		warnings, err := Signals(log, []plant.Sensor{{Name: "water", Unit: "°C", Min: new(0.0), Max: new(95.0)}},
			[]plant.Actuator{{Name: "element", Unit: "%", Max: 100, Cycle: c.cycle}})
		switch {
		case (err != nil) != (c.err != "") || !strings.Contains(fmt.Sprint(err), c.err):
			t.Errorf("%+v: %v", c, err)
		case (warnings != nil) != (c.warning != "") || !strings.Contains(fmt.Sprint(warnings), c.warning):
			t.Errorf("%+v: %q", c, warnings)
		case err == nil && log.Runs[0].U[1][0] != c.input:
			t.Errorf("%+v: the inputs are %v", c, log.Runs[0].U)
		}
	}
}

func TestErrorCodesBreakARunAndAnOvershootDoesNot(t *testing.T) {
	data := plant.Data{Runs: []plant.Run{{X: column(20, 340, 1023, 1023, 30, 31), U: column(1, 2, 3, 4, 5)}}}
	clean, dropped := DropErrorCodes(data, []plant.Sensor{{Min: new(0.0), Max: new(300.0)}})
	if dropped != 2 || len(clean.Runs) != 2 || !reflect.DeepEqual(clean.Runs[0].X, column(20, 340)) || !reflect.DeepEqual(clean.Runs[1].U, column(5)) {
		t.Errorf("%d dropped: %+v", dropped, clean.Runs)
	}
	if _, dropped := DropErrorCodes(data, []plant.Sensor{{Max: new(300.0)}}); dropped != 0 {
		t.Errorf("%d dropped, though the sensor has no range to judge by", dropped)
	}
}
