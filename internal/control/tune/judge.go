package tune

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/coarseid/coarseid/identify"
	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/control/margins"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/safety"
	"github.com/coarseid/coarseid/synthesize"
)

const (
	// A free run explains a sensor from this score on. Under feedback, a model of the controller's inverse can score 0.3.
	leastFreeRun = 0.5
	// A path's sign is read where its answer is largest within this many steps, which is past any dead time and inverse response.
	signSteps = 200
	// A model that was not designed for may raise the sensitivity by this factor, as the refits of a right one do.
	harmlessRise = 1.25
)

// verdict is what the judge makes of a certified design.
type verdict struct {
	refusal    *identify.Refusal
	doubt      string // why it may do worse than its model predicts, though it is not refused
	robustness Robustness
}

// rivals are the models, besides the best-order one and its refits, that a design is held against.
type rivals struct {
	longer *plant.Model // takes in what the best-order model's residuals show; nil if they show nothing, or the data are too few
	simple []simpleFit
}

// judge decides whether the data support a certified design. The set covers a fit's variance, and not its bias. So the model
// must explain the data, its signs must be beyond doubt, and the controller must hold every other model that explains them about as well.
// The paper's method is only held against the best-order model.
func (t *tuner) judge(ctx context.Context, result *synthesize.Result, form identify.Candidate) verdict {
	cert, others := result.Certificate, t.findRivals(ctx)
	robustness, reason := t.doubtRefits(ctx, cert, form)
	if reason == "" && !t.followsPaper() {
		model := &cert.Problem().Model
		reason = cmp.Or(t.doubtFreeRun(model, others.simple), t.doubtSigns(model, others.simple), t.doubtStability(cert, others))
	}
	if reason != "" {
		return verdict{refusal: &identify.Refusal{Reason: reason, Advice: t.remedy()}}
	}
	return verdict{robustness: robustness, doubt: t.doubtMargins(result, form, others.longer)}
}

// followsPaper reports whether the job asks for the paper's model, or for its objective on an experiment.
func (t *tuner) followsPaper() bool { return t.asksForPaper() || !t.Logged && t.Sensitivity == 0 }

// findRivals fits them when the first design is certified.
func (t *tuner) findRivals(ctx context.Context) *rivals {
	if t.rivals != nil {
		return t.rivals
	}
	t.rivals = &rivals{longer: t.longerModel(ctx)}
	if !t.followsPaper() {
		t.rivals.simple = t.fitSimple()
	}
	return t.rivals
}

func isStable(model *plant.Model) bool { return feedback.Radius(model) <= feedback.MarginalRadius }

func (t *tuner) remedy() string {
	switch {
	case t.orderIsFixed():
		return "set lags to auto, or collect more samples"
	case t.Logged:
		return "record a step test in manual, or a few large setpoint changes, with time for the plant to answer each"
	}
	return "collect more samples, or ask for a gentler design"
}

// doubtFreeRun objects if no model of a log explains a tracked sensor, or with none tracked any sensor.
// An experiment's random moves have shown what causes what, even under a load that hides them in a free run.
func (t *tuner) doubtFreeRun(model *plant.Model, simple []simpleFit) string {
	if !t.Logged {
		return ""
	}
	scores := t.bestScores(model, simple)
	for i, score := range scores {
		if s := t.Sensors[i]; score < leastFreeRun && (s.Track || slices.Max(scores) < leastFreeRun) {
			return fmt.Sprintf("from the inputs alone, the model explains %.0f%% of what %s does, so something else moves it", 100*max(score, 0), s.Name)
		}
	}
	confirmed := slices.ContainsFunc(simple, func(f simpleFit) bool { return f.rivals || f.close })
	if part := busiestPart(t.data, mostSimpleSteps); !confirmed && t.suitsSimpleFit() && t.standsForAll(part) && hasFewFrequencies(part) {
		return "the inputs make only a few kinds of move, and no simple model explains the sensors by those, so friction or a load may be all that the log shows"
	}
	return ""
}

