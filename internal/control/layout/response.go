package layout

import (
	"github.com/coarseid/coarseid/internal/numeric/cmat"
	"github.com/coarseid/coarseid/internal/numeric/la"
)

// Response says how a regressor follows the signals at one frequency. Each of its entries follows one signal.
type Response struct {
	signals int
	signal  []int // counts the sensors, and then the inputs
	gain    []complex128
}

// Response returns the regressor's response at z, which must not be 1 if there are integrators.
func (l Layout) Response(z complex128) Response {
	size := l.States() + l.Inputs
	r := Response{l.Sensors + l.Inputs, make([]int, 0, size), make([]complex128, 0, size)}
	add := func(first, count int, gain complex128) {
		for signal := first; signal < first+count; signal++ {
			r.signal = append(r.signal, signal)
			r.gain = append(r.gain, gain)
		}
	}
	delays := make([]complex128, max(l.Lags, l.InputLags))
	delays[0] = 1
	for lag := 1; lag < len(delays); lag++ {
		delays[lag] = delays[lag-1] / z
	}
	for _, delay := range delays[:l.Lags] {
		add(0, l.Sensors, delay)
	}
	for _, delay := range delays[1:l.InputLags] {
		add(l.Sensors, l.Inputs, delay)
	}
	for _, f := range l.Filters {
		gain, stage := delays[f.Delay], complex(1-f.Pole, 0)/(z-complex(f.Pole, 0))
		for range f.Stages {
			gain *= stage
			add(f.Signal, 1, gain)
		}
	}
	for _, sensor := range l.Tracked {
		add(sensor, 1, 1/(z-1))
	}
	add(l.Sensors, l.Inputs, 1)
	return r
}

// Through returns how rows·regressor follows the sensors and the inputs. The rows may stop short of the regressor's end.
func (r Response) Through(rows la.Mat) cmat.Mat {
	return r.addThrough(cmat.New(rows.R, r.signals), rows)
}

func (r Response) addThrough(out cmat.Mat, rows la.Mat) cmat.Mat {
	for i := range rows.R {
		to := out.V[i*r.signals:]
		for k, v := range rows.Row(i) {
			to[r.signal[k]] += complex(v*real(r.gain[k]), v*imag(r.gain[k]))
		}
	}
	return out
}

// Errors returns how a model's one-step errors follow the sensors and the inputs: [I 0] − θ·regressor/z.
// theta holds the sensors' rows of [A B].
func (r Response) Errors(theta la.Mat, z complex128) cmat.Mat {
	return r.ErrorsInto(cmat.New(theta.R, r.signals), theta, z)
}

// ErrorsInto is Errors with a destination, which it returns.
func (r Response) ErrorsInto(out cmat.Mat, theta la.Mat, z complex128) cmat.Mat {
	return r.addThrough(out.Zero(), theta).Scale(-1 / z).Shift(1)
}
