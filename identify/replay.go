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
	rng        *rand.Rand
	regressors *regressors
	z          []float64 // the regressor at the start of a run
	step       la.Mat    // [constant theta noise], which gives the next sensors from one tick's v
	x          la.Mat    // the state, with a column for each lane
	deltaU     la.Mat    // what the controller added to the recorded input
	gram       laneGram  // of v = [1; state; input; ξ]
}

const (
	// bufferRows rows of lanes are about what the first-level cache holds.
	bufferRows = 160
	// minBufferTicks keeps the sums efficient where one tick has many rows.
	minBufferTicks = 8
)

func (t *trials) newReplayer(rng *rand.Rand) *replayer {
	step := la.Beside(la.Beside(t.constant, t.theta), t.noise)
	return &replayer{
		trials:     t,
		rng:        rng,
		regressors: newRegressors(t.shape),
		z:          make([]float64, t.theta.C),
		step:       step,
		x:          la.New(t.shape.States(), la.Lanes),
		deltaU:     la.New(t.p, la.Lanes),
		gram:       newLaneGram(step.C, max(minBufferTicks, bufferRows/step.C)),
	}
}

// replay runs a batch of trials, each of which repeats the whole experiment.
func (t *trials) replay(rng *rand.Rand, first int) {
	r := t.newReplayer(rng)
	if t.data.Stop != nil && t.data.Runs[0].Feedback == nil {
		r.replayStopped()
	} else {
		r.replayRuns(r.run)
	}
	r.gram.flush()

	scorer := t.newScorer()
	for lane := range min(la.Lanes, len(t.radius)-first) {
		trial := first + lane
		factor, ok := r.gram.factor(lane)
		if ok {
			scorer.record(trial, factor.U)
		} else {
			t.radius[trial] = math.Inf(1)
			t.epsA[trial] = math.Inf(1)
			t.epsB[trial] = math.Inf(1)
		}
	}
}

// replayRuns passes each run to replay, with a stepper for the law that was in its loop, or nil.
func (s *series) replayRuns(replay func(run la.Mat, law *feedback.Stepper)) {
	var policy *plant.Policy
	var law *feedback.Stepper
	for i, run := range s.runs {
		if next := s.data.Runs[i].Feedback; next != policy {
			policy = next
			law = laneStepper(policy)
		}
		if law != nil {
			law.X.Zero()
			law.Forget()
		}
		replay(run, law)
	}
}

// laneStepper returns nil in open loop.
func laneStepper(policy *plant.Policy) *feedback.Stepper {
	if policy == nil {
		return nil
	}
	return feedback.NewStepper(policy, la.Lanes)
}

// run replays one run. The law is nil in open loop.
func (r *replayer) run(run la.Mat, law *feedback.Stepper) {
	start := r.shape.History()
	if usableIn(run, start) == 0 {
		return
	}
	n := r.x.R
	r.regressors.write(r.z, run, start)
	broadcast(r.x.V, r.z[:n])
	for t := start; t+1 < run.R; t++ {
		r.tick(run.Row(t), law)
	}
}

// tick replays one recorded sample. It is hot, and so works on plain slices.
func (r *replayer) tick(recorded []float64, law *feedback.Stepper) {
	n, width := r.x.R, r.step.C
	sensors := r.x.V[:r.m*la.Lanes]
	v := r.gram.next()
	copy(v[r.offset*la.Lanes:], r.x.V)
	u := v[(r.offset+n)*la.Lanes:][:r.p*la.Lanes]
	broadcast(u, recorded[r.m:])
	if law != nil {
		r.react(law, r.x, recorded, la.Mat{R: r.p, C: la.Lanes, V: u}, r.deltaU)
	}
	fillNormal(v[len(v)-len(sensors):], r.rng)
	if n > r.m {
		r.shape.Shift(r.x, la.Mat{R: r.p, C: la.Lanes, V: u})
	}
	clear(sensors)
	la.Gemm(r.m, la.Lanes, width, 1, r.step.V, width, 1, v, la.Lanes, sensors, la.Lanes)
	r.gram.add()
}

// react adds to u the law's answer to how far each lane's sensors are from the
// recorded ones. The law is linear, so that is all that it would have done differently.
func (s *series) react(law *feedback.Stepper, x la.Mat, recorded []float64, u, deltaU la.Mat) {
	for i := range s.m {
		deviation := law.X.Row(i)
		was := recorded[i]
		spread := s.spread[i]
		for l, y := range x.Row(i) {
			deviation[l] = (y - was) * spread
		}
	}
	out := law.Output()
	for j := range s.p {
		a := &s.data.Actuators[j]
		spread := s.spread[s.m+j]
		delta := deltaU.Row(j)
		input := u.Row(j)
		was := s.mean[s.m+j] + spread*recorded[s.m+j]
		for l, change := range out.Row(j) {
			if !(was+change >= a.Min && was+change <= a.Max) {
				change = a.Clip(was+change) - was
			}
			delta[l] = change
			input[l] += change / spread
		}
	}
	law.Advance(deltaU)
}
