package process

import (
	"hash/fnv"
	"math"
	"math/rand/v2"
	"strconv"
)

const (
	// The nominal input moves by at most this share of its range, which changes a curved plant's gain but not its kind.
	inputShift = 0.12
	// A setpoint stays this share of the usable range from its ends, so that there is room for steps.
	endClearance = 1.0 / 8
	// It moves by at most this share of the usable range, so that a steep plant stays on its slope.
	setpointShift = 1.0 / 6
	// After so many draws that do not fit, the operating point stays.
	mostDraws = 20
)

// paces are the factors on the tick that different users might choose.
var paces = []float64{0.5, 0.75, 1, 1.25}

// vary draws the tick, the noise and, for a single loop that settles, the operating point. Seed 1 changes nothing.
func (d *design) vary(seed uint64) {
	if seed == 1 {
		return
	}
	name := fnv.New64a()
	name.Write([]byte(d.name))
	rng := rand.New(rand.NewPCG(seed, name.Sum64()))
	pace := paces[rng.IntN(len(paces))]
	d.tick *= pace
	d.window = int(float64(d.window) / pace)
	d.bumpTicks = int(float64(d.bumpTicks) / pace)
	louder := math.Exp2(eitherWay(rng))
	for i := range d.sensors {
		d.sensors[i].noise *= louder
	}
	if len(d.actuators) == 1 && d.rest == nil {
		d.moveOperatingPoint(rng)
	}
}

func (d *design) moveOperatingPoint(rng *rand.Rand) {
	a := &d.actuators[0]
	written := a.nominal
	span := d.usable.width()
	inner := interval{d.usable.low + endClearance*span, d.usable.high - endClearance*span}
	for range mostDraws {
		a.nominal = written + inputShift*eitherWay(rng)*a.limits.width()
		there := settledBody(d).outputs()[0]
		near := math.Abs(there-d.home()) < setpointShift*span
		if a.limits.holds(a.nominal) && inner.holds(there) && near {
			d.sensors[0].setpoint = fourDigits(there)
			return
		}
	}
	a.nominal = written
}

// eitherWay draws evenly between -1 and 1.
func eitherWay(rng *rand.Rand) float64 { return 2*rng.Float64() - 1 }

func fourDigits(v float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'g', 4, 64), 64) // It has just been formatted.
	return rounded
}
