package tune

import (
	"fmt"
	"strings"

	"go.uber.org/zap"

	"github.com/coarseid/coarseid/identify"
	"github.com/coarseid/coarseid/internal/control/summary"
	"github.com/coarseid/coarseid/synthesize"
)

// Log writes each stage's result for a person to read.
func (r *Report) Log(log *zap.Logger) {
	r.LogStages(log)
	summary.Log(log, r.Result.Summary)
	r.LogWarnings(log)
}

// LogStages writes the notes, and the figures of the fit and of the certificate.
func (r *Report) LogStages(log *zap.Logger) {
	for _, note := range r.Remarks() {
		log.Info("note", zap.String("reason", note))
	}
	if r.Fitted != nil {
		r.logFit(log)
	}
	if c := r.Result.Certificate; c != nil {
		log.Info("certified",
			zap.String("method", Describe(r.Result.Options)),
			zap.String("objective", c.Problem().Objective()),
			zap.Float64("gain", c.Gain()),
			zap.Float64("nominal_cost", c.NominalCost()),
			zap.Float64("cost_bound", c.CostBound()),
			zap.Duration("took", r.SynthesizeTime))
		r.logMargins(log)
	}
}

// LogWarnings writes what speaks against the controller.
func (r *Report) LogWarnings(log *zap.Logger) {
	for _, w := range r.Warnings() {
		log.Warn(w.Title, sentence("reason", w.Reason), sentence("advice", w.Advice))
	}
}

// sentence is a field that is left out if it is empty.
func sentence(key, text string) zap.Field {
	if text == "" {
		return zap.Skip()
	}
	return zap.String(key, text)
}

func (r *Report) logMargins(log *zap.Logger) {
	if m := r.Result.Margins; m != nil {
		log.Info("margins",
			zap.Float64("sensitivity", m.Sensitivity),
			zap.Float64("gain_margin", m.Gain),
			zap.Float64("phase_deg", m.Phase),
			zap.Float64("delay_s", m.Delay))
	}
}

func (r *Report) logFit(log *zap.Logger) {
	d := r.Fitted.Diagnostics
	log.Info("identified",
		zap.Int("samples", d.Samples),
		zap.String("model", describeModel(&d)),
		zap.Int("lags", d.Lags),
		zap.Int("input_lags", d.InputLags),
		zap.Int("states", len(r.Fitted.A)),
		zap.Float64("eps_a", d.EpsA),
		zap.Float64("eps_b", d.EpsB),
		zap.String("bound", d.Bound),
		zap.Duration("took", r.IdentifyTime))
	fields := []zap.Field{
		zap.Float64s("noise", d.Noise),
		zap.Float64("input_correlation", d.InputCorrelation.Value),
		zap.Float64("auto_correlation", d.AutoCorrelation.Value),
	}
	if d.HeldOutFit != nil {
		fields = append(fields, zap.Float64s("held_out_fit", d.HeldOutFit), zap.Float64s("no_change_fit", d.NoChangeFit), zap.Int("ticks_ahead", d.Horizon*max(r.Fitted.Stride, 1)))
	}
	if d.FreeRunFit != nil {
		fields = append(fields, zap.Float64s("free_run_fit", d.FreeRunFit))
	}
	log.Info("residuals", fields...)
}

// Describe names a method with its tail and length, in one word.
func Describe(o synthesize.Options) string {
	if o.Method == synthesize.FIR {
		return fmt.Sprintf("fir/%s/%d", o.Tail, o.Length)
	}
	return string(o.Method)
}

// describeModel names a model's form in a few words.
func describeModel(d *identify.Diagnostics) string {
	if d.Structures == nil {
		return fmt.Sprintf("%d lags and %d input lags", d.Lags, d.InputLags)
	}
	var parts []string
	for _, s := range d.Structures {
		part := fmt.Sprintf("order %d, filter %g, delays %v", s.Order, s.Pole, s.Delays)
		if s.Increments {
			part += ", on increments"
		}
		if s.Trend {
			part += " of increments"
		}
		parts = append(parts, part)
	}
	return strings.Join(parts, "; ")
}
