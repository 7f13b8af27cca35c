package rough

import (
	"math"
	"slices"
)

const (
	// The grid has this many slow lags and delays.
	gridLags, gridDelays = 7, 12
	// The search then moves by these steps, halved so many times: a factor on a lag, and a share of the delay.
	firstLagStep, firstDelayStep, halvings = 0.7, 0.2, 4
)

// fastShares are the grid's fast lags, as shares of the slow one.
var fastShares = []float64{0, 0.15, 0.5, distinctLags}

// search improves one input's path while the others stay: over a grid, and then by smaller and smaller moves.
// Paths with an inverse response lie in a valley of their own, so they are searched apart.
func (f *fitter) search(input int, from Path) Path {
	// No dead time can be longer than the input has been moving.
	moving := len(f.y) - max(slices.IndexFunc(f.u[input], func(u float64) bool { return u != 0 }), 0)
	plain, inverse := f.newSearch(input), f.newSearch(input)
	if from.Inverse > 0 {
		inverse.consider(from)
	} else {
		plain.consider(from)
	}
	for lag := range gridLags {
		slow := f.width / 2 * math.Pow(2*longestLag*float64(len(f.y)), float64(lag)/(gridLags-1))
		for _, share := range fastShares {
			for k := range gridDelays {
				plain.consider(Path{Slow: slow, Fast: share * min(slow, f.ticks()), Delay: f.width * (math.Pow(float64(moving), float64(k)/gridDelays) - 1)})
			}
		}
		fast := f.width * math.Pow(longestFastLag*float64(len(f.y)), float64(lag+1)/gridLags)
		for _, slow := range []float64{fast, 3 * fast} {
			for _, third := range []float64{0, fast} {
				inverse.consider(Path{Slow: slow, Fast: fast, Third: third, Inverse: fast / 2})
			}
		}
	}
	plain.descend()
	inverse.descend()
	if inverse.score < plain.score {
		plain = inverse
	}
	f.try(input, plain.best)
	return plain.best
}

// pathSearch holds the best path so far for one input.
type pathSearch struct {
	*fitter
	input int
	best  Path
	score float64
}

func (f *fitter) newSearch(input int) *pathSearch {
	return &pathSearch{fitter: f, input: input, best: f.bounded(Path{}), score: math.Inf(1)}
}

// consider keeps a path if it is the best so far, and reports that.
func (s *pathSearch) consider(p Path) bool {
	p = s.bounded(p)
	score := s.try(s.input, p)
	if !(score < s.score) {
		return false
	}
	s.best = p
	s.score = score
	return true
}

func (s *pathSearch) descend() {
	const mostMoves = 8
	for level := range halvings {
		factor := math.Exp(firstLagStep / float64(int(1)<<level))
		shift := max(firstDelayStep*s.best.Lag(), s.width) / float64(int(1)<<level)
		for move, improved := 0, true; move < mostMoves && improved; move++ {
			improved = false
			for _, p := range neighbours(s.best, factor, shift) {
				improved = s.consider(p) || improved
			}
		}
	}
}

// neighbours changes each time alone, and trades the delay against each lag, since the data fix their sum best.
func neighbours(p Path, factor, shift float64) []Path {
	var list []Path
	for _, sign := range []float64{-1, 1} {
		scale := math.Pow(factor, sign)
		scaled := func(slow, fast float64) Path {
			return Path{Slow: p.Slow * slow, Fast: p.Fast * fast, Third: p.Third * fast, Delay: p.Delay, Inverse: p.Inverse}
		}
		shifted := func(slow, fast, delay, inverse float64) Path {
			by := sign * shift
			return Path{Slow: p.Slow + slow*by, Fast: p.Fast + fast*by, Third: p.Third, Delay: p.Delay + delay*by, Inverse: p.Inverse + inverse*by}
		}
		list = append(list, scaled(scale, 1), scaled(1, scale), scaled(scale, scale), scaled(1/scale, scale),
			shifted(0, 0, 1, 0), shifted(0, -1, 1, 0), shifted(-1, -1, 1, 0))
		if p.Inverse > 0 {
			whole, third := scaled(scale, scale), p
			whole.Inverse *= scale
			third.Third *= scale
			list = append(list, shifted(0, 0, 0, 1), shifted(0, 0, -1, 1), whole, third)
		}
	}
	return list
}
