package pid

import (
	"math"

	"github.com/coarseid/coarseid/internal/numeric/scalar"
)

// stepLaw is a PID as it acts over the steps of a model: its mean output while its reading stands for a step.
// With y the sensor's deviation, and s⁺ = pole·s + (1 − pole)·y,
//
//	u = −Σ taps[k]·y(t − k) − sum·Σ_{k≥1} y(t − k) + lagged·s.
type stepLaw struct {
	taps              []float64
	sum, lagged, pole float64
}

// over returns a loop's law over steps of some seconds. If they last one sample, it is the PID itself.
func (f Form) over(l Loop, step float64) stepLaw {
	law := stepLaw{taps: []float64{l.Kp + l.Ki*(step+f.Period)/2}, sum: l.Ki * step}
	window := l.Filter + f.Period
	if f.Smoothing == Average && window > step {
		whole, part := math.Modf(window / step)
		law.taps = append(law.taps, make([]float64, int(whole)+1)...)
		law.taps[0] += l.Kd / window
		law.taps[int(whole)] -= (1 - part) * l.Kd / window
		law.taps[int(whole)+1] -= part * l.Kd / window
		return law
	}
	if f.Smoothing == Lag {
		law.pole = math.Pow(l.Filter/window, step/f.Period)
	}
	law.lagged = l.Kd * (1 - law.pole) / step
	law.taps[0] += law.lagged
	return law
}

// response returns −u/y at z.
func (l *stepLaw) response(z complex128) complex128 {
	var taps complex128
	for k := len(l.taps) - 1; k >= 0; k-- {
		taps = taps/z + complex(l.taps[k], 0)
	}
	return taps + complex(l.sum, 0)/(z-1) - complex(l.lagged*(1-l.pole), 0)/(z-complex(l.pole, 0))
}

// noiseGain returns the variance that white noise of size 1 gives the law's output, without its sum.
func (l *stepLaw) noiseGain() float64 {
	gain := scalar.Square(l.lagged) * (1 - l.pole) / (1 + l.pole)
	for _, tap := range l.taps {
		gain += tap * tap
	}
	return gain
}
