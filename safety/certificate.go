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
	problem *plant.Problem
	law     *plant.Law
	id      string
	gain    float64
	cost    float64
	bound   float64
	poles   []complex128
	sides   []*Certificate // nil without pairs
}

// Rejection is the error for a law that is not robustly stable.
type Rejection struct {
	Gain float64 // It is infinite where the law does not even stabilise the model.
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
// For a problem with Pairs, it must be so on each side.
func Certify(ctx context.Context, p *plant.Problem, law *plant.Law) (*Certificate, error) {
	if err := p.Validate(); err != nil {
		return nil, err
	}
	if err := law.ValidateSides(p); err != nil {
		return nil, err
	}
	if len(p.Pairs) > 0 {
		return certifySides(ctx, p, law)
	}
	return certifyLaw(ctx, p, law)
}

func certifyLaw(ctx context.Context, p *plant.Problem, law *plant.Law) (*Certificate, error) {
	c := &Certificate{problem: copyProblem(p), law: copyLaw(law)}
	s := scaled.New(c.problem)
	phi, err := closedLoopResponse(s, s.Scale(c.law))
	if err == nil {
		err = c.measure(ctx, s, phi)
	}
	if errors.Is(err, hinf.ErrUnstable) {
		err = &Rejection{math.Inf(1)}
	}
	if err != nil {
		return nil, err
	}
	c.poles = phi.poles
	c.id, err = certificateID(c.problem, c.law)
	if err != nil {
		return nil, err
	}
	return c, nil
}

// certificateID hashes a problem and a law. Stored controllers carry their id, so the hash must not change.
func certificateID(p *plant.Problem, law *plant.Law) (string, error) {
	const idBytes = 6 // Twelve hex digits are few enough to type, and enough to tell controllers apart.
	content, err := json.Marshal([]any{p, law})
	if err != nil {
		return "", err
	}
	sum := sha256.Sum256(content)
	return hex.EncodeToString(sum[:idBytes]), nil
}

// measure fills in a ball's α, the gain and the costs.
func (c *Certificate) measure(ctx context.Context, s *scaled.Problem, phi *response) (err error) {
	if s.Ball && c.law.Alpha == 0 {
		c.law.Alpha, err = bestAlpha(ctx, s, phi)
		if err != nil {
			return err
		}
	}
	c.gain, err = phi.peak(ctx, s.D(c.law.Alpha), s.E, gainTolerance)
	if err != nil {
		return err
	}
	if !(c.gain < 1) {
		return &Rejection{c.gain}
	}
	return c.measureCosts(ctx, s, phi)
}

// measureCosts fills in the nominal cost J and its bound. With the gain g and
// C = diag(Q, R)^½, the cost on any plant in the set is at most
//
//	(√J + ‖CΦE‖₂ ‖DΦW^½‖∞ / (1 − g))².
func (c *Certificate) measureCosts(ctx context.Context, s *scaled.Problem, phi *response) error {
	noiseGain, err := c.noiseGain(ctx, s, phi)
	if err != nil {
		return err
	}
	rootCost := phi.rms(s.Cost, s.Noise)
	excess := phi.rms(s.Cost, s.E) * noiseGain / (1 - c.gain)
	c.cost = s.Unit * rootCost * rootCost
	c.bound = s.Unit * scalar.Square(rootCost+excess)
	if !la.Finite(c.cost, c.bound) {
		return errors.New("the controller's cost overflows")
	}
	return nil
}

// noiseGain bounds ‖DΦW^½‖∞. Where W is a multiple of EEᵀ, as after a fit, it follows from the gain.
func (c *Certificate) noiseGain(ctx context.Context, s *scaled.Problem, phi *response) (float64, error) {
	const tolerance = 1e-2 // The cost bound is loose by far more than this.
	w := la.MulT(s.Noise, s.Noise)
	ee := la.MulT(s.E, s.E)
	ratio := w.Trace() / ee.Trace()
	if isMultiple(w, ee, ratio) {
		return c.gain * math.Sqrt(ratio), nil
	}
	return phi.peak(ctx, s.D(c.law.Alpha), s.Noise, tolerance)
}

// isMultiple reports whether a = ratio·b up to rounding, entry by entry.
func isMultiple(a, b la.Mat, ratio float64) bool {
	const rounding = 1e-12
	for i := range a.R {
		for j := range a.C {
			if math.Abs(a.At(i, j)-ratio*b.At(i, j)) > rounding*math.Sqrt(a.At(i, i)*a.At(j, j)) {
				return false
			}
		}
	}
	return true
}

// bestAlpha minimises a ball's gain, which is convex in α. It starts from the α
// that is best if the states and the inputs peak together.
func bestAlpha(ctx context.Context, s *scaled.Problem, phi *response) (float64, error) {
	const (
		// Any α gives a valid certificate, so the search may be rough.
		peakTolerance  = 1e-3
		logitTolerance = 5e-3
		// The search covers logitSpan on each side of the guess, which maxLogit keeps off 0 and 1.
		logitSpan = 3
		maxLogit  = 15
		// leastPeak keeps the guess defined where a radius is zero.
		leastPeak = 1e-100
	)
	var failure error
	peak := func(d la.Mat) float64 {
		gain, err := phi.peak(ctx, d, s.E, peakTolerance)
		if err != nil {
			failure = err
		}
		return gain
	}
	ofStates := peak(s.Radii().ViewRows(0, s.N))
	ofInputs := peak(s.Radii().ViewRows(s.N, s.N+s.P))
	if failure != nil {
		return 0, failure
	}
	guess := math.Log((ofStates + leastPeak) / (ofInputs + leastPeak))
	guess = min(max(guess, -maxLogit), maxLogit)
	gainAt := func(logit float64) float64 { return peak(s.D(scalar.Logistic(logit))) }
	logit, _ := scalar.Golden(gainAt, guess-logitSpan, guess+logitSpan, logitTolerance)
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
// Any filters are part of its own state, and are left out of the x that it takes.
func (c *Certificate) Realization() plant.Realization {
	s, _ := feedback.RealizeUnfiltered(&plant.Policy{Model: c.problem.Model, Law: *c.law})
	if s.A.R == 0 {
		return plant.Realization{D: s.D.Rows()}
	}
	return plant.Realization{A: s.A.Rows(), B: s.B.Rows(), C: s.C.Rows(), D: s.D.Rows()}
}
