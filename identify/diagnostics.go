package identify

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/coarseid/coarseid/internal/numeric/la"
)

// A whiteness test would refuse nearly every real plant, so residuals are judged
// by the size of their correlation, once it is significant.
const (
	warnCorrelation   = 0.15
	refuseCorrelation = 0.3
	// How far back residuals are compared with residuals, and with inputs.
	autoLags, inputLags = 12, 48
	// The chances that a right model's residuals seem significant, and bad enough to refuse.
	correlationRisk, refusalRisk = 0.01, 1e-5
	// effectRisk is the chance that actuators with no effect pass as having one.
	effectRisk = 1e-4
)

// Diagnostics say how well a model fits. Lists have an entry for each sensor.
type Diagnostics struct {
	Order
	Samples int     `json:"samples"` // transitions in the fit
	Bound   string  `json:"bound"`   // how the set was found
	EpsA    float64 `json:"eps_a"`   // the balls' radii, whichever set the model has
	EpsB    float64 `json:"eps_b"`

	Noise  []float64 `json:"noise"`  // standard deviation of the one-step error
	Spread []float64 `json:"spread"` // of the signals themselves: the sensors, then the actuators

	// HeldOutFit is 1 − error/spread in predicting Horizon ticks ahead on the last
	// quarter of the data, by a model fitted to the rest. It is absent on too little data.
	HeldOutFit []float64 `json:"held_out_fit,omitempty"`
	Horizon    int       `json:"horizon,omitempty"`

	// InputCorrelation is the residuals' strongest link with earlier inputs, the mark of
	// a missed delay; AutoCorrelation with earlier residuals, the mark of hidden states.
	InputCorrelation Correlation `json:"input_correlation"`
	AutoCorrelation  Correlation `json:"auto_correlation"`

	// NoEffect is the chance of seeing so large an effect of the actuators if they had none.
	NoEffect float64  `json:"no_effect"`
	Warnings []string `json:"warnings,omitempty"`
}

// Correlation links a sensor's residual with another signal, Lag ticks earlier.
type Correlation struct {
	Value       float64 `json:"value"`
	Sensor      string  `json:"sensor,omitempty"`
	With        string  `json:"with,omitempty"`
	Lag         int     `json:"lag,omitempty"`
	Significant bool    `json:"significant"`

	damning bool // large, and significant beyond doubt
}

// weight orders correlations by what they show, and then by size.
func (c Correlation) weight() float64 {
	switch size := math.Abs(c.Value); {
	case c.damning:
		return 20 + size
	case c.Significant:
		return 10 + size
	default:
		return size
	}
}

func (c Correlation) describe() string {
	return fmt.Sprintf("the error in predicting %s has a correlation of %.2f with %s, %d ticks earlier", c.Sensor, c.Value, c.With, c.Lag)
}

// Objection returns a *Refusal if the diagnostics speak against the model, or nil.
func (d *Diagnostics) Objection() error {
	switch {
	case d.InputCorrelation.damning:
		return &Refusal{Reason: "the model misses a delay: " + d.InputCorrelation.describe(),
			Advice: "with lags: auto, collect more samples in longer rollouts; for a dead time over 30 ticks, use a longer tick"}
	case d.AutoCorrelation.damning:
		return &Refusal{Reason: "the model misses hidden states, dead time or a nonlinearity: " + d.AutoCorrelation.describe(),
			Advice: "with lags: auto, collect more samples in longer rollouts; or use a longer tick, or excite more gently"}
	case d.NoEffect > effectRisk:
		return &Refusal{fmt.Sprintf("the actuators have no effect on the sensors that stands out from the noise in %d samples", d.Samples),
			"check the wiring, raise sigma or hold, collect more samples, or for a slow plant or a long dead time use a longer tick", true}
	}
	return nil
}

