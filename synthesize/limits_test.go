package synthesize

import (
	"context"
	"errors"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
)

// fuse is a context that ends once it has been asked a number of times, so that no clock is involved.
type fuse struct {
	context.Context
	cancel context.CancelCauseFunc
	left   atomic.Int64
}

func (f *fuse) Err() error {
	if f.left.Add(-1) == 0 {
		f.cancel(errors.New("the fuse blew"))
	}
	return f.Context.Err()
}

func TestASolveStopsSoonAfterItsContextEnds(t *testing.T) {
	p := randomProblem(t, 1, testkit.Rand(1), 4, 2, 0.9)
	for _, o := range []Options{{}, {Tail: ZeroTail}, {Method: Static}, {Method: Lyapunov}, {Method: Lyapunov, Search: true}, {Search: true}} {
		run := func(checks int64) (*Result, int64) {
			f := &fuse{}
			f.Context, f.cancel = context.WithCancelCause(t.Context())
			f.left.Store(checks)
			return testkit.Must(Solve(f, p, o)), -f.left.Load()
		}
		_, all := run(0)
		for _, share := range []int64{1, all / 4, all / 2, 3 * all / 4} {
			r, after := run(share)
			if r.Outcome != Failed || r.Certificate != nil || !strings.Contains(r.Reason, "the fuse blew") || after > 60 {
				t.Errorf("%+v, stopped at check %d of %d: %s after %d more: %s", o, share, all, r.Outcome, after, r.Reason)
			}
		}
	}
}

func TestProblemsPastTheLimitsAreRefusedUnsolved(t *testing.T) {
	sized := func(n, p int) *plant.Problem {
		return &plant.Problem{Model: plant.Model{A: la.Eye(n).Rows(), B: la.New(n, p).Rows()}, Q: la.Eye(n).Rows(), R: la.Eye(p).Rows()}
	}
	for _, c := range []struct {
		p    *plant.Problem
		o    Options
		want string
	}{
		{sized(plant.MaxStates+1, 1), Options{}, "129 states, past the limit of 128"},
		{sized(1, plant.MaxInputs+1), Options{}, "129 inputs, past the limit of 128"},
		{sized(1, 1), Options{Length: plant.MaxTaps + 1}, "between 1 and 1024"},
		{sized(100, 1), Options{Length: 512, Tail: ZeroTail}, "use at most 40"},
	} {
		if _, err := Solve(t.Context(), c.p, c.o); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("want %q, got %v", c.want, err)
		}
	}
}

func TestTheSlackTailTakesASetWithFewerRowsThanStates(t *testing.T) {
	p := &plant.Problem{Q: la.Eye(3).Rows(), R: la.Eye(1).Rows()}
	p.A = la.Diag([]float64{0.5, 0.3, -0.2}).Rows()
	p.B = plant.Matrix{{1}, {1}, {1}}
	optimum := certified(t, p, Options{Method: Nominal}).Certificate.NominalCost()
	for _, d := range []plant.Matrix{nil, {{0.01, 0.01, 0.01, 0.01}}} {
		if d != nil {
			p.E, p.D = la.Eye(3).Rows(), d
		}
		c := certified(t, p, Options{Tail: SlackTail}).Certificate
		testkit.Near(t, "cost", c.NominalCost(), optimum, 1e-6)
	}
}
