package synthesize

import (
	"context"
	"errors"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/internal/numeric/riccati"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
	"github.com/coarseid/coarseid/internal/numeric/scaled"
)

// barrierWeights are the values of μ, in turn. Each descent starts where the last one ended.
var barrierWeights = []float64{1, 0.1, 0.01, 1e-3, 1e-4, 1e-5}

// static descends from the H∞ Riccati gain to a locally least costly K.
func (d *design) static(ctx context.Context, alpha float64) (scaled.Law, error) {
	const (
		// A search starts this share of the way from the least level to 1.
		searchStart = 0.3
		// Each descent ends when it gains less than μ/accuracy, or less than leastProgress.
		accuracy      = 20
		leastProgress = 1e-5
	)
	level := d.Gamma * (1 - margin)
	if d.Search {
		var least float64
		least, alpha = d.leastLevel(ctx)
		level = least + searchStart*(level-least)
	}
	origin, ok := d.startingGain(level, alpha)
	if !ok {
		return scaled.Law{}, errors.New("no gain could be found to start from")
	}
	b := newBarrier(d, origin)
	x := make([]float64, d.P*d.N+2)
	x[b.alphaIndex()] = scalar.Logit(alpha)
	x[b.levelIndex()] = scalar.Logit(level)
	descent := &bfgs{f: b.merit, x: x}
	for _, mu := range barrierWeights {
		b.mu = mu
		if err := descent.run(ctx, max(mu/accuracy, leastProgress)); err != nil {
			return scaled.Law{}, err
		}
	}
	k, alpha, _ := b.unpack(descent.x)
	return scaled.Law{K: k, Alpha: alpha}, nil
}

// startingGain returns a strictly feasible gain that already minds the cost. It is
// the central gain, with as much weight on the cost as leaves it room.
func (d *design) startingGain(level, alpha float64) (la.Mat, bool) {
	const (
		leastCost = 1e-12 // It keeps the weight finite where LQR costs nothing.
		room      = 2     // This many times the weight must be feasible too.
		// The weight is cut by a factor of cut at each try, which spans eleven decades.
		tries = 16
		cut   = 5
	)
	p, _ := d.costToGo(d.lqr)
	costWeight := 1 / (la.Norm2(la.Quad(p, d.E)) + leastCost)
	for range tries {
		if _, ok := d.central(level, alpha, room*costWeight); ok {
			if k, ok := d.central(level, alpha, costWeight); ok {
				return k, true
			}
		}
		costWeight /= cut
	}
	return d.central(level, alpha, 0)
}

// signals returns [I; K], which maps the state to [x; u].
func (d *design) signals(k la.Mat) la.Mat { return la.Stack(la.Eye(d.N), k) }

// costToGo solves P = (A + BK)ᵀP(A + BK) + Q + KᵀRK. It reports false unless K stabilises the model.
func (d *design) costToGo(k la.Mat) (la.Mat, bool) {
	return riccati.Stein(d.Loop(k), la.Quad(d.Cost, d.signals(k)))
}
