package identify

import (
	"math"
	"math/rand/v2"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

// replayer runs the experiment again on the fitted model, for la.Lanes trials at
// once. It keeps each run's starting state, length and inputs; where a controller
// was in the loop, it lets that react to the new noise, within the actuators' limits.
type replayer struct {
	*trials
	rng      *rand.Rand
	step     la.Mat // [constant theta noise]: the next sensors from one tick's v
	x, delta la.Mat
	buffer   []float64 // v = [1; state; input; ξ] for the last few ticks
	used     int
	sums     [][la.Lanes]float64 // the upper triangle of Σ vvᵀ
}

func (t *trials) replay(rng *rand.Rand, first int) {
	r := &replayer{trials: t, rng: rng, step: la.Beside(la.Beside(t.constant, t.theta), t.noise),
		x: la.New(t.shape.States(), la.Lanes), delta: la.New(t.p, la.Lanes)}
	width := r.step.C
	ticks := max(8, 160/width) // about what the first-level cache holds
	r.buffer, r.sums = la.Fill(ticks*width*la.Lanes, 1), make([][la.Lanes]float64, width*width)
	var policy *plant.Policy
	var law *feedback.Stepper
	for i, run := range t.runs {
		if next := t.data.Runs[i].Feedback; next != policy {
			if policy, law = next, nil; policy != nil {
				law = feedback.NewStepper(policy, la.Lanes)
			}
		}
		r.run(run, law)
	}
	r.flush()

	gram, record := la.New(width, width), t.recorder()
	for lane := range min(la.Lanes, len(t.radius)-first) {
		for i := range gram.V {
			gram.V[i] = r.sums[i][lane]
		}
		if c, ok := la.CholInPlace(gram); ok {
			record(first+lane, c.U)
		} else {
			t.radius[first+lane], t.epsA[first+lane], t.epsB[first+lane] = math.Inf(1), math.Inf(1), math.Inf(1)
		}
	}
}

// broadcast writes values down the first rows of every lane.
func broadcast(m []float64, values []float64) {
	for i, v := range values {
		row := (*[la.Lanes]float64)(m[i*la.Lanes:])
		for l := 0; l < len(row)-3; l += 4 {
			row[l], row[l+1], row[l+2], row[l+3] = v, v, v, v
		}
	}
}

func (r *replayer) run(run la.Mat, law *feedback.Stepper) {
	start, n := history(r.shape), r.x.R
	if start+1 >= run.R {
		return
	}
	z := make([]float64, n+r.p)
	regressor(z, run, start, r.shape)
	broadcast(r.x.V, z[:n])
	if law != nil {
		law.X.Zero()
		law.Forget()
	}
	// This loop is hot, and so works on plain slices.
	width, sensors := r.step.C, r.x.V[:r.m*la.Lanes]
	for t := start; t+1 < run.R; t++ {
		v, recorded := r.buffer[r.used*width*la.Lanes:][:width*la.Lanes], run.V[t*run.C:][:run.C]
		copy(v[r.offset*la.Lanes:], r.x.V)
		u := v[(r.offset+n)*la.Lanes:][:r.p*la.Lanes]
		broadcast(u, recorded[r.m:])
		if law != nil {
			r.react(law, recorded, la.Mat{R: r.p, C: la.Lanes, V: u})
		}
		fillNormal(v[len(v)-len(sensors):], r.rng)
		if n > r.m {
			r.shape.Shift(r.x, la.Mat{R: r.p, C: la.Lanes, V: u})
		}
		clear(sensors)
		la.Gemm(r.m, la.Lanes, width, 1, r.step.V, width, 1, v, la.Lanes, sensors, la.Lanes)
		if r.used++; r.used*len(v) == len(r.buffer) {
			r.flush()
		}
	}
}

// react adds to u the law's answer to how far each lane's sensors are from the
// recorded ones. The law is linear, so that is all that it would have done differently.
func (r *replayer) react(law *feedback.Stepper, recorded []float64, u la.Mat) {
	for i := range r.m {
		to, was, spread := law.X.Row(i), recorded[i], r.spread[i]
		for l, y := range r.x.Row(i) {
			to[l] = (y - was) * spread
		}
	}
	out := law.Output()
	for j := range r.p {
		a, spread, delta, input := &r.data.Actuators[j], r.spread[r.m+j], r.delta.Row(j), u.Row(j)
		was := r.mean[r.m+j] + spread*recorded[r.m+j]
		for l, change := range out.Row(j) {
			if !(was+change >= a.Min && was+change <= a.Max) {
				change = a.Clip(was+change) - was
			}
			delta[l], input[l] = change, input[l]+change/spread
		}
	}
	law.Advance(r.delta)
}

func (r *replayer) flush() {
	width := r.step.C
	for i := range width {
		for j := i; j < width; j++ {
			la.LaneDots(&r.sums[i*width+j], r.buffer[i*la.Lanes:], r.buffer[j*la.Lanes:], width*la.Lanes, r.used)
		}
	}
	r.used = 0
}
