package identify

import (
	"fmt"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/coarseid/coarseid/internal/numeric/la"
)

const (
	// effectRisk is the chance that actuators with no effect pass as having one.
	effectRisk = 1e-4
	// ownEffectRisk is the same for one actuator among several. It only earns a warning, so it is larger.
	ownEffectRisk = 0.01
)

// Diagnostics say how well a model fits. Lists have an entry for each sensor.
type Diagnostics struct {
	Order
	Structures []Structure `json:"structures,omitempty"` // where the regressors are filtered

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
	// NoChangeFit is what "no change" scores there, and FreeRunFit the same measure for a model that
	// runs through all the data on the inputs alone. Fit leaves both to its caller.
	NoChangeFit []float64 `json:"no_change_fit,omitempty"`
	FreeRunFit  []float64 `json:"free_run_fit,omitempty"`

	// InputCorrelation is the residuals' strongest link with earlier inputs, the mark of
	// a missed delay; AutoCorrelation with earlier residuals, the mark of hidden states.
	InputCorrelation Correlation `json:"input_correlation"`
	AutoCorrelation  Correlation `json:"auto_correlation"`

	// NoEffect is the chance of seeing so large an effect of the actuators if they had none.
	NoEffect float64 `json:"no_effect"`
	// FarDelay is a dead time too long for any model, in ticks, where the data show one.
	FarDelay int      `json:"far_delay,omitempty"`
	Warnings []string `json:"warnings,omitempty"`
}

// Objection returns a *Refusal if the diagnostics speak against the model, or nil.
func (d *Diagnostics) Objection() error {
	switch {
	case d.FarDelay > 0:
		return &Refusal{
			Reason: fmt.Sprintf("the sensors answer after a dead time of about %d ticks, and a model holds up to %d", d.FarDelay, maxDelay),
			Advice: "use a longer tick, or raise identify.stride",
		}
	case d.InputCorrelation.refutes:
		return &Refusal{
			Reason:          "the model misses a delay: " + d.InputCorrelation.describe(),
			Advice:          "with lags: auto, collect more samples in longer rollouts; for a dead time over 30 ticks, use a longer tick",
			AboutExperiment: true,
		}
	case d.AutoCorrelation.refutes:
		return &Refusal{
			Reason:          "the model misses hidden states, dead time or a nonlinearity: " + d.AutoCorrelation.describe(),
			Advice:          "with lags: auto, collect more samples in longer rollouts; or use a longer tick, or excite more gently",
			AboutExperiment: true,
		}
	case d.NoEffect > effectRisk:
		return &Refusal{
			Reason:          fmt.Sprintf("the actuators have no effect on the sensors that stands out from the noise in %d samples", d.Samples),
			Advice:          "check the wiring, raise sigma or hold, collect more samples, or for a slow plant or a long dead time use a longer tick",
			AboutExperiment: true,
			MoreData:        true,
		}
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
	f.judge(&d, func(first, end int) float64 { return f.noEffect(f.thetaColumns(first, end)) })
	return d
}

// judge adds the test of the actuators' effect, and the warnings. noEffect gives the p-value for the signals from first to end − 1.
func (f *fit) judge(d *Diagnostics, noEffect func(first, end int) float64) {
	for _, c := range []Correlation{d.InputCorrelation, d.AutoCorrelation} {
		if c.Suspect() {
			d.Warnings = append(d.Warnings, c.describe()+"; more lags may fit better")
		}
	}
	end := f.m + f.actuatorCount() // a disturbance's effect says nothing for the actuators
	d.NoEffect = noEffect(f.m, end)
	if d.NoEffect > effectRisk {
		d.FarDelay = f.farDelay()
	} else {
		for j := f.m; j < end; j++ {
			if noEffect(j, j+1) > ownEffectRisk {
				d.Warnings = append(d.Warnings, "actuator "+f.names[j]+" shows no clear effect on any sensor, so a controller can make little use of it; "+
					"check that it is connected, or record larger moves of it")
			}
		}
	}
}

// thetaColumns lists the columns of theta that belong to the signals from first to end − 1.
func (f *fit) thetaColumns(first, end int) []int {
	var columns []int
	for column, signal := range f.signals() {
		if first <= signal && signal < end {
			columns = append(columns, column)
		}
	}
	return columns
}

// noEffect is the p-value of Wald's test that the given columns Θc of theta are zero.
// With V their block of (ZᵀZ)⁻¹, and k the number of their entries, it takes
//
//	‖Ŵ^−½ Θc V^−½‖²_F / k · (dof − m + 1) / dof
//
// to follow the F law with k and dof − m + 1 degrees of freedom.
func (f *fit) noEffect(columns []int) float64 {
	picked := la.New(f.factor.U.R, len(columns))
	for j, column := range columns {
		picked.Set(f.offset+column, j, 1)
	}
	f.factor.Forward(picked)
	v, ok := la.CholInPlace(la.TMul(picked, picked))
	if !ok {
		return 1
	}
	w := la.Cholesky{U: f.noise.T()}
	whitened := w.Forward(f.theta.Pick(nil, columns))
	size := v.Forward(whitened.T()).Norm()
	k := float64(len(columns) * f.m)
	spare := float64(f.dof - f.m + 1)
	return distuv.F{D1: k, D2: spare}.Survival(size * size / k * spare / float64(f.dof))
}
