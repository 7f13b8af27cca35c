package tune

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/coarseid/coarseid/identify"
	"github.com/coarseid/coarseid/internal/control/actuator"
	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/runtime"
	"github.com/coarseid/coarseid/safety"
)

const (
	// The rehearsal is repeated on this many refits, and this many of them may fail.
	rehearsedRefits, excusedRefits = 8, 1
	// A load is at most this share of the range, or on an unstable plant of the input's spread in the experiment.
	loadShare, unstableLoadShare = 0.15, 0.2
	// A scene may use this share of the room that the actuators and the sensors have, if the loop were linear.
	roomShare = 0.4
	// Only so many actuators get a load, and so many sensors a setpoint.
	mostScenes = 3
	// rehearsalStream keeps the noise apart from other uses of the seed.
	rehearsalStream = 0x4e
)

// rehearse refuses a controller that oscillates or crosses a limit, on the best-order model or on several of its refits.
func (t *tuner) rehearse(cert *safety.Certificate) *identify.Refusal {
	if a := t.Actuators[0]; a.Min >= a.Max {
		return nil // a log alone says nothing of the actuators' limits
	}
	r, err := t.newRehearsal(cert)
	if err == nil {
		err = t.rehearseAll(r, cert)
	}
	if err != nil {
		return &identify.Refusal{Reason: "in a rehearsal on the model, " + err.Error(),
			Advice: "collect more samples, so that a gentler controller can be certified; or widen the limits", MoreData: true}
	}
	return nil
}

func (t *tuner) newRehearsal(cert *safety.Certificate) (*rehearsal, error) {
	controller, err := runtime.NewController(cert, t.Actuators)
	if err != nil {
		return nil, err
	}
	controller.DropStride() // the plant here is the model, which has only whole steps
	model := &t.best.Model
	shape := feedback.LayoutOf(model)
	ticks := int(min(max(sceneTimeConstants/(1-la.Radius(cert.Poles())), shortestScene), longestScene))
	return &rehearsal{
		Goal:       t.Goal,
		controller: controller,
		bank:       actuator.NewBank(t.Actuators),
		rng:        rand.New(rand.NewPCG(t.Identify.Seed, rehearsalStream)),
		ticks:      ticks,
		stride:     t.rehearsedStride(),
		lastRun:    t.lastRun,
		shape:      shape,
		constant:   make([]float64, shape.Sensors),
		noise:      la.Root(la.FromRows(model.W[:shape.Sensors]).CopyCols(0, shape.Sensors)),
		spread:     t.best.Diagnostics.Spread,
		unstable:   feedback.Radius(model) > feedback.MarginalRadius,
		z:          make([]float64, shape.States()+shape.Inputs),
		load:       make([]float64, shape.Inputs),
		inputs:     la.New(shape.Inputs, ticks/sceneParts),
	}, nil
}

// rehearsedStride is the ticks for which the actuators must be followed in each step. One will do where time plays no part in them.
func (t *tuner) rehearsedStride() int {
	if slices.ContainsFunc(t.Actuators, func(a plant.Actuator) bool { return a.Cycle > 0 || a.Rate > 0 || a.Opposes != "" }) {
		return max(t.Stride, 1)
	}
	return 1
}

func (t *tuner) rehearseAll(r *rehearsal, cert *safety.Certificate) error {
	if _, err := r.controller.Aim(t.Sensors); err != nil {
		return err
	}
	model := &t.best.Model
	script := r.writeScript(cert)
	r.usePlant(model, feedback.Theta(model))
	if err := r.perform(script); err != nil || !r.strained && !t.hasLimits() {
		return err // far from all limits the loop is linear, and the certificate has the last word
	}
	var across *feedback.Across
	failures := 0
	for _, refit := range t.best.Refits[:min(rehearsedRefits, len(t.best.Refits))] {
		r.usePlant(model, la.FromRows(refit))
		err := r.perform(script)
		if err == nil {
			continue
		}
		if across == nil {
			across = feedback.NewAcross(&plant.Policy{Model: cert.Problem().Model, Law: *cert.Law()}, r.shape)
		}
		// A refit that is unstable even without limits is a matter for the stated risk.
		if la.Stable(across.Close(r.theta)) {
			failures++
		}
		if failures > excusedRefits {
			return err
		}
	}
	return nil
}