// bestScores returns 1 − error/spread for each sensor, by the model's free run or by a rival, which allows for a load that drifts.
// They are of the log's own rows, since the means of a long stride can show a pattern in next to nothing. An unstable model has none.
func (t *tuner) bestScores(model *plant.Model, simple []simpleFit) []float64 {
	scores := t.freeRunFit(model)
	for i, score := range scores {
		ofSteps, ofRows := t.best.Diagnostics.Spread[i], spreadOf(t.ticks, i)
		miss := (1 - score) * ofSteps
		for _, f := range simple {
			if f.rivals {
				miss = min(miss, f.errors[i])
			}
		}
		averagedOut := max(ofRows*ofRows-ofSteps*ofSteps, 0)
		// No plant explains a sensor's rounding. A model that seems to has found the controller, which answers that.
		left := max(math.Sqrt(miss*miss+averagedOut), roundingOf(t.ticks, i))
		scores[i] = 1 - left/math.Sqrt(ofSteps*ofSteps+averagedOut)
	}
	return scores
}

// doubtSigns holds the model's signs against raises and lowers, and those of each sensor's strongest path against the simple fits.
// A log that repeats itself lets a large model fit far better than they do, with either sign. So there any of them is heard, unless the plant is unstable.
func (t *tuner) doubtSigns(model *plant.Model, simple []simpleFit) string {
	steps := feedback.Steps(model, la.Fill(len(t.Actuators), 1), signSteps, true)
	anyHeard := t.Logged && isStable(model)
	for i, s := range t.Sensors {
		for j, a := range t.Actuators {
			own := largestEffect(steps, i, j)
			if a.Raises == s.Name && own < 0 || a.Lowers == s.Name && own > 0 {
				return fmt.Sprintf("in the data %s %s %s, but the config says that it %s it", a.Name, verbOf(own), s.Name, verbOf(-own))
			}
			for _, f := range simple {
				if (f.rivals || anyHeard) && f.paths[i].Gain*own < 0 {
					return fmt.Sprintf("the data leave it open whether %s raises or lowers %s: by one model it %s it, and by another %s", a.Name, s.Name, verbOf(own), t.describeSimple(f, i))
				}
			}
		}
	}
	return ""
}

func largestEffect(steps []la.Mat, sensor, input int) (largest float64) {
	for _, step := range steps {
		if effect := step.At(sensor, input); math.Abs(effect) > math.Abs(largest) {
			largest = effect
		}
	}
	return largest
}

func verbOf(gain float64) string {
	if gain < 0 {
		return "lowers"
	}
	return "raises"
}

func (t *tuner) doubtStability(cert *safety.Certificate, others *rivals) string {
	const unheld = "the data fit another plant as well, which the controller does not hold: "
	if others.longer != nil && math.IsInf(sensitivityOn(others.longer, cert), 1) {
		return unheld + fmt.Sprintf("it has %d lags and %d input lags", others.longer.Lags, others.longer.InputLags)
	}
	for _, f := range others.simple {
		for _, side := range cert.Sides() {
			if f.rivals && !f.stableUnder(policyOf(side)) {
				return unheld + "there " + t.describeSimple(f, 0)
			}
		}
	}
	return ""
}

// doubtMargins says why a controller may do worse than its model predicts, or returns "". Correlated residuals say that a model leaves
// something out, as every model of a real plant does. That matters only if the controller does worse on one that leaves it in.
func (t *tuner) doubtMargins(result *synthesize.Result, form identify.Candidate, longer *plant.Model) string {
	left := suspects(&t.best.Diagnostics)
	switch {
	case len(left) > 0 && longer == nil:
		return fmt.Sprintf("the model leaves out part of what %s does (its errors have a correlation of %.2f with %s, %d steps earlier), "+
			"and the data cannot show whether that matters, so the loop may swing more than is predicted", left[0].Sensor, left[0].Value, left[0].With, left[0].Lag)
	case longer == nil && t.isBest(form):
		return ""
	}
	peak := sensitivityOn(cmp.Or(longer, &t.best.Model), result.Certificate)
	switch {
	case math.IsInf(peak, 1):
		return "the controller does not stabilise a model that fits the data better than its own, so the loop may oscillate"
	case result.Margins != nil && peak > max(margins.ThinSensitivity, harmlessRise*result.Margins.Sensitivity):
		return fmt.Sprintf("on a model that fits the data better, the sensitivity is %.3g and not %.3g, so the loop may swing more than is predicted",
			peak, result.Margins.Sensitivity)
	}
	return ""
}

// replaceWarnings puts the judge's doubt, if any, in place of a fit's warnings about its residuals, which come first.
func (t *tuner) replaceWarnings(d *identify.Diagnostics, doubt string) {
	d.Warnings = slices.Clone(d.Warnings[len(suspects(d)):])
	if doubt != "" {
		d.Warnings = append(d.Warnings, doubt+"; watch it at first; to mend it, "+t.remedy())
	}
}
