package margins

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/cmat"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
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
	// The jitter is held to this share of its bound, since the noise is only an estimate.
	jitterRoom = 0.95
)

// Bounds are what any law must keep under the objective loads, besides its certificate.
type Bounds struct {
	Omega  []float64 // the frequencies at which the peaks are bounded
	Noise  []float64 // each sensor's own; nil if the model has no W
	Jitter []float64 // the most that the noise may move each input

	sensitivity, delay, room float64
}

// Peak asks for ‖Shift·I − Factor·T‖ ≤ Bound, with T the complementary sensitivity at the plant's input.
type Peak struct {
	Shift  float64
	Factor complex128
	Bound  float64
}

// NewBounds returns those of a problem with Loads, on a grid that suits a law with so many taps.
func NewBounds(p *plant.Problem, taps int) *Bounds {
	sizes := InputSizes(p)
	deadTime := feedback.DeadTime(&p.Model, sizes)
	jitter := p.Loads.Jitter
	if jitter == nil {
		jitter = la.Col(sizes).Scale(plant.DefaultJitter).V
	}
	b := &Bounds{
		Omega:       Grid(max(frequenciesPerTick*(taps+deadTime), fewestFrequencies), lowestLoadFrequency),
		Jitter:      la.Col(jitter).Scale(jitterRoom).V,
		sensitivity: p.Loads.Sensitivity,
		delay:       max(math.Round(delayShare*float64(deadTime)), p.Loads.Delay),
		room:        mostRoom,
	}
	if p.W == nil {
		return b
	}
	b.Noise = sensorNoise(&p.Model, b.Omega)
	room := leastRoom
	for i, reach := range feedback.Reach(&p.Model, jitter, deadTime+1) {
		room = max(room, roomPerJitter*b.Noise[i]/(reach+math.SmallestNonzeroFloat32))
	}
	b.room = min(room, mostRoom)
	return b
}

// PeaksAt returns the bounds at a frequency. The first is that on the sensitivity.
func (b *Bounds) PeaksAt(omega float64) []Peak {
	sensitivity := Peak{1, 1, b.sensitivity}
	if b.delay > 1 {
		change := 2 * math.Sin(min(omega*b.delay, math.Pi)/2)
		return []Peak{sensitivity, {0, 1, min(b.sensitivity, delayGain/change)}}
	}
	return []Peak{sensitivity, {0, 1, b.sensitivity}, {delayCentre - 1, cmplx.Rect(1, -omega) - 1, delayCentre - b.room}}
}

// FoldedWeight is for a frequency above a quarter of the tick rate. There the law's answer to the plant's response at that quarter, times this, must stay below 1.
func FoldedWeight(omega float64) float64 { return foldedShare * omega / math.Pi / delayGain }

// sensorNoise estimates each sensor's own noise: the level of its spectrum, F⁻¹WF⁻*, over the upper half of the band.
// The plant is quiet there, so little else is left.
func sensorNoise(model *plant.Model, grid []float64) []float64 {
	shape, theta := feedback.LayoutOf(model), feedback.Theta(model)
	m := shape.Sensors
	w := cmat.FromReal(la.FromRows(model.W[:m]).CopyCols(0, m))
	upper := grid[slices.IndexFunc(grid, func(omega float64) bool { return omega >= math.Pi/2 }):]
	power := make([]float64, m)
	for _, omega := range upper {
		z := cmplx.Rect(1, omega)
		inverse := cmat.Inverse(shape.Response(z).Errors(theta, z).Block(0, m, 0, m))
		spectrum := cmat.New(m, m).AddMulH(cmat.Mul(inverse, w), inverse)
		for i := range power {
			power[i] += real(spectrum.At(i, i))
		}
	}
	for i := range power {
		power[i] = math.Sqrt(power[i] / float64(len(upper)))
	}
	return power
}
