package process

import "slices"

// Every plant that settles has done so after this many scenes' time.
const settlingWindows = 4

// body is the state of a plant, which Euler's method moves on.
type body struct {
	*design
	x, before []float64 // now, and a tick ago
	dx        []float64
	h         float64 // a substep, in the design's unit of time
	load      float64 // 1 while the load acts, and else 0
	pipes     []pipe
}

func newBody(d *design, x []float64) *body {
	b := &body{design: d, x: slices.Clone(x), before: slices.Clone(x), dx: make([]float64, len(x))}
	b.h = d.tick / d.timeUnit / float64(d.substeps)
	for _, content := range d.pipes {
		b.pipes = append(b.pipes, pipe{parcels: []parcel{{value: content}}})
	}
	return b
}

// coldBody returns the plant as a user finds it.
func coldBody(d *design) *body { return newBody(d, d.start) }

// settledBody returns the plant at rest under its nominal input.
func settledBody(d *design) *body {
	if d.rest != nil {
		return newBody(d, d.rest)
	}
	b := coldBody(d)
	u := d.nominalInput()
	for range settlingWindows * d.window {
		b.advance(u)
	}
	return b
}

// advance lets an input act for one tick.
func (b *body) advance(u []float64) {
	copy(b.before, b.x)
	for range b.substeps {
		b.rates(b, b.dx, b.x, u)
		for i, rate := range b.dx {
			b.x[i] += b.h * rate
		}
		if b.nonNegative {
			b.x[0] = max(b.x[0], 0)
		}
	}
}

func (b *body) outputs() []float64 {
	y := make([]float64, len(b.sensors))
	b.design.outputs(y, b.x)
	return y
}

// carried feeds pipe i for a substep, and returns what leaves it.
func (b *body) carried(i int, value, flow, volume float64) float64 {
	return b.pipes[i].pass(value, flow*b.h, volume)
}

// delayed is carried for a fixed dead time.
func (b *body) delayed(i int, value, time float64) float64 { return b.carried(i, value, 1, time) }
