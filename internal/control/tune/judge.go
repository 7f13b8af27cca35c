package tune

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/coarseid/coarseid/identify"
	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/control/rough"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

const (
	// A free run explains a sensor clearly better than a constant does from this score on.
	leastFreeRun = 0.2
	// A path's sign is read where its answer is largest within this many steps, which is past any dead time and inverse response.
	signSteps = 200
)

const doubtAdvice = "record a step test in manual, or a few large setpoint changes, with time for the plant to answer each"

// judgeLog refuses a certified design that a log does not support. The set covers the fit's variance, and not its bias.
func (t *tuner) judgeLog(d design) *identify.Refusal {
	defer addElapsed(&t.report.IdentifyTime, time.Now())
	rivals := t.findRivals()
	t.report.rivalPaths = nil
	for _, r := range rivals {
		t.report.rivalPaths = append(t.report.rivalPaths, r)
	}
	reason := t.doubtFreeRun(&d.fitted.Model, rivals)
	if reason == "" {
		reason = t.doubtSigns(&d.fitted.Model, rivals)
	}
	if reason == "" {
		reason = t.doubtStability(d, rivals)
	}
	if reason == "" {
		return nil
	}
	return &identify.Refusal{Reason: reason, Advice: doubtAdvice}
}

// doubtFreeRun objects if no model explains a tracked sensor, or with none tracked any sensor. A rival allows for a load that drifts.
func (t *tuner) doubtFreeRun(model *plant.Model, rivals []rival) string {
	fits := t.freeRunFit(model)
	if fits == nil || len(rivals) > 0 {
		return ""
	}
	for i, s := range t.Sensors {
		if fits[i] < leastFreeRun && (s.Track || slices.Max(fits) < leastFreeRun) {
			return fmt.Sprintf("from the inputs alone, the model explains %.0f%% of what %s does, so something else moves it", 100*max(fits[i], 0), s.Name)
		}
	}
	return ""
}

// doubtSigns holds the model's signs against raises and lowers, and those of each sensor's strongest path against the rivals.
func (t *tuner) doubtSigns(model *plant.Model, rivals []rival) string {
	steps := feedback.Steps(model, la.Fill(len(t.Actuators), 1), signSteps, true)
	for i, s := range t.Sensors {
		for j, a := range t.Actuators {
			own := 0.0
			for _, step := range steps {
				if math.Abs(step.At(i, j)) > math.Abs(own) {
					own = step.At(i, j)
				}
			}
			if a.Raises == s.Name && own < 0 || a.Lowers == s.Name && own > 0 {
				return fmt.Sprintf("in the log %s %s %s, but the config says that it %s it", a.Name, verbOf(own), s.Name, verbOf(-own))
			}
			for _, r := range rivals {
				if strongest := (&rough.Model{Paths: r[i]}).StrongestInput(); j == strongest && r[i][j].Gain*own < 0 {
					return fmt.Sprintf("the log leaves it open whether %s raises or lowers %s: by one model it %s it, and another that fits as well says the opposite", a.Name, s.Name, verbOf(own))
				}
			}
		}
	}
	return ""
}

func verbOf(gain float64) string {
	if gain < 0 {
		return "lowers"
	}
	return "raises"
}

func (t *tuner) doubtStability(d design, rivals []rival) string {
	for _, r := range rivals {
		for _, side := range d.result.Certificate.Sides() {
			if r.stableUnder(&plant.Policy{Model: side.Problem().Model, Law: *side.Law()}) {
				continue
			}
			path := (&rough.Model{Paths: r[0]}).Strongest()
			return fmt.Sprintf("the log fits another plant as well, which the controller does not hold: there %s moves by %.3g a step for a unit of the input, after a lag of %.3g steps",
				t.Sensors[0].Name, path.Gain/path.Slow, path.Lag())
		}
	}
	return ""
}
