package identify

import (
	"context"
	"fmt"
	"math"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

// LastSamples keeps the last transition of each full-length run: the data of the
// paper's Algorithm 1. If the plant was reset before each run they are independent,
// which a proof of the error bound needs. Runs that were cut short are left out,
// since what cut them may be their last noise.
func LastSamples(data plant.Data) plant.Data {
	length := 0
	for _, r := range data.Runs {
		length = max(length, r.Transitions())
	}
	last := plant.Data{InputDelay: data.InputDelay}
	for _, r := range data.Runs {
		t := r.Transitions() - 1
		if t == length-1 && t >= 0 && t < len(r.U) {
			last.Runs = append(last.Runs, plant.Run{X: r.X[t:], U: r.U[t:], K: r.K + int64(t)})
		}
	}
	return last
}

// prove gives the paper's data-dependent bound. For independent samples with noise
// N(0, σ²I), with probability 1 − δ,
//
//	ΔᵀΔ ⪯ σ² (√(n+p) + √n + √(2 log 1/δ))² (ZᵀZ)⁻¹.
//
// The balls are the smallest that hold this ellipsoid, so they need not split δ.
func (f *fit) prove(_ context.Context, e *Estimate) (radius float64, err error) {
	if f.shape.InputLags > 1 {
		return 0, &Refusal{Reason: "the plant applies its inputs late, which the proved bound does not cover", Advice: "use the bootstrap"}
	}
	// The residuals can refute the stated noise, and the proof with it.
	const slack = 4 // over √dof, this is about 5.7 standard errors of the estimate
	limit := f.Noise * (1 + slack/math.Sqrt(float64(f.dof)))
	for i, seen := range e.Diagnostics.Noise {
		if seen > limit {
			return 0, &Refusal{
				Reason: fmt.Sprintf("the noise of %s is about %.3g, well above the stated %g", f.names[i], seen, f.Noise),
				Advice: "state the true noise, or use the bootstrap",
			}
		}
	}
	radius = math.Sqrt(float64(f.m+f.p)) + math.Sqrt(float64(f.m)) + math.Sqrt(-2*math.Log(f.risk()))
	d := f.whitener().Scale(radius * f.Noise)
	e.Diagnostics.Bound = "theory"
	e.Diagnostics.EpsA = la.Norm2(d.CopyCols(0, f.m))
	e.Diagnostics.EpsB = la.Norm2(d.CopyCols(f.m, d.C))
	return radius, nil
}

// Experiment describes the paper's idealised experiment: rollouts from zero, with
// inputs N(0, SigmaU²·I) and noise N(0, SigmaW²·I).
type Experiment struct {
	Rollouts, Length int
	SigmaU, SigmaW   float64
}

// PriorBounds returns the paper's bounds on the errors of a fit to LastSamples,
// known before any data are seen. With probability 1 − delta,
//
//	‖Â − A‖ ≤ 16σ_w/√λ · r,  ‖B̂ − B‖ ≤ 16σ_w/σ_u · r,  r = √((n + 2p) log(36/δ) / N),
//
// where λ is the least eigenvalue of σ_u²GGᵀ + σ_w²FFᵀ, from the controllability
// Gramians of the input and the noise. They are taken over Length − 1 ticks: the
// last regressor is the state before the last one.
//
// It returns an error unless N ≥ 8(n + p) + 16 log(4/δ).
func PriorBounds(a, b plant.Matrix, x Experiment, delta float64) (epsA, epsB float64, err error) {
	model := plant.Model{A: a, B: b}
	if err := model.Validate(); err != nil {
		return 0, 0, err
	}
	if !(delta > 0 && delta < 1 && x.SigmaU > 0 && x.SigmaW > 0) || x.Length < 2 {
		return 0, 0, fmt.Errorf("the bounds need 0 < delta < 1, positive sigmas and a length of at least 2; got %g and %+v", delta, x)
	}
	n, p := len(a), b.Cols()
	if need := math.Ceil(8*float64(n+p) + 16*math.Log(4/delta)); float64(x.Rollouts) < need {
		return 0, 0, fmt.Errorf("the bounds need at least %g rollouts, not %d", need, x.Rollouts)
	}
	in := la.FromRows(b).Scale(x.SigmaU)
	perTick := la.MulT(in, in).Shift(x.SigmaW * x.SigmaW) // σ_u²BBᵀ + σ_w²I
	gramian := la.New(n, n)
	for range x.Length - 1 {
		gramian = la.Quad(gramian, la.FromRows(a).T()).Acc(1, perTick)
	}
	values, _ := la.EigSym(gramian)
	r := 16 * x.SigmaW * math.Sqrt(float64(n+2*p)*math.Log(36/delta)/float64(x.Rollouts))
	return r / math.Sqrt(values[0]), r / x.SigmaU, nil
}
