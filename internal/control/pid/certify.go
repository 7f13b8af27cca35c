package pid

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/control/layout"
	"github.com/coarseid/coarseid/internal/control/margins"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/safety"
	"github.com/coarseid/coarseid/synthesize"
)

// certified proves the loops as any other law is proved, trusting nothing from the search.
func (b *bench) certified(ctx context.Context, loops []Loop) (*Design, error) {
	laws := b.lawsOf(loops)
	shape := b.shapeFor(loops, laws)
	problem, law := b.problemIn(shape), gainOf(shape, len(b.shape.Filters), loops, laws)
	cert, err := safety.Certify(ctx, problem, law)
	if err != nil {
		return nil, err
	}
	if b.best != nil {
		across := margins.New(&plant.Policy{Model: problem.Model, Law: *law}, b.sizes).Around(feedback.LayoutOf(b.best))
		if !across.Close(feedback.Theta(b.best)).Stable() {
			return nil, errors.New("none was found that also stabilises the model that fits the data best")
		}
	}
	closed := margins.Of(problem, law)
	classical := closed.Classical()
	d := &Design{Form: b.form, Loops: loops, Certificate: cert}
	d.Margins = &synthesize.Margins{Sensitivity: closed.Sensitivity(), Gain: classical.Gain, Phase: classical.Phase, Delay: classical.Delay * b.step}
	if level := b.measure(loops); max(level.margins, level.jitter) > 1+keptExcess {
		d.Advice = fmt.Sprintf("no PID keeps the margins and the jitter that were asked for, so their bounds are %.2f times as wide", max(level.margins, level.jitter))
	}
	return d, nil
}

// shapeFor adds to the model's state what the laws remember.
func (b *bench) shapeFor(loops []Loop, laws []stepLaw) layout.Layout {
	shape := b.shape
	shape.Filters = slices.Clone(shape.Filters)
	for k, l := range loops {
		shape.Lags = max(shape.Lags, len(laws[k].taps))
		shape.Filters = append(shape.Filters, layout.Filter{Signal: l.Sensor, Stages: 1, Pole: laws[k].pole})
		shape.Tracked = append(shape.Tracked, l.Sensor)
	}
	return shape
}

// problemIn restates the problem on a larger state. The new states are known exactly, and cost nothing.
func (b *bench) problemIn(shape layout.Layout) *plant.Problem {
	old, p := b.problem, *b.problem
	n, m := shape.States(), shape.Sensors
	ab := shape.Lift(b.shape.Widen(b.theta, shape))
	p.A = ab.CopyCols(0, n).Rows()
	p.B = ab.CopyCols(n, ab.C).Rows()
	ofSensors := func(full plant.Matrix) plant.Matrix {
		return la.BlockDiag(la.FromRows(full[:m]).CopyCols(0, m), la.New(n-m, n-m)).Rows()
	}
	p.Q = ofSensors(old.Q)
	if old.W != nil {
		p.W = ofSensors(old.W)
	}
	if old.E != nil {
		p.E = la.Stack(la.FromRows(old.E[:m]), la.New(n-m, old.E.Cols())).Rows()
		untracked := la.FromRows(old.D).Pick(nil, b.shape.RegressorIn(feedback.LayoutOf(&old.Model)))
		p.D = b.shape.Widen(untracked, shape).Rows()
	}
	p.Sensors = SensorNames(&old.Model)
	p.Lags = shape.Lags
	p.X0 = feedback.Resting(shape, old.X0, old.U0)[:n]
	p.Disturbances = nil
	p.States = nil
	p.Filters = nil
	p.Tracked = nil
	for _, f := range shape.Filters {
		p.Filters = append(p.Filters, plant.Filter(f))
	}
	for _, i := range shape.Tracked {
		p.Tracked = append(p.Tracked, p.Sensors[i])
	}
	return &p
}

// SensorNames returns a model's, or x1… if it has none.
func SensorNames(m *plant.Model) []string {
	names := slices.Clone(m.Sensors)
	for i := len(names); i < feedback.LayoutOf(m).Sensors; i++ {
		names = append(names, fmt.Sprint("x", i+1))
	}
	return names
}

// gainOf writes the laws as one gain on the state. Their filters follow so many of the model's own.
func gainOf(shape layout.Layout, modelFilters int, loops []Loop, laws []stepLaw) *plant.Law {
	gain := la.New(shape.Inputs, shape.States())
	for k, l := range loops {
		for lag, tap := range laws[k].taps {
			gain.Set(l.Input, lag*shape.Sensors+l.Sensor, -tap)
		}
		gain.Set(l.Input, shape.Stage(modelFilters+k, 1), laws[k].lagged)
		gain.Set(l.Input, shape.FirstIntegrator()+k, -laws[k].sum)
	}
	return &plant.Law{K: gain.Rows()}
}

// rounded returns a loop as it is printed. A derivative that hardly acts is left out.
func (b *bench) rounded(l Loop) Loop {
	const idleShare = 0.01 // of the proportional and the integral gain, in one step
	if derivative := l.Kd / max(b.step, l.Filter); derivative/(l.Kp+l.Ki*b.step) < idleShare {
		l.Kd = 0
		l.Filter = 0
	}
	l.Kp = Rounded(l.Kp)
	l.Ki = Rounded(l.Ki)
	l.Kd = Rounded(l.Kd)
	if b.form.Smoothing == Lag {
		l.Filter = Rounded(l.Filter)
	}
	return l
}

// Rounded returns a value with the digits that gains are given to.
func Rounded(v float64) float64 {
	r, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'g', keptDigits, 64), 64)
	return r
}
