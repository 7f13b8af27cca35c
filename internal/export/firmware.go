package export

import (
	"context"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/coarseid/coarseid/internal/control/pid"
	"github.com/coarseid/coarseid/plant"
)

const (
	// Klipper reads a thermistor this often, in seconds.
	klipperPeriod = 0.3
	// It sets the heater one period later, and holds a change of under 5% back for up to 3.75 s. This is the mean of that.
	klipperDelay = klipperPeriod + 3.75/2
	// Klipper and the Arduino library count full power as this.
	byteScale = 255
	// The Arduino library's sample time is a whole number of milliseconds, which must fit an int of 16 bits.
	longestArduinoSample = 32.767
)

// firmware is another program's PID.
type firmware struct {
	mark  string // begins a comment
	form  func(model *plant.Model) pid.Form
	lines func(l firmwareLoop) (string, error)
}

// firmwareLoop is one PID with its signals.
type firmwareLoop struct {
	pid.Loop
	period     float64
	actuator   plant.Actuator
	knowsRange bool
	suffix     string // tells several loops apart
}

var firmwares = map[string]firmware{
	"esphome": {"#", func(m *plant.Model) pid.Form { return pid.Form{Period: pid.Tick(m), Smoothing: pid.Average} }, esphomeLines},
	"klipper": {"#", func(*plant.Model) pid.Form { return pid.Form{Period: klipperPeriod, Delay: klipperDelay} }, klipperLines},
	"arduino": {"//", arduinoForm, arduinoLines},
}

func (s Source) firmware(ctx context.Context, f firmware) (*Output, error) {
	model := &s.problem().Model
	d, out, err := s.design(ctx, f.form(model))
	if err != nil {
		return nil, err
	}
	var text strings.Builder
	for k, l := range d.Loops {
		own := firmwareLoop{Loop: l, period: d.Period, actuator: s.actuators()[l.Input], knowsRange: s.Actuators != nil || pid.KnowsRanges(s.problem())}
		if len(d.Loops) > 1 {
			own.suffix = strconv.Itoa(k + 1)
		}
		lines, err := f.lines(own)
		if err != nil {
			return nil, err
		}
		title := fmt.Sprintf("%s holds %s. Certified by coarseidd, with a peak sensitivity of %.3g.", quoted(own.actuator.Name), quoted(pid.SensorNames(model)[l.Sensor]), d.Margins.Sensitivity)
		text.WriteString(commented(f.mark, []string{title}) + lines)
	}
	out.Text = []byte(text.String())
	out.Warnings = append(out.Warnings, s.guessedLimits()...)
	return out, nil
}

// gains returns the sizes of Kp, Ki and Kd, for an output on which the given move of the input counts as full.
func (l firmwareLoop) gains(full, move float64) (kp, ki, kd string) {
	scaled := func(gain float64) string { return plainNumber(math.Abs(gain) * full / move) }
	return scaled(l.Kp), scaled(l.Ki), scaled(l.Kd)
}

// plainNumber has no exponent, which YAML might take for text. It has more digits than a gain, so that a new scale rounds nothing off.
func plainNumber(v float64) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'g', 6, 64), 64)
	return strconv.FormatFloat(rounded, 'f', -1, 64)
}

func (l firmwareLoop) span() float64 { return l.actuator.Max - l.actuator.Min }

// esphomeLines are for its pid climate. That drives a heat_output with its output from 0 to 1, and a cool_output with that from 0 to −1.
func esphomeLines(l firmwareLoop) (string, error) {
	output, lowest, highest := "heat_output", 0, 1
	if l.Kp < 0 {
		output, lowest, highest = "cool_output", -1, 0
	}
	kp, ki, kd := l.gains(1, l.span())
	return fmt.Sprintf(`# For a pid climate without a deadband, whose sensor reports every %s s. Its %s goes from %g to %g.
control_parameters:
  kp: %s
  ki: %s
  kd: %s
  min_integral: %d
  max_integral: %d
  derivative_averaging_samples: %.0f
  output_averaging_samples: 1
`, plainNumber(l.period), output, l.actuator.Min, l.actuator.Max, kp, ki, kd, lowest, highest, l.Filter/l.period+1), nil
}

func klipperLines(l firmwareLoop) (string, error) {
	if l.Kp < 0 {
		return "", &pid.Refusal{Reason: l.actuator.Name + " lowers its sensor, and Klipper's heaters can only raise theirs", Advice: "export it as pid"}
	}
	kp, ki, kd := l.gains(byteScale, l.span())
	return fmt.Sprintf(`# For the heater's section, with a thermistor. Full power is %g. Remove any pid_ lines that SAVE_CONFIG has written.
control: pid
pid_Kp: %s
pid_Ki: %s
pid_Kd: %s
smooth_time: %s
`, l.actuator.Max, kp, ki, kd, plainNumber(l.Filter+l.period)), nil
}

// arduinoForm samples once in a step of the model, since the library has no other way to quieten its derivative.
func arduinoForm(m *plant.Model) pid.Form {
	return pid.Form{Period: math.Ceil(1000*min(pid.Step(m), longestArduinoSample)) / 1000, Smoothing: pid.None}
}

// arduinoLines use the library's own scale. A guessed range might be wrong by any factor, so the gains then keep the log's unit.
func arduinoLines(l firmwareLoop) (string, error) {
	low, high, direction := l.actuator.Min, l.actuator.Max, "DIRECT"
	if l.knowsRange {
		low = 0
		high = byteScale
	}
	if l.Kp < 0 {
		direction = "REVERSE"
	}
	kp, ki, kd := l.gains(high-low, l.span())
	return fmt.Sprintf(`// For the library PID_v1. An Output of %[1]g to %[2]g stands for %[3]g to %[4]g.
PID myPID%[5]s(&Input%[5]s, &Output%[5]s, &Setpoint%[5]s, %[6]s, %[7]s, %[8]s, P_ON_E, %[9]s);
// In setup():
myPID%[5]s.SetSampleTime(%.0[10]f);
myPID%[5]s.SetOutputLimits(%[1]g, %[2]g);
myPID%[5]s.SetMode(AUTOMATIC);
`, low, high, l.actuator.Min, l.actuator.Max, l.suffix, kp, ki, kd, direction, 1000*l.period), nil
}
