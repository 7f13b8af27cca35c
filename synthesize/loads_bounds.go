package synthesize

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/coarseid/coarseid/internal/control/layout"
	"github.com/coarseid/coarseid/internal/control/margins"
	"github.com/coarseid/coarseid/internal/numeric/cmat"
	"github.com/coarseid/coarseid/internal/numeric/interior"
	"github.com/coarseid/coarseid/internal/numeric/la"
)

// frequency holds what the model does at one frequency, whatever the law.
type frequency struct {
	omega     float64
	regressor layout.Response
	errors    cmat.Mat // e from [y; u], which is [F −H]
	set       cmat.Mat // D·regressor from [y; u]
	load      cmat.Mat // H: e from a load of each input's size
}

func (l *loadDesign) frequencies() []frequency {
	m, set := l.shape.Sensors, la.FromRows(l.D)
	var spectrum []frequency
	for _, omega := range l.bounds.Omega {
		z := cmplx.Rect(1, omega)
		f := frequency{omega: omega, regressor: l.shape.Response(z)}
		f.errors = f.regressor.Errors(l.theta, z)
		f.set = f.regressor.Through(set)
		f.load = f.errors.Block(0, m, m, f.errors.C).Scale(-1).Rescale(nil, l.sizes)
		spectrum = append(spectrum, f)
	}
	return spectrum
}

// newProgram returns the bounds on peaks around the gain k, each scaled to 1.
func (l *loadDesign) newProgram(k la.Mat, gain float64) *loadProgram {
	m, p := l.shape.Sensors, l.shape.Inputs
	program := &loadProgram{Program: interior.New(l.taps, p, m, l.bounds.Omega), k: k, gain: gain,
		certificate: &interior.Group{Level: 1, Elastic: true}, margins: &interior.Group{Level: 1, Elastic: true}}
	program.Groups = []*interior.Group{program.certificate, program.margins}
	quarter := l.spectrum[slices.IndexFunc(l.spectrum, func(f frequency) bool { return f.omega >= math.Pi/2 })]
	folded := cmat.Mul(cmat.Inverse(quarter.errors.Block(0, m, 0, m)), quarter.load)
	for i, f := range l.spectrum {
		// With v = Q e, the loop is [F −H; −K_y I − K_u]·[y; u] = [e; v].
		law := f.regressor.Through(k).Scale(-1)
		for j := range p {
			law.V[j*law.C+m+j]++
		}
		closed := cmat.Inverse(cmat.Stack(f.errors, law))
		if l.E != nil {
			e := cmat.FromReal(la.FromRows(l.E[:m]))
			set := cmat.Mul(f.set, closed).Scale(complex(1/gain, 0))
			program.certificate.AddPeak(i, cmat.Mul(set.Block(0, set.R, 0, m), e), set.Block(0, set.R, m, m+p), e)
		}

		// The law answers a load by −T times it, and the plant is left with S = I − T.
		inputs := closed.Block(m, m+p, 0, m+p).Rescale(la.Recip(l.sizes), nil)
		answer, byTaps := cmat.Mul(inputs.Block(0, p, 0, m), f.load), inputs.Block(0, p, m, m+p)
		addBound := func(peak margins.Peak) {
			factor := peak.Factor / complex(peak.Bound, 0)
			program.margins.AddPeak(i, answer.Clone().Scale(factor).Shift(complex(peak.Shift/peak.Bound, 0)), byTaps.Clone().Scale(factor), f.load)
		}
		peaks := l.bounds.PeaksAt(f.omega)
		addBound(peaks[0])
		if f.omega > quarter.omega {
			errors := cmat.Mul(f.errors.Block(0, m, 0, m), folded).Scale(complex(margins.FoldedWeight(f.omega), 0))
			program.margins.AddPeak(i, cmat.Mul(inputs.Block(0, p, 0, m), errors), byTaps, errors)
		}
		for _, peak := range peaks[1:] {
			addBound(peak)
		}
	}
	return program
}
