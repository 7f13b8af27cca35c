package tune

import (
	"context"
	"math"
	"slices"

	"github.com/coarseid/coarseid/identify"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

const (
	// Play is looked for from the first of these shares of an actuator's range, in so many doublings.
	leastPlay, playDoublings = 0.0025, 6
	// The best of those is then refined in so many steps, each half as large as the one before.
	playRefinements = 5
	// Play is believed if taking it out shrinks the sensors' errors by this factor.
	betterWithoutPlay = 1.15
)

// removePlay replaces the inputs with the positions of actuators that have backlash, if that fits far better.
// Small moves get lost in the play, so a fit to the inputs themselves finds too low a gain, and the loop
// could then be unstable in large moves. It returns the candidates for the data that it leaves.
func (t *tuner) removePlay(ctx context.Context, candidates []identify.Candidate) []identify.Candidate {
	plays, gain := t.findPlay(ctx, candidates[0])
	if gain < math.Sqrt(betterWithoutPlay) {
		return candidates
	}
	// The form of model that the play has led to may hide its true size.
	found, err := t.candidates(t.behindPlay(plays))
	if err != nil {
		return candidates
	}
	plays, _ = t.findPlay(ctx, found[0])
	data := t.behindPlay(plays)
	found, err = t.candidates(data)
	if err != nil {
		return candidates
	}
	best, err := identify.Fit(ctx, data, t.referenceOptions(found[0]))
	if err != nil || meanLog(t.best.Diagnostics.Noise)-meanLog(best.Diagnostics.Noise) < math.Log(betterWithoutPlay) {
		return candidates
	}
	for i, noise := range best.Diagnostics.Noise {
		t.playNoise = append(t.playNoise, max(t.best.Diagnostics.Noise[i]/noise, 1))
	}
	for j, play := range plays {
		if play > 0 {
			t.note("%s seems to have a backlash of ±%.2g; the model and the certificate are for its position, and a small cycle may remain", t.Actuators[j].Name, play)
		}
	}
	t.data = data
	t.best = best
	return found
}

// findPlay returns the half-width of each actuator's backlash that fits best, and the factor by which it shrinks the errors.
func (t *tuner) findPlay(ctx context.Context, form identify.Candidate) (plays []float64, gain float64) {
	options := t.quickOptions(form)
	score := func(plays []float64) float64 {
		fit, err := identify.Fit(ctx, t.behindPlay(plays), options)
		if err != nil {
			return math.Inf(1)
		}
		return meanLog(fit.Diagnostics.Noise)
	}
	plays = make([]float64, len(t.Actuators))
	without := score(plays)
	least := without
	for j, a := range t.Actuators {
		consider := func(play float64) {
			tried := slices.Clone(plays)
			tried[j] = play
			if s := score(tried); s < least {
				plays = tried
				least = s
			}
		}
		for k := range playDoublings {
			consider(math.Ldexp(leastPlay*(a.Max-a.Min), k))
		}
		for k := 1; k <= playRefinements && plays[j] > 0; k++ {
			factor, middle := math.Exp2(math.Ldexp(1, -k)), plays[j]
			consider(middle * factor)
			consider(middle / factor)
		}
	}
	return plays, math.Exp(without - least)
}

// behindPlay returns the data in steps of the model, with the positions to which the inputs drag actuators that have play.
func (t *tuner) behindPlay(plays []float64) plant.Data {
	data := t.ticks
	data.Runs = nil
	var position []float64
	for _, run := range t.ticks.Runs {
		inputs := run.U
		run.U = nil
		for _, u := range inputs {
			if position == nil {
				position = u
			}
			position = slices.Clone(position)
			for j, play := range plays {
				position[j] = min(max(position[j], u[j]-play), u[j]+play)
			}
			run.U = append(run.U, position)
		}
		data.Runs = append(data.Runs, run)
	}
	return identify.Decimate(data, t.Stride)
}

// withPlayNoise counts the play as noise, since the running loop will meet it.
func (t *tuner) withPlayNoise(e *identify.Estimate) *identify.Estimate {
	if t.playNoise == nil {
		return e
	}
	factors := la.Fill(len(e.Model.W), 1)
	copy(factors, t.playNoise)
	noisy := *e
	noisy.Model.W = la.FromRows(e.Model.W).Rescale(factors, factors).Rows()
	return &noisy
}

func meanLog(values []float64) float64 {
	sum := 0.0
	for _, v := range values {
		sum += math.Log(v)
	}
	return sum / float64(len(values))
}
