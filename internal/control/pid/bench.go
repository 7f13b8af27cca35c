package pid

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/control/layout"
	"github.com/coarseid/coarseid/internal/control/margins"
	"github.com/coarseid/coarseid/internal/numeric/cmat"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
	"github.com/coarseid/coarseid/plant"
)

// The small-gain bound is held to this, as that of the daemon's own law is where it can be.
const preferredGain = 0.9

// bench measures PIDs against the bounds of a problem with Loads.
type bench struct {
	problem *plant.Problem
	form    Form
	step    float64 // of the model, in seconds
	shape   layout.Layout
	theta   la.Mat
	held    []int
	sizes   []float64 // of the inputs
	bounds  *margins.Bounds
	own     []frequency
	best    *plant.Model // nil if the problem's own model is the best-order one
	other   []frequency  // of that
	quarter cmat.Mat     // the plant at a quarter of the step rate
}

// frequency holds what a model does at one frequency, with each input in units of its size. With [F −H] its errors, the plant is G = F⁻¹H.
type frequency struct {
	omega float64
	z     complex128
	plant cmat.Mat
	det   complex128 // of F
	peaks []margins.Peak

	// An error of the set's own shape gives y = stray·w + G·u, and the set's D sees seen·w + seenInput·u of that.
	stray, seen, seenInput cmat.Mat
}

func newBench(p *plant.Problem, best *plant.Model, form Form) *bench {
	b := &bench{problem: p, form: form, step: Step(&p.Model), held: heldSensors(&p.Model), sizes: p.Loads.Ranges, bounds: margins.NewBounds(p, 0), best: best}
	b.shape, b.theta = feedback.Untracked(&p.Model)
	b.own = b.spectrumOf(&p.Model, p.E != nil)
	if best != nil {
		b.other = b.spectrumOf(best, false)
	}
	b.quarter = b.own[slices.IndexFunc(b.own, func(f frequency) bool { return f.omega >= math.Pi/2 })].plant
	return b
}

func (b *bench) spectrumOf(model *plant.Model, withSet bool) (spectrum []frequency) {
	shape, theta := feedback.LayoutOf(model), feedback.Theta(model)
	m, signals := shape.Sensors, shape.Sensors+shape.Inputs
	for _, omega := range b.bounds.Omega {
		f := frequency{omega: omega, z: cmplx.Rect(1, omega), peaks: b.bounds.PeaksAt(omega)}
		regressor := shape.Response(f.z)
		errors := regressor.Errors(theta, f.z)
		inverse := cmat.Eye(m)
		f.det = cmat.SolveInPlace(errors.Block(0, m, 0, m), inverse)
		f.plant = cmat.Mul(inverse, errors.Block(0, m, m, signals)).Scale(-1).Rescale(nil, b.sizes)
		if withSet {
			set := regressor.Through(la.FromRows(model.D))
			ofSensors := set.Block(0, set.R, 0, m)
			f.stray = cmat.Mul(inverse, cmat.FromReal(la.FromRows(model.E[:m])))
			f.seen = cmat.Mul(ofSensors, f.stray)
			f.seenInput = set.Block(0, set.R, m, signals).Rescale(nil, b.sizes).AddMul(ofSensors, f.plant)
		}
		spectrum = append(spectrum, f)
	}
	return spectrum
}

// levels are a loop's figures over their bounds.
type levels struct {
	stable                bool
	margins, gain, jitter float64
}

// excess sums the shares by which they pass those.
func (l levels) excess() float64 {
	return max(l.margins-1, 0) + max(l.gain-1, 0) + max(l.jitter-1, 0)
}

func (b *bench) lawsOf(loops []Loop) (laws []stepLaw) {
	for _, l := range loops {
		laws = append(laws, b.form.over(l, b.step))
	}
	return laws
}

// measure holds the loops against every bound on the problem's model, and against the sensitivity's on the best-order one.
func (b *bench) measure(loops []Loop) levels {
	laws := b.lawsOf(loops)
	var found levels
	variances, before := make([]float64, len(b.sizes)), 0.0
	found.stable = b.sweep(b.own, loops, laws, func(f *frequency, answer, complement cmat.Mat) {
		for _, peak := range f.peaks {
			found.margins = raised(found.margins, complement.Clone().Scale(-peak.Factor).Shift(complex(peak.Shift, 0)), peak.Bound)
		}
		if f.omega > math.Pi/2 {
			found.margins = raised(found.margins, cmat.Mul(answer, b.quarter), 1/margins.FoldedWeight(f.omega))
		}
		if f.seen.R > 0 {
			found.gain = raised(found.gain, f.seen.Clone().AddMul(f.seenInput, cmat.Mul(answer, f.stray).Scale(-1)), preferredGain)
		}
		for j := range variances {
			for i, noise := range b.bounds.Noise {
				variances[j] += scalar.Square(cmplx.Abs(answer.At(j, i))*noise*b.sizes[j]) * (f.omega - before) / math.Pi
			}
		}
		before = f.omega
	})
	for k, l := range loops {
		found.jitter = max(found.jitter, math.Sqrt(variances[l.Input]+b.quickVariance(l, &laws[k]))/b.bounds.Jitter[l.Input])
	}
	if b.other != nil && found.stable {
		found.stable = b.sweep(b.other, loops, laws, func(f *frequency, _, complement cmat.Mat) {
			found.margins = raised(found.margins, complement.Scale(-1).Shift(1), f.peaks[0].Bound)
		})
	}
	return found
}

// quickVariance is the part of a PID's jitter that a step's mean hides. A single reading is noisier than that mean, and no feedback answers it so soon.
func (b *bench) quickVariance(l Loop, overStep *stepLaw) float64 {
	if b.bounds.Noise == nil {
		return 0
	}
	own := b.form.over(l, b.form.Period)
	readings := float64(max(b.problem.Stride, 1))
	return scalar.Square(b.bounds.Noise[l.Sensor]) * max(readings*own.noiseGain()-overStep.noiseGain(), 0)
}

// sweep shows each frequency's SC and T = SCG, where S = (I + CG)⁻¹. It reports whether the loop is stable, by Nyquist's criterion.
func (b *bench) sweep(spectrum []frequency, loops []Loop, laws []stepLaw, show func(f *frequency, answer, complement cmat.Mat)) bool {
	inputs := len(b.sizes)
	answer, system, complement := cmat.New(inputs, b.shape.Sensors), cmat.New(inputs, inputs), cmat.New(inputs, inputs)
	last, phase := complex(1, 0), 0.0
	for k := range spectrum {
		f := &spectrum[k]
		answer.Zero()
		characteristic := f.det
		for n, l := range loops {
			answer.V[l.Input*answer.C+l.Sensor] = laws[n].response(f.z) / complex(b.sizes[l.Input], 0)
			characteristic *= 1 - 1/f.z
		}
		characteristic *= cmat.SolveInPlace(system.Zero().AddMul(answer, f.plant).Shift(1), answer)
		phase += cmplx.Phase(characteristic / last)
		last = characteristic
		show(f, answer, complement.Zero().AddMul(answer, f.plant))
	}
	return math.Abs(phase) < math.Pi/2
}

// raised returns the larger of a level and a matrix's norm over its bound.
func raised(level float64, m cmat.Mat, bound float64) float64 {
	if m.Norm() < level*bound { // The Frobenius norm is no smaller, and costs far less.
		return level
	}
	return max(level, cmat.Norm2(m)/bound)
}