func (f *fit) diagnose() Diagnostics {
	d := Diagnostics{Order: Order{f.shape.Lags, f.shape.InputLags}, Samples: f.count, Spread: f.spread}
	for _, row := range f.noise.Rescale(f.spread, nil).Rows() {
		d.Noise = append(d.Noise, la.Col(row).Norm())
	}
	d.HeldOutFit, d.Horizon = f.holdOut()
	d.InputCorrelation, d.AutoCorrelation = f.correlate()
	for _, c := range []Correlation{d.InputCorrelation, d.AutoCorrelation} {
		if c.Significant && math.Abs(c.Value) > warnCorrelation {
			d.Warnings = append(d.Warnings, c.describe()+"; more lags may fit better")
		}
	}
	d.NoEffect = f.noEffect(la.Range(f.shape.FirstPastInput(), f.theta.C))
	for j := 0; j < f.p && d.NoEffect <= effectRisk; j++ {
		var own []int
		for column := f.shape.FirstPastInput() + j; column < f.theta.C; column += f.p {
			own = append(own, column)
		}
		if f.noEffect(own) > 0.01 {
			d.Warnings = append(d.Warnings, "actuator "+f.names[f.m+j]+" shows no clear effect on any sensor")
		}
	}
	return d
}

// noEffect is the p-value of Wald's test that the given columns of theta are zero.
func (f *fit) noEffect(columns []int) float64 {
	picked := la.New(f.factor.U.R, len(columns))
	for j, column := range columns {
		picked.Set(f.offset+column, j, 1)
	}
	f.factor.Forward(picked)
	covariance, ok := la.CholInPlace(la.TMul(picked, picked))
	if !ok {
		return 1
	}
	size := covariance.Forward(la.Cholesky{U: f.noise.T()}.Forward(f.theta.Pick(nil, columns)).T()).Norm()
	k, spare := float64(len(columns)*f.m), float64(f.dof-f.m+1)
	return distuv.F{D1: k, D2: spare}.Survival(size * size / k * spare / float64(f.dof))
}

// predict writes the model's next sensors into y, given the regressor z.
func (f *fit) predict(y, z []float64) {
	for i := range f.m {
		y[i] = la.Dot(f.theta.Row(i), z)
	}
	la.Axpy(1, f.constant.V, y)
}

// correlate finds the residuals' strongest links with the past.
func (f *fit) correlate() (input, auto Correlation) {
	start, z, width := history(f.shape), make([]float64, f.theta.C), f.m+f.p
	sums, pairs := la.New(inputLags*f.m, width), make([]float64, inputLags)
	moments := make([]float64, width)
	for _, run := range f.runs {
		if start+1 >= run.R {
			continue
		}
		e := run.ViewRows(start, run.R-1).Clone() // residuals beside inputs
		for t := range e.R {
			regressor(z, run, start+t, f.shape)
			f.predict(e.Row(t), z)
			for j, v := range run.Row(start + t + 1)[:f.m] {
				e.Row(t)[j] = v - e.Row(t)[j]
			}
			for j, v := range e.Row(t) {
				moments[j] += v * v / float64(f.count)
			}
		}
		for lag := 1; lag <= min(inputLags, e.R-1); lag++ {
			la.Gemm(f.m, width, e.R-lag, 1, e.V[lag*width:], 1, width, e.V, width, sums.V[(lag-1)*f.m*width:], width)
			pairs[lag-1] += float64(e.R - lag)
		}
	}
	// Over all the pairs tried, chance passes this many standard errors with at most that risk.
	threshold := func(risk float64) float64 {
		return math.Sqrt(2 * math.Log(2*float64(f.m*(autoLags*f.m+inputLags*f.p))/risk))
	}
	for row := range sums.R {
		i, lag := row%f.m, row/f.m+1
		for j, sum := range sums.Row(row) {
			if n := pairs[lag-1]; n >= 20 && (j >= f.m || lag <= autoLags) && min(moments[i], moments[j]) > 100*noiseFloor {
				value := sum / n / math.Sqrt(moments[i]*moments[j])
				z := math.Abs(value) * math.Sqrt(n)
				c, strongest := Correlation{value, f.names[i], f.names[j], lag, z > threshold(correlationRisk), z > threshold(refusalRisk) && math.Abs(value) > refuseCorrelation}, &input
				if j < f.m {
					c.With, strongest = "the error of "+c.With, &auto
				}
				if c.weight() > strongest.weight() {
					*strongest = c
				}
			}
		}
	}
	return input, auto
}