func (t *tuner) hasLimits() bool {
	return slices.ContainsFunc(t.Sensors, func(s plant.Sensor) bool { return s.Min != nil || s.Max != nil })
}

// script holds the loads, one for each of the first actuators, and the setpoints to step to.
type script struct {
	loads     []float64
	setpoints [][]plant.Sensor
}

func (r *rehearsal) perform(s script) error {
	clear(r.load)
	if _, err := r.controller.Aim(r.Sensors); err != nil {
		return err
	}
	r.start()
	if err := r.play("at the takeover"); err != nil {
		return err
	}
	for j, load := range s.loads {
		clear(r.load)
		r.load[j] = load
		if err := r.play("under a load"); err != nil {
			return err
		}
	}
	clear(r.load)
	for _, sensors := range s.setpoints {
		if _, err := r.controller.Aim(sensors); err != nil {
			return err
		}
		if err := r.play("after a new setpoint"); err != nil {
			return err
		}
	}
	return nil
}

// writeScript sizes each scene so that a sound controller has room for it.
func (r *rehearsal) writeScript(cert *safety.Certificate) script {
	var s script
	problem := cert.Problem()
	y, u := r.controller.Target()
	for j, a := range r.Actuators[:min(mostScenes, len(r.Actuators))] {
		size := loadShare * (a.Max - a.Min)
		if r.unstable {
			size = min(size, unstableLoadShare*r.spread[len(y)+j])
		}
		// The load is on the side where the actuator has more room to answer it.
		size = math.Copysign(min(size, roomShare*max(a.Max-u[j], u[j]-a.Min)), 2*u[j]-a.Max-a.Min)
		s.loads = append(s.loads, size*r.shareThatFits(y, linearDip(cert, j, size, r.ticks)))
	}
	r.crossPairs(cert, s.loads)
	for i, sensor := range r.Sensors {
		if !sensor.Track && sensor.Setpoint == nil || len(s.setpoints) == mostScenes {
			continue
		}
		lo, hi := sensor.Limits()
		step := math.Copysign(r.spread[i], (hi-y[i])-(y[i]-lo)) // towards the further limit
		sensors := slices.Clone(r.Sensors)
		sensors[i].Setpoint = new(y[i] + step)
		goal := feedback.Aim(problem, sensors, r.Actuators)
		share := r.shareThatFits(y, la.Sub(la.Col(goal.Y), la.Col(y)).V)
		for j, a := range r.Actuators {
			if actuator.Opponent(problem.Pairs, j) >= 0 {
				// The safe value is no limit for a pair, since the other side goes on from there.
				more := actuator.Work(&a, goal.U[j]) - actuator.Work(&a, u[j])
				share = min(share, roomShare*max(a.Max-a.Min-actuator.Work(&a, u[j]), 0)/(max(more, 0)+math.SmallestNonzeroFloat32))
				continue
			}
			share = min(share, roomShare*max(min(a.Max-u[j], u[j]-a.Min), 0)/(math.Abs(goal.U[j]-u[j])+math.SmallestNonzeroFloat64))
		}
		sensors[i].Setpoint = new(y[i] + share*step)
		s.setpoints = append(s.setpoints, sensors)
	}
	return s
}

// shareThatFits returns how much of a move, either way, keeps the sensors well inside their limits. It is at most 1.
func (r *rehearsal) shareThatFits(y, move []float64) float64 {
	share := 1.0
	for i, s := range r.Sensors {
		lo, hi := s.Limits()
		if room := roomShare * max(min(hi-y[i], y[i]-lo), 0); math.Abs(move[i]) > room {
			share = min(share, room/math.Abs(move[i]))
		}
	}
	return share
}

// linearDip returns how far a load at one input moves each sensor at most, on the controller's own model and without limits.
func linearDip(cert *safety.Certificate, input int, size float64, ticks int) []float64 {
	model := cert.Problem().Model
	law := feedback.NewStepper(&plant.Policy{Model: model, Law: *cert.Law()}, 1)
	sizes := make([]float64, law.Inputs)
	sizes[input] = size
	dip := make([]float64, law.Sensors)
	for _, errors := range feedback.Steps(&model, sizes, ticks, false) {
		for i := range dip {
			law.X.V[i] = law.Next.V[i] + errors.At(i, input)
			dip[i] = max(dip[i], math.Abs(law.X.V[i]))
		}
		law.Advance(law.Output())
	}
	return dip
}
