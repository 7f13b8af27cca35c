package tune

import (
	"context"
	"math"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/synthesize"
)

const (
	// After a failed rehearsal the design is repeated at most this often. Each time it
	// keeps this share of the jitter, and of what the sensitivity exceeds 1 by.
	gentlerDesigns, gentlerShare = 2, 0.5
	// An actuator's default jitter may shake a tracked sensor by this share of its range.
	shakenShare = 0.004
	// That counts for this many steps, after which the feedback has answered.
	shakenSteps = 40
)

// loadGoal restates the goal for a problem, or is nil under the paper's objective.
func (g Goal) loadGoal() *plant.Loads {
	if g.Sensitivity == 0 {
		return nil
	}
	loads := &plant.Loads{Sensitivity: g.Sensitivity}
	for _, a := range g.Actuators {
		if a.Min >= a.Max {
			return &plant.Loads{Sensitivity: g.Sensitivity}
		}
		loads.Ranges = append(loads.Ranges, a.Max-a.Min)
		loads.Jitter = append(loads.Jitter, a.JitterBound())
	}
	return loads
}

// designForLoads solves a problem with Loads, and again more gently while the result fails its rehearsal.
func (t *tuner) designForLoads(ctx context.Context, fitted *Fitted) (design, error) {
	if t.SelfSized {
		fitted.Loads.Delay = t.spareDelay(fitted.Loads.Ranges)
	}
	t.SpareSensors(&fitted.Model, fitted.Loads.Jitter)
	problem := fitted.Problem
	for attempt := 0; ; attempt++ {
		result, err := synthesize.Solve(ctx, &problem, t.Synthesize)
		if err != nil || result.Certificate == nil {
			return design{result: result, fitted: fitted}, err
		}
		d := t.judged(ctx, result, fitted)
		if !d.certified() {
			return d, nil
		}
		d.gentled = attempt > 0
		if refusal := t.checkEnough(d); refusal != nil {
			return design{result: infeasible(refusal, result.Options), fitted: fitted}, nil
		}
		refusal := t.rehearse(result.Certificate)
		if refusal == nil {
			if attempt > 0 {
				t.note("the first design failed its rehearsal, so this one is gentler, with a sensitivity of %.3g", problem.Loads.Sensitivity)
			}
			return d, nil
		}
		// A design whose margins had to yield is as gentle as its certificate allows.
		if attempt == gentlerDesigns || result.Advice != "" {
			return design{result: infeasible(refusal, result.Options), fitted: fitted}, nil
		}
		problem.Loads = gentler(problem.Loads)
	}
}

// SpareSensors lowers the default jitter of an actuator that is so strong that this would shake a tracked sensor.
func (g Goal) SpareSensors(model *plant.Model, jitter []float64) {
	if feedback.Radius(model) > feedback.MarginalRadius {
		return
	}
	steps := feedback.Steps(model, la.Fill(len(g.Actuators), 1), shakenSteps, true)
	for j := range jitter {
		for i, s := range g.Sensors {
			shaken := 0.0 // by white noise of size 1 in the input
			for k := range shakenSteps {
				shaken = math.Hypot(shaken, steps[k+1].At(i, j)-steps[k].At(i, j))
			}
			if lo, hi := s.Limits(); s.Track && g.Actuators[j].Jitter == 0 {
				jitter[j] = min(jitter[j], shakenShare*(hi-lo)/shaken)
			}
		}
	}
}

func gentler(l *plant.Loads) *plant.Loads {
	return &plant.Loads{
		Sensitivity: max(1+gentlerShare*(l.Sensitivity-1), plant.MinSensitivity),
		Ranges:      l.Ranges,
		Delay:       l.Delay,
		Jitter:      la.Col(l.Jitter).Scale(gentlerShare).V,
	}
}
