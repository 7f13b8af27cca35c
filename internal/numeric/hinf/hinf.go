// Package hinf bounds the H∞ norm of a stable system from above, by branch and
// bound over frequency. A sampled peak can miss a resonance; this cannot.
package hinf

import (
	"context"
	"errors"
	"math"

	"github.com/coarseid/coarseid/internal/numeric/la"
)

// System is an impulse response: the taps of Head, and then C·X, C·A·X, C·A²·X…
// A may be empty, for a finite response.
type System struct {
	Head    []la.Mat
	A, C, X la.Mat
}

// Bound brackets a norm. The gain at frequency Peak, in radians a tick, is Lower.
type Bound struct{ Lower, Upper, Peak float64 }

// ErrUnstable reports a tail that does not die out.
var ErrUnstable = errors.New("the system is not stable")

var errWork = errors.New("the frequency response is too sharp to bound")

const (
	maxIntervals = 1 << 20
	// While only a few peaks are in doubt, digits are cheap: go on to the fine tolerance.
	fewIntervals  = 6
	fineTolerance = 1e-9
	rounding      = 1e-10 // relative allowance for floating-point error
)

type interval struct{ centre, half, upper float64 }

// Norm brackets the system's H∞ norm to a relative tol or better.
func Norm(ctx context.Context, s System, tol float64) (Bound, error) {
	e, err := newExpansion(s)
	if err != nil {
		return Bound{}, err
	}
	var b Bound
	b.Lower = e.gain(0)
	start := max(8, len(s.Head)/2)
	fresh := make([]interval, start)
	for i := range fresh {
		half := math.Pi / float64(2*start)
		fresh[i] = interval{centre: float64(2*i+1) * half, half: half}
	}
	var kept []interval
	for work := 0; len(fresh) > 0; {
		if work += len(fresh); work > maxIntervals {
			return b, errWork
		}
		for _, v := range fresh {
			if err := ctx.Err(); err != nil {
				return b, err
			}
			if v.upper = e.over(v.centre, v.half, &b); !la.Finite(v.upper) {
				return b, errWork
			}
			kept = append(kept, v)
		}
		fresh, kept = split(kept, b.Lower, tol, fresh[:0])
	}
	b.Upper = b.Lower
	for _, v := range kept {
		b.Upper = max(b.Upper, v.upper)
	}
	b.Upper *= 1 + rounding
	return b, nil
}

// split halves the intervals that may hide a higher peak, and drops those that cannot.
func split(all []interval, lower, tol float64, fresh []interval) (_, kept []interval) {
	doubtful := 0
	for _, v := range all {
		if v.upper > lower*(1+fineTolerance) {
			doubtful++
		}
	}
	if doubtful <= fewIntervals {
		tol = fineTolerance
	}
	kept = all[:0]
	for _, v := range all {
		switch {
		case v.upper > lower*(1+tol)+1e-150:
			h := v.half / 2
			fresh = append(fresh, interval{centre: v.centre - h, half: h}, interval{centre: v.centre + h, half: h})
		case v.upper > lower:
			kept = append(kept, v)
		}
	}
	return fresh, kept
}
