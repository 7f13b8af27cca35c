package conform

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/coarseid/coarseid/internal/files/logfile"
	"github.com/coarseid/coarseid/internal/files/text"
	"github.com/coarseid/coarseid/plant"
)

const (
	// An input that was measured, such as a power, may pass its limit by this share of the range.
	inputTolerance = 0.1
	// Inputs that stay between 0 and 1 are shares of the range, if the actuator goes as far as this. No test would use so little of it.
	leastScaledMax = 20
)

// spellings has a row for each common unit. Other units are compared as text, and so draw only a warning.
var spellings = [][]string{
	{"c", "degc", "celsius", "℃"}, {"f", "degf", "fahrenheit", "℉"}, {"k", "kelvin"},
	{"%", "percent", "pct"}, {"w", "watt", "watts"}, {"kw"}, {"v", "volt", "volts"}, {"mv"}, {"a", "amp", "amps"}, {"ma"},
	{"m"}, {"cm"}, {"mm"}, {"in", "inch"}, {"pa"}, {"kpa"}, {"bar"}, {"mbar", "hpa"}, {"psi"},
}

// Signals returns why the log's columns cannot be these signals, or else what the user should know of them.
// It turns a relay's 0 and 1 into its min and max.
func Signals(log *logfile.Log, sensors []plant.Sensor, actuators []plant.Actuator) (warnings []string, err error) {
	var names, units []string
	for _, s := range sensors {
		names = append(names, s.Name)
		units = append(units, s.Unit)
	}
	for _, a := range actuators {
		names = append(names, a.Name)
		units = append(units, a.Unit)
	}
	column := func(i int) string { return fmt.Sprintf("the column %q", text.Excerpt(log.Names[i])) }
	for i, unit := range units {
		same, sure := sameUnit(log.Units[i], unit)
		mismatch := fmt.Sprintf("%s is in %s, and the config has %s in %s", column(i), text.Excerpt(log.Units[i]), names[i], unit)
		switch {
		case !same && sure:
			return nil, fmt.Errorf("%s; convert the column, or mend the unit that is wrong", mismatch)
		case !same:
			warnings = append(warnings, mismatch+"; they are taken to be one unit")
		}
	}
	for i, s := range sensors {
		if err := checkReadings(log.Runs, i, s); err != nil {
			return nil, fmt.Errorf("%s %w", column(i), err)
		}
	}
	for j, a := range actuators {
		if scaleRelay(log.Runs, j, a) {
			warnings = append(warnings, fmt.Sprintf("%s is off or on, which is taken as %g or %g of %s", column(len(sensors)+j), a.Min, a.Max, a.Name))
		}
		if err := checkInputs(log.Runs, j, a); err != nil {
			return nil, fmt.Errorf("%s %w", column(len(sensors)+j), err)
		}
	}
	return warnings, nil
}

// sameUnit compares two units. One that is not stated agrees with any.
func sameUnit(a, b string) (same, sure bool) {
	plain := strings.NewReplacer("°", "", "º", "", " ", "")
	a = plain.Replace(strings.ToLower(a))
	b = plain.Replace(strings.ToLower(b))
	if a == b || a == "" || b == "" {
		return true, true
	}
	rowOf := func(unit string) int {
		return slices.IndexFunc(spellings, func(row []string) bool { return slices.Contains(row, unit) })
	}
	sure = rowOf(a) >= 0 && rowOf(b) >= 0
	return sure && rowOf(a) == rowOf(b), sure
}

// checkReadings refuses a sensor that is mostly past its limits. A log may well pass them for a while.
func checkReadings(runs []plant.Run, i int, s plant.Sensor) error {
	lo, hi := s.Limits()
	all, beyond, example := 0, 0, 0.0
	for _, run := range runs {
		all += len(run.X)
		for _, x := range run.X {
			if x[i] < lo || x[i] > hi {
				beyond++
				example = x[i]
			}
		}
	}
	if 2*beyond > all {
		return fmt.Errorf("has %d of its %d readings, such as %g, outside the limits of %s, %g to %g; "+
			"check --sensors and the column's unit, or widen the limits", beyond, all, example, s.Name, lo, hi)
	}
	return nil
}

// checkInputs refuses inputs that seem to be on another scale than the actuator, since the model's gain would be wrong by that factor.
func checkInputs(runs []plant.Run, j int, a plant.Actuator) error {
	least, most := math.Inf(1), math.Inf(-1)
	for _, run := range runs {
		for _, u := range run.U {
			least = min(least, u[j])
			most = max(most, u[j])
		}
	}
	slack := inputTolerance * (a.Max - a.Min)
	switch {
	case least < a.Min-slack || most > a.Max+slack:
		return fmt.Errorf("goes from %g to %g, and %s from %g to %g; check --actuators, convert the column to that scale, or widen the limits",
			least, most, a.Name, a.Min, a.Max)
	case least < most && least >= 0 && most <= 1 && a.Max >= leastScaledMax:
		return fmt.Errorf("goes only from %g to %g, and %s from %g to %g, so it seems to be a share, or off and on; convert the column to that scale",
			least, most, a.Name, a.Min, a.Max)
	}
	return nil
}

// scaleRelay replaces 0 and 1 by a relay's min and max, if its column holds nothing else. It reports whether it did.
func scaleRelay(runs []plant.Run, j int, a plant.Actuator) bool {
	if a.Cycle == 0 || a.Min == 0 && a.Max == 1 {
		return false
	}
	for _, run := range runs {
		if slices.ContainsFunc(run.U, func(u []float64) bool { return u[j] != 0 && u[j] != 1 }) {
			return false
		}
	}
	for _, run := range runs {
		for t, u := range run.U {
			run.U[t] = slices.Clone(u) // a held row may be shared
			run.U[t][j] = a.Min + u[j]*(a.Max-a.Min)
		}
	}
	return true
}
