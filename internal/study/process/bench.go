package process

import (
	"math"
	"math/rand/v2"
	"slices"
)

// Trace has a row for each tick: the input that acted during it, and the sensors' true values at its end.
// The inputs are in the plant's own order, however the config lists them.
type Trace struct{ Y, U [][]float64 }

// last returns the latest ticks.
func (t Trace) last(ticks int) Trace {
	from := len(t.Y) - ticks
	return Trace{t.Y[from:], t.U[from:]}
}

// bench is a plant with its instruments and a recorder. Its body may be exchanged for a fresh one.
type bench struct {
	*body
	trace Trace
	held  bool // Inputs have no effect.
	rng   *rand.Rand
}

func newBench(b *body, seed uint64) *bench {
	const noiseStream = 0xb
	return &bench{body: b, rng: rand.New(rand.NewPCG(seed, noiseStream))}
}

func (b *bench) step(u []float64) {
	if !b.held {
		b.advance(u)
	}
	b.trace.Y = append(b.trace.Y, b.outputs())
	b.trace.U = append(b.trace.U, slices.Clone(u))
}

// read returns what the sensors say.
func (b *bench) read() []float64 {
	if b.encoder != nil {
		return []float64{b.encoder(b.x, b.before, b.tick)}
	}
	y := b.outputs()
	for i, s := range b.sensors {
		y[i] += s.noise * b.rng.NormFloat64()
		if s.quantum > 0 {
			y[i] = s.quantum * math.Round(y[i]/s.quantum)
		}
	}
	return y
}

// replaceBody puts the plant where a user finds it, or else at its operating point. The load is off.
func (b *bench) replaceBody(cold bool) {
	if cold {
		b.body = coldBody(b.design)
	} else {
		b.body = settledBody(b.design)
	}
}
