package synthesize

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/control/layout"
	"github.com/coarseid/coarseid/internal/control/margins"
	"github.com/coarseid/coarseid/internal/numeric/cmat"
	"github.com/coarseid/coarseid/internal/numeric/interior"
	"github.com/coarseid/coarseid/internal/numeric/la"
)

const (
	// The grid has this many frequencies for each tap and each tick of dead time, and at least fewestFrequencies.
	frequenciesPerTick, fewestFrequencies = 4, 160
	lowestLoadFrequency                   = 3e-4 // radians a tick

	// The loop must bear a further delay τ of this share of the dead time, and of at least a tick.
	delayShare = 0.25
	// That multiplies its return difference by 1 + T·(exp(−iωτ) − 1). The loop stays stable at every delay up
	// to τ if the second term is below this in size.
	delayGain = 0.8
	// For a single tick it is enough that the factor lies in a disc to the right of 0, with this centre.
	// A part of a tick then lies between 1 and that factor, and so in the disc too.
	delayCentre = 2
	// The nearer it comes to 0, the more the delayed loop rings with the sensors' noise. So the room that it
	// leaves is this share of the jitter that a deadbeat law would use of its bound, within these bounds.
	roomPerJitter, leastRoom, mostRoom = 0.12, 0.05, 0.2
	// Sampling folds the plant's response back at half the tick rate, where the two parts may cancel. A part of a tick
	// more of delay undoes that. So the loop must bear a gain there of this share of that at a quarter of the tick rate.
	foldedShare = 0.5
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
	for _, omega := range margins.Grid(max(frequenciesPerTick*(l.taps+l.deadTime), fewestFrequencies), lowestLoadFrequency) {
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
	omega := make([]float64, len(l.spectrum))
	for i, f := range l.spectrum {
		omega[i] = f.omega
	}
	program := &loadProgram{Program: interior.New(l.taps, p, m, omega), k: k, gain: gain,
		certificate: &interior.Group{Level: 1, Elastic: true}, margins: &interior.Group{Level: 1, Elastic: true}}
	program.Groups = []*interior.Group{program.certificate, program.margins}
	delay, room := max(math.Round(delayShare*float64(l.deadTime)), l.Loads.Delay), l.delayRoom()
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
		// addBound bounds ‖shift·I + factor·(−T)‖.
		addBound := func(shift float64, factor complex128, bound float64) {
			factor /= complex(bound, 0)
			program.margins.AddPeak(i, answer.Clone().Scale(factor).Shift(complex(shift/bound, 0)), byTaps.Clone().Scale(factor), f.load)
		}
		addBound(1, 1, l.Loads.Sensitivity)
		if f.omega > quarter.omega {
			errors := cmat.Mul(f.errors.Block(0, m, 0, m), folded).Scale(complex(foldedShare*f.omega/math.Pi/delayGain, 0))
			program.margins.AddPeak(i, cmat.Mul(inputs.Block(0, p, 0, m), errors), byTaps, errors)
		}
		if delay > 1 {
			change := 2 * math.Sin(min(f.omega*delay, math.Pi)/2)
			addBound(0, 1, min(l.Loads.Sensitivity, delayGain/change))
		} else {
			addBound(0, 1, l.Loads.Sensitivity)
			addBound(delayCentre-1, cmplx.Rect(1, -f.omega)-1, delayCentre-room)
		}
	}
	return program
}

func (l *loadDesign) delayRoom() float64 {
	if l.W == nil {
		return mostRoom
	}
	room := leastRoom
	reach := feedback.Reach(&l.Model, jitterBounds(l.Problem), l.deadTime+1)
	for i, noise := range l.sensorNoise() {
		room = max(room, roomPerJitter*noise/(reach[i]+tiny))
	}
	return min(room, mostRoom)
}

// sensorNoise estimates each sensor's own noise: the level of its spectrum, F⁻¹WF⁻*, over the upper half of the band.
// The plant is quiet there, so little else is left.
func (l *loadDesign) sensorNoise() []float64 {
	m := l.shape.Sensors
	w := cmat.FromReal(la.FromRows(l.W[:m]).CopyCols(0, m))
	power, count := make([]float64, m), 0.0
	for _, f := range l.spectrum {
		if f.omega < math.Pi/2 {
			continue
		}
		inverse := cmat.Inverse(f.errors.Block(0, m, 0, m))
		spectrum := cmat.New(m, m).AddMulH(cmat.Mul(inverse, w), inverse)
		for i := range power {
			power[i] += real(spectrum.At(i, i))
		}
		count++
	}
	for i := range power {
		power[i] = math.Sqrt(power[i] / count)
	}
	return power
}
