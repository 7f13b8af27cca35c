package safety

import (
	"math"

	"github.com/coarseid/coarseid/plant"
)

const (
	// spikeRun doubted readings in a row are a fault and no longer a spike.
	spikeRun = 3
	// Without a model, a step is doubted if it dwarfs the recent ones. A sensor with a
	// range must also cross a good part of it, and so needs a smaller ratio.
	rangedRatio, rangeShare, unrangedRatio = 8, 0.25, 100
	stepMemory                             = 0.995 // what remains each tick of the largest recent step
)

// jumps tells error codes and glitches from real moves.
//
// A reading far from the expected one is held back for a tick. If the next is far
// off too, but alive and not absurd, the plant really moved.
type jumps struct {
	sensors       []plant.Sensor
	last, doubted []float64
	step          []float64
	seen, run     int
	waited        bool // for a second reading after a break
	moving        bool // a real move was accepted, and the model has not caught up
}

func newJumps(sensors []plant.Sensor) jumps {
	n := len(sensors)
	return jumps{sensors: sensors, last: make([]float64, n), doubted: make([]float64, n), step: make([]float64, n)}
}

// leaps reports whether a reading is far from the last, judged without a model.
func (j *jumps) leaps(i int, x float64) bool {
	step := math.Abs(x - j.last[i])
	if lo, hi := j.sensors[i].Limits(); !math.IsInf(hi-lo, 0) {
		return j.seen > 0 && step > max(rangedRatio*j.step[i], rangeShare*(hi-lo))
	}
	return j.seen > 5 && j.step[i] > 0 && step > unrangedRatio*j.step[i]
}

// unconfirmed holds back the first reading after a start, a reboot or a silence if it is
// far off, since that is when sensors send error codes. The second is believed.
func (j *jumps) unconfirmed(readings []float64) bool {
	for i, x := range readings {
		if lo, hi := j.sensors[i].Limits(); !j.waited && (x < lo || x > hi || j.leaps(i, x)) {
			j.waited = true
			return true
		}
	}
	return false
}

// doubt returns the index of a sensor whose reading is not to be believed, or −1.
func (j *jumps) doubt(o Observation, f *forecast) int {
	if o.Gap == 0 || j.seen == 0 {
		return -1
	}
	far := false
	for i, x := range o.X {
		lo, hi := j.sensors[i].Limits()
		var odd, absurd bool
		if f == nil {
			odd = j.leaps(i, x)
			absurd = odd && !math.IsInf(hi-lo, 0) && (x < lo || x > hi)
		} else {
			miss := math.Abs(x - f.x[i] - f.bias[i])
			odd = miss > f.gate[i]
			absurd = odd && miss > min(rangeShare*(hi-lo), f.absurd[i])
		}
		far = far || odd
		if absurd || odd && !j.moving && (j.run == 0 || x == j.doubted[i]) {
			j.run++
			copy(j.doubted, o.X)
			return i
		}
	}
	j.moving = far
	return -1
}

func (j *jumps) accept(o Observation) {
	for i, x := range o.X {
		if j.seen > 0 && o.Gap > 0 {
			j.step[i] = max(stepMemory*j.step[i], math.Abs(x-j.last[i]))
		}
		j.last[i] = x
	}
	j.seen, j.run, j.waited = j.seen+1, 0, false
}
