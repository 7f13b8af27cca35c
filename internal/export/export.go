// Package export writes a certified design in forms that run without the daemon: PID gains, lines for a firmware, a C header, and the model.
package export

import (
	"context"
	"fmt"
	"slices"

	"github.com/coarseid/coarseid/internal/control/pid"
	"github.com/coarseid/coarseid/internal/control/summary"
	"github.com/coarseid/coarseid/internal/files/text"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/synthesize"
)

// Source is a design, with what its config says.
type Source struct {
	Result *synthesize.Result

	// These are empty without a config.
	Name      string
	Sensors   []plant.Sensor
	Actuators []plant.Actuator
}

// Output is an export, and what its user should know.
type Output struct {
	Text            []byte
	Notes, Warnings []string
}

// Forms lists the names that Write takes.
var Forms = []string{"pid", "esphome", "klipper", "arduino", "c", "model"}

// CheckForm returns an error unless Write takes a form.
func CheckForm(form string) error {
	if !slices.Contains(Forms, form) {
		return fmt.Errorf("--as is %q; choose pid, esphome, klipper, arduino, c or model", text.Excerpt(form))
	}
	return nil
}

// Write returns a source in one of the Forms. The error is a *pid.Refusal if that does not apply, or cannot be certified.
func Write(ctx context.Context, s Source, form string) (*Output, error) {
	if err := CheckForm(form); err != nil {
		return nil, err
	}
	if _, hasModel := summary.SubjectOf(s.Result, nil, nil); form == "model" && hasModel {
		return s.model()
	}
	if s.Result.Certificate == nil {
		return nil, &pid.Refusal{Reason: "the file holds no controller, since " + s.Result.Reason, Advice: s.Result.Advice}
	}
	switch form {
	case "pid":
		return s.gains(ctx)
	case "c":
		return s.header()
	}
	return s.firmware(ctx, firmwares[form])
}

func (s Source) problem() *plant.Problem { return s.Result.Certificate.Problem() }

// actuators returns the config's, or else a guess.
func (s Source) actuators() []plant.Actuator {
	if s.Actuators != nil {
		return s.Actuators
	}
	return pid.Actuators(s.problem())
}

// guessedLimits says what was guessed of the actuators. It is empty with a config.
func (s Source) guessedLimits() (sentences []string) {
	if s.Actuators != nil {
		return nil
	}
	for _, a := range s.actuators() {
		sentences = append(sentences, fmt.Sprintf("%s is taken to go from %g to %g, and to be safe at 0; if that is wrong, give fit and export a config with -c", quoted(a.Name), a.Min, a.Max))
	}
	return sentences
}
