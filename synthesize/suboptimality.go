package synthesize

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/coarseid/coarseid/internal/numeric/hinf"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/riccati"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
	"github.com/coarseid/coarseid/plant"
)

// optimum describes the true plant's best loop, A + BK★.
type optimum struct {
	loop la.Mat
	size float64 // ε_A + ε_B‖K★‖.
	zeta float64 // size·‖(zI − A − BK★)⁻¹‖∞.
}

// RobustBound is the paper's guarantee for a controller designed with Search, by
// Static or by FIR with the static tail, at the program's optimum. truth is the true
// plant, with balls as large as the model's errors and W a multiple of I. With
//
//	ζ = (ε_A + ε_B‖K★‖) ‖(zI − A − BK★)⁻¹‖∞,
//
// the excess cost J/J★ − 1 is at most (1 + 5ζ)² − 1. It returns an error unless ζ ≤ 1/5.
func RobustBound(ctx context.Context, truth *plant.Problem) (float64, error) {
	o, err := newOptimum(ctx, truth)
	if err != nil {
		return 0, err
	}
	const maxZeta = 1.0 / 5
	if o.zeta > maxZeta {
		return 0, fmt.Errorf("ζ is %.3g, and the bound needs at most 0.2; the errors must be %.3g times smaller", o.zeta, 5*o.zeta)
	}
	return scalar.Square(1+5*o.zeta) - 1, nil
}

// FIRBound is RobustBound for an FIR of the given length with the slack tail:
// (1 + 10ζ)² − 1. It returns an error unless, for some C and ρ with ‖(A + BK★)^(t−1)‖ ≤ Cρᵗ,
//
//	ε_A + ε_B‖K★‖ ≤ (1 − ρ)/10C  and  length ≥ 4 log(C/ζ)/(1 − ρ).
func FIRBound(ctx context.Context, truth *plant.Problem, length int) (float64, error) {
	o, err := newOptimum(ctx, truth)
	if err != nil {
		return 0, err
	}
	// Try values of ρ between the spectral radius and 1, more densely near the radius.
	const tries = 40
	radius := la.Radius(la.Eigenvalues(o.loop))
	allowed := 0.0      // The largest size that any ρ allows.
	need := math.Inf(1) // The least length that any such ρ needs.
	for i := 1; i < tries && ctx.Err() == nil; i++ {
		rho := radius + (1-radius)*scalar.Square(float64(i)/tries)
		c := overshoot(o.loop.Scale(1/rho)) / rho
		limit := (1 - rho) / (10 * c)
		allowed = max(allowed, limit)
		if o.size <= limit {
			need = min(need, math.Ceil(4*math.Log(c/o.zeta)/(1-rho)))
		}
	}
	switch {
	case ctx.Err() != nil:
		return 0, ctx.Err()
	case o.size > allowed:
		return 0, fmt.Errorf("ε_A + ε_B‖K★‖ is %.3g, and the bound needs at most %.3g", o.size, allowed)
	case float64(length) < need:
		return 0, fmt.Errorf("length is %d, and the bound needs at least %g", length, need)
	}
	return scalar.Square(1+10*o.zeta) - 1, nil
}

// overshoot returns the largest ‖Mᵗ‖. Once a power is within 1, no later one sets a record.
func overshoot(m la.Mat) float64 {
	const maxPowers = 20_000
	largest := 1.0
	power := m
	for range maxPowers {
		norm := la.Norm2(power)
		if norm <= 1 {
			return largest
		}
		largest = max(largest, norm)
		power = la.Mul(power, m)
	}
	return math.Inf(1)
}

func newOptimum(ctx context.Context, p *plant.Problem) (*optimum, error) {
	if err := p.Validate(); err != nil {
		return nil, err
	}
	if p.EpsA == nil {
		return nil, errors.New("the bounds are for balls; give eps_a and eps_b")
	}
	if p.W != nil && !multipleOfIdentity(la.FromRows(p.W)) {
		return nil, errors.New("the bounds need W to be a multiple of I; scale the states so that it is")
	}
	a, b := la.FromRows(p.A), la.FromRows(p.B)
	k, _, err := riccati.LQR(a, b, la.FromRows(p.Q), la.FromRows(p.R))
	if err != nil {
		return nil, err
	}
	o := &optimum{loop: la.Mul(b, k).Acc(1, a), size: *p.EpsA + *p.EpsB*la.Norm2(k)}
	const tolerance = 1e-4 // The bounds are loose by far more than this.
	resolvent, err := hinf.Norm(ctx, hinf.System{A: o.loop, C: la.Eye(a.R), X: la.Eye(a.R)}, tolerance)
	o.zeta = o.size * resolvent.Upper
	return o, err
}

func multipleOfIdentity(w la.Mat) bool {
	const rounding = 1e-12
	rest := w.Clone().Shift(-w.At(0, 0))
	return rest.Norm() <= rounding*w.Norm()
}
