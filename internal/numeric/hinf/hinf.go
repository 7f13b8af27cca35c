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

var errTooSharp = errors.New("the frequency response is too sharp to bound")

const (
	// maxIntervals bounds the work for one norm.
	maxIntervals = 1 << 20
	// The search starts with an interval for every two taps, and at least firstIntervals.
	firstIntervals = 8
	// While at most fewIntervals are in doubt, digits are cheap, and the search goes on to fineTolerance.
	fewIntervals  = 6
	fineTolerance = 1e-9
	// rounding is the relative allowance for floating-point error.
	rounding = 1e-10
	// A gain below underflow has a square near the least float, and is not refined.
	underflow = 1e-150
)

// interval is a range of frequencies, centre ± half, with an upper bound on the gain there.
type interval struct{ centre, half, upper float64 }

// Norm brackets the system's H∞ norm to a relative tol or better.
func Norm(ctx context.Context, s System, tol float64) (Bound, error) {
	e, err := newExpansion(s)
	if err != nil {
		return Bound{}, err
	}
	var b Bound
	b.Lower = e.gain(0)
	start := max(firstIntervals, len(s.Head)/2)
	fresh := make([]interval, start)
	for i := range fresh {
		half := math.Pi / float64(2*start)
		fresh[i] = interval{centre: float64(2*i+1) * half, half: half}
	}
	var kept []interval
	work := 0
	for len(fresh) > 0 {
		work += len(fresh)
		if work > maxIntervals {
			return b, errTooSharp
		}
		for _, v := range fresh {
			if err := ctx.Err(); err != nil {
				return b, err
			}
			v.upper = e.upperBound(v.centre, v.half, &b)
			if !la.Finite(v.upper) {
				return b, errTooSharp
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
		case v.upper > lower*(1+tol)+underflow:
			h := v.half / 2
			fresh = append(fresh, interval{centre: v.centre - h, half: h}, interval{centre: v.centre + h, half: h})
		case v.upper > lower:
			kept = append(kept, v)
		}
	}
	return fresh, kept
}
