package identify

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"sync"
)

// The bootstrap spends most of its time drawing normals, and math/rand takes an
// interface call for each. This is Marsaglia and Tsang's ziggurat, a slice at a time.
const (
	layers    = 1024
	tailStart = 4.038849846109505 // where the layers' equal areas close at the top
)

// These are the constants of the wyrand generator.
const (
	wyIncrement = 0xa0761d6478bd642f
	wyMix       = 0xe7037ed1a0b428db
)

func bell(x float64) float64 { return math.Exp(-x * x / 2) }

// edges holds each layer's half width, from the base, which stands for the tail too, up to 0.
var edges = sync.OnceValue(func() *[layers + 1]float64 {
	area := tailStart*bell(tailStart) + math.Sqrt(math.Pi/2)*math.Erfc(tailStart/math.Sqrt2)
	x := [layers + 1]float64{area / bell(tailStart), tailStart}
	for i := 2; i < layers; i++ {
		x[i] = math.Sqrt(-2 * math.Log(area/x[i-1]+bell(x[i-1])))
	}
	return &x
})

// fillNormal fills v with standard normal draws, from a wyrand stream that rng seeds.
func fillNormal(v []float64, rng *rand.Rand) {
	x := edges()
	state := rng.Uint64()
	for i := range v {
		state += wyIncrement
		hi, lo := bits.Mul64(state, state^wyMix)
		// The low bits choose the layer, and the high 53 a share of its width, from −1 to 1.
		random := hi ^ lo
		layer := random % layers
		share := float64(int64(random)>>11) * 0x1p-52
		v[i] = share * x[layer]
		if math.Abs(v[i]) >= x[layer+1] {
			v[i] = pastTheEdge(v[i], x[layer], x[layer+1], rng)
		}
	}
}

// pastTheEdge settles a draw that lies beyond the layer above its own.
func pastTheEdge(v, outer, inner float64, rng *rand.Rand) float64 {
	if inner == tailStart {
		return math.Copysign(drawTail(rng), v)
	}
	if bell(outer)+rng.Float64()*(bell(inner)-bell(outer)) < bell(v) {
		return v
	}
	return rng.NormFloat64()
}

// drawTail draws from the normal law beyond tailStart, by Marsaglia's rejection method.
func drawTail(rng *rand.Rand) float64 {
	for {
		t := rng.ExpFloat64() / tailStart
		height := rng.ExpFloat64()
		if 2*height > t*t {
			return tailStart + t
		}
	}
}
