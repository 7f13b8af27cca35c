// Package margins measures how far a loop is from instability. It works from the law as it
// will run, by its frequency response, and knows nothing of how that law was found.
package margins

import (
	"math"
	"math/cmplx"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/control/layout"
	"github.com/coarseid/coarseid/internal/numeric/cmat"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

const (
	// The grid has at most finestGrid frequencies. Each costs the cube of the signals, so many signals get fewer.
	finestGrid, coarsestGrid, gridWork = 400, 40, 1e7
	lowestFrequency                    = 1e-5 // radians a tick
	// A grid is even in frequency above this share of the Nyquist frequency, where it has
	// all but lowShare of its points, and even in the logarithm below.
	evenFrom, lowShare = 0.03, 0.25
)

// Grid returns frequencies from the lowest up to π.
func Grid(points int, lowest float64) []float64 {
	const knee = evenFrom * math.Pi
	low := int(lowShare * float64(points))
	grid := make([]float64, points)
	for i := range grid {
		if i < low {
			grid[i] = lowest * math.Pow(knee/lowest, float64(i)/float64(low))
		} else {
			grid[i] = knee + (math.Pi-knee)*float64(i-low)/float64(points-1-low)
		}
	}
	return grid
}

// Loop is a law's frequency response, ready to be closed around models.
//
// At each frequency the loop is a square system in the sensors y and the inputs u. Its first rows
// say that the model's error is zero, and its last rows that u is the law's answer plus a load.
type Loop struct {
	omega       []float64
	law         []cmat.Mat // [0 I] less how the law's output follows [y; u]
	integrators int
	sizes       []float64 // of the inputs, to which the sensitivity is scaled
}

// New prepares a policy. sizes gives the scale on which the inputs compare.
func New(p *plant.Policy, sizes []float64) *Loop {
	shape, theta := feedback.LayoutOf(&p.Model), feedback.Theta(&p.Model)
	signals := float64(shape.Sensors + shape.Inputs)
	if len(p.Law.PhiX) > 0 {
		signals = float64(shape.States() + shape.Inputs)
	}
	points := int(min(max(gridWork/(signals*signals*(signals+float64(len(p.Law.M)+len(p.Law.PhiX)))), coarsestGrid), finestGrid))
	l := &Loop{omega: Grid(points, lowestFrequency), integrators: len(shape.Tracked), sizes: sizes}
	m := filterOf(p.Law.M, shape.Sensors, l.omega)
	phiX := filterOf(p.Law.PhiX, shape.States(), l.omega)
	phiU := filterOf(p.Law.PhiU, shape.States(), l.omega)
	k, state := la.FromRows(p.Law.K), la.Eye(shape.States())
	for f, omega := range l.omega {
		z := cmplx.Rect(1, omega)
		response := shape.Response(z)
		var answer cmat.Mat
		if phiX != nil {
			// u = Φu·Φx⁻¹·x
			estimate := response.Through(state)
			cmat.SolveInPlace(phiX[f], estimate)
			answer = cmat.Mul(phiU[f], estimate)
		} else {
			answer = response.Through(k)
		}
		if m != nil {
			answer.AddMul(m[f], response.Errors(theta, z))
		}
		answer.Scale(-1)
		for j := range shape.Inputs {
			answer.V[j*answer.C+shape.Sensors+j]++
		}
		l.law = append(l.law, answer)
	}
	return l
}

// filterOf returns Σ taps[k]·exp(−iωk) at each frequency, for the taps' first columns. It is nil without taps.
func filterOf(taps []plant.Matrix, columns int, omega []float64) []cmat.Mat {
	if len(taps) == 0 {
		return nil
	}
	rows := len(taps[0])
	flat := la.New(len(taps), rows*columns)
	for k, tap := range taps {
		for i, row := range tap {
			copy(flat.Row(k)[i*columns:], row[:columns])
		}
	}
	waves := la.New(2*len(omega), len(taps))
	for f, w := range omega {
		wave, turn := complex(1, 0), cmplx.Rect(1, -w)
		for k := range taps {
			waves.Set(2*f, k, real(wave))
			waves.Set(2*f+1, k, imag(wave))
			wave *= turn
		}
	}
	parts := la.Mul(waves, flat)
	filter := make([]cmat.Mat, len(omega))
	for f := range filter {
		filter[f] = cmat.New(rows, columns)
		for i := range filter[f].V {
			filter[f].V[i] = complex(parts.At(2*f, i), parts.At(2*f+1, i))
		}
	}
	return filter
}

// Models is a Loop that is ready for many models of one layout.
type Models struct {
	*Loop
	z         []complex128
	responses []layout.Response
}

// Around prepares for models of a layout.
func (l *Loop) Around(shape layout.Layout) *Models {
	m := &Models{Loop: l}
	for _, omega := range l.omega {
		z := cmplx.Rect(1, omega)
		m.z = append(m.z, z)
		m.responses = append(m.responses, shape.Response(z))
	}
	return m
}

// Closed is a loop around one model.
type Closed struct {
	omega       []float64
	sensitivity []cmat.Mat // from a load at the inputs to what the plant gets
	phase       float64    // of the characteristic function, unwrapped up to the Nyquist frequency
	startsReal  bool       // that function is positive at the lowest frequency
}

// Close closes the loop around the model whose sensors' rows of [A B] are theta.
// Hundreds of refits pass through here, so the loop over the frequencies does not allocate.
func (m *Models) Close(theta la.Mat) *Closed {
	c := &Closed{omega: m.omega, sensitivity: make([]cmat.Mat, len(m.z))}
	sensors, inputs := theta.R, len(m.sizes)
	system, load := cmat.New(sensors+inputs, sensors+inputs), cmat.New(sensors+inputs, inputs)
	all, perSize := cmat.New(len(m.z)*inputs, inputs), la.Recip(m.sizes)
	last := complex(1, 0)
	for f, z := range m.z {
		m.responses[f].ErrorsInto(system.ViewRows(0, sensors), theta, z)
		law := system.ViewRows(sensors, system.R).Set(m.law[f])
		// The law knows only its own output. So to it, a load d makes the input u − d.
		atInputs := load.Zero().ViewRows(sensors, load.R)
		for j := range inputs {
			copy(atInputs.ViewRows(j, j+1).V, law.ViewRows(j, j+1).V[sensors:])
		}
		det := cmat.SolveInPlace(system, load)
		for range m.integrators {
			det *= 1 - 1/z
		}
		c.sensitivity[f] = all.ViewRows(f*inputs, (f+1)*inputs).Set(atInputs).Rescale(perSize, m.sizes)
		c.phase += cmplx.Phase(det / last)
		c.startsReal = c.startsReal || f == 0 && real(det) > 0
		last = det
	}
	return c
}

// Stable applies Nyquist's criterion, for a law with a gain K. The characteristic function has no
// poles outside the unit circle, and is 1 at infinity. So it has no zeros there if it does not wind round 0.
func (c *Closed) Stable() bool { return c.startsReal && math.Abs(c.phase) < math.Pi/2 }

// ThinSensitivity is the peak past which a loop is too near instability, by the usual rules of process control.
const ThinSensitivity = 2.2

// Sensitivity returns the peak of the sensitivity at the plant's input.
func (c *Closed) Sensitivity() float64 {
	peak := 0.0
	for _, s := range c.sensitivity {
		// The Frobenius norm is no smaller, and costs far less.
		if !(s.Norm() < peak) {
			peak = max(peak, cmat.Norm2(s))
		}
	}
	return peak
}

// Curve returns the size of the sensitivity at each frequency, in radians a tick.
func (c *Closed) Curve() (omega, values []float64) {
	values = make([]float64, len(c.sensitivity))
	for f, s := range c.sensitivity {
		values[f] = cmat.Norm2(s)
	}
	return c.omega, values
}

// At returns the loop as it is seen at some of its inputs, with the others closed.
func (c *Closed) At(inputs ...int) *Closed {
	own := *c
	own.sensitivity = nil
	for _, s := range c.sensitivity {
		part := cmat.New(len(inputs), len(inputs))
		for k := range part.V {
			part.V[k] = s.At(inputs[k/part.C], inputs[k%part.C])
		}
		own.sensitivity = append(own.sensitivity, part)
	}
	return &own
}

// Bandwidth returns the frequency, in radians a tick, up to which the loop takes at least half of a load's power away.
func (c *Closed) Bandwidth() float64 {
	for f, s := range c.sensitivity {
		least := math.Inf(1)
		for j := range s.R {
			least = min(least, cmplx.Abs(s.At(j, j)))
		}
		if least > math.Sqrt(0.5) {
			return c.omega[f]
		}
	}
	return math.Pi
}
