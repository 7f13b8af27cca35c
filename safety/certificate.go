package safety

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/numeric/hinf"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
	"github.com/coarseid/coarseid/internal/numeric/scaled"
	"github.com/coarseid/coarseid/plant"
)

// gainTolerance is how far above the true gain the certified one may lie.
const gainTolerance = 1e-4

// Certificate is the proof that a law stabilises every plant in a problem's set.
// Only Certify makes a valid one, and it keeps its own copy of both.
type Certificate struct {
	problem           *plant.Problem
	law               *plant.Law
	id                string
	gain, cost, bound float64
	poles             []complex128
}

// Rejection is the error for a law that is not robustly stable.
type Rejection struct {
	Gain float64 // infinite where the law does not even stabilise the model
}

func (r *Rejection) Error() string {
	if math.IsInf(r.Gain, 1) {
		return "the controller does not stabilise the model"
	}
	return fmt.Sprintf("the controller's gain is %.4g, and must be below 1", r.Gain)
}

// Certify closes the law around the model, and checks that the loop is stable and that
//
//	gain = ‖D [Φx; Φu] E‖∞ < 1,
//
// Φ being the response of x and u to a disturbance. By the small-gain theorem
// every plant in the set is then stable. The error is a *Rejection if that is not so.
func Certify(ctx context.Context, p *plant.Problem, law *plant.Law) (*Certificate, error) {
	if err := p.Validate(); err != nil {
		return nil, err
	}
	if err := law.Validate(len(p.A), p.B.Cols()); err != nil {
		return nil, err
	}
	c := &Certificate{problem: copyProblem(p), law: copyLaw(law)}
	s := scaled.New(c.problem)
	phi, err := respond(s, s.Scale(c.law))
	if err == nil {
		err = c.measure(ctx, s, phi)
	}
	if errors.Is(err, hinf.ErrUnstable) {
		err = &Rejection{math.Inf(1)}
	}
	if err != nil {
		return nil, err
	}
	content, err := json.Marshal([]any{c.problem, c.law})
	if err != nil {
		return nil, err
	}
	sum := sha256.Sum256(content)
	c.id, c.poles = hex.EncodeToString(sum[:6]), phi.poles
	return c, nil
}

// measure fills in the gain g and the costs. Over the set, with C = diag(Q, R)^½,
// the cost is at most (√J + ‖CΦE‖₂ ‖DΦW^½‖∞ / (1 − g))².
func (c *Certificate) measure(ctx context.Context, s *scaled.Problem, phi *response) (err error) {
	if s.Ball && c.law.Alpha == 0 {
		if c.law.Alpha, err = bestAlpha(ctx, s, phi); err != nil {
			return err
		}
	}
	d := s.D(c.law.Alpha)
	if c.gain, err = phi.peak(ctx, d, s.E, gainTolerance); err != nil {
		return err
	}
	if !(c.gain < 1) {
		return &Rejection{c.gain}
	}
	w, ee := la.MulT(s.Noise, s.Noise), la.MulT(s.E, s.E)
	ratio := w.Trace() / ee.Trace()
	spread := c.gain * math.Sqrt(ratio) // exact where W is a multiple of EEᵀ, as after a fit
	if !multiple(w, ee, ratio) {
		if spread, err = phi.peak(ctx, d, s.Noise, 1e-2); err != nil {
			return err
		}
	}
	root := phi.rms(s.Cost, s.Noise)
	c.cost = s.Unit * root * root
	c.bound = s.Unit * scalar.Square(root+phi.rms(s.Cost, s.E)*spread/(1-c.gain))
	if !la.Finite(c.cost, c.bound) {
		return errors.New("the controller's cost overflows")
	}
	return nil
}

// multiple reports whether a = ratio·b up to rounding, entry by entry.
func multiple(a, b la.Mat, ratio float64) bool {
	for i := range a.R {
		for j := range a.C {
			if math.Abs(a.At(i, j)-ratio*b.At(i, j)) > 1e-12*math.Sqrt(a.At(i, i)*a.At(j, j)) {
				return false
			}
		}
	}
	return true
}

// bestAlpha minimises a ball's gain, which is convex in α. It starts from the α
// that is best if the states and the inputs peak together.
func bestAlpha(ctx context.Context, s *scaled.Problem, phi *response) (float64, error) {
	var failure error
	peak := func(d la.Mat) float64 {
		gain, err := phi.peak(ctx, d, s.E, 1e-3)
		if err != nil {
			failure = err
		}
		return gain
	}
	x, u := peak(s.Radii().ViewRows(0, s.N)), peak(s.Radii().ViewRows(s.N, s.N+s.P))
	guess := min(max(math.Log((x+1e-100)/(u+1e-100)), -15), 15)
	if failure != nil {
		return 0, failure
	}
	logit, _ := scalar.Golden(func(t float64) float64 { return peak(s.D(scalar.Logistic(t))) }, guess-3, guess+3, 5e-3)
	return scalar.Logistic(logit), failure
}

// ID names the law and its problem by a hash of both. It is empty unless c came from Certify.
func (c *Certificate) ID() string {
	if c == nil {
		return ""
	}
	return c.id
}

// Gain is an upper bound on ‖D [Φx; Φu] E‖∞, below 1.
func (c *Certificate) Gain() float64 { return c.gain }

// NominalCost is the average stage cost on the model itself.
func (c *Certificate) NominalCost() float64 { return c.cost }

// CostBound is at least the average stage cost on any plant in the set.
func (c *Certificate) CostBound() float64 { return c.bound }

// Poles are those of the model's closed loop, without the controller's poles at zero.
func (c *Certificate) Poles() []complex128 { return slices.Clone(c.poles) }

// Problem returns a copy of the problem.
func (c *Certificate) Problem() *plant.Problem { return copyProblem(c.problem) }

// Law returns a copy of the law.
func (c *Certificate) Law() *plant.Law { return copyLaw(c.law) }

// Realization returns the law in state-space form, in the problem's coordinates.
func (c *Certificate) Realization() plant.Realization {
	s := feedback.Realize(&plant.Policy{Model: c.problem.Model, Law: *c.law})
	if s.A.R == 0 {
		return plant.Realization{D: s.D.Rows()}
	}
	return plant.Realization{A: s.A.Rows(), B: s.B.Rows(), C: s.C.Rows(), D: s.D.Rows()}
}
