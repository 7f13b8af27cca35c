package field

import (
	"cmp"
	"slices"
)

type vertex struct {
	x     []float64
	value float64
}

// nelderMead looks for a minimum of f by the simplex method of Nelder and Mead (1965).
// The first simplex has edges of the given size at start. f need not be smooth or finite.
func nelderMead(f func([]float64) float64, start []float64, size float64, steps int) vertex {
	n := len(start)
	// along returns the vertex at from + t (to − from).
	along := func(from, to []float64, t float64) vertex {
		x := make([]float64, n)
		for i := range x {
			x[i] = from[i] + t*(to[i]-from[i])
		}
		return vertex{x, f(x)}
	}
	byValue := func(a, b vertex) int { return cmp.Compare(a.value, b.value) }
	simplex := []vertex{{start, f(start)}}
	for i := range n {
		x := slices.Clone(start)
		x[i] += size
		simplex = append(simplex, vertex{x, f(x)})
	}
	for range steps {
		slices.SortStableFunc(simplex, byValue)
		best, worst := simplex[0], simplex[n]
		var centre []float64
		for _, v := range simplex[:n] {
			centre = addScaled(centre, 1/float64(n), v.x)
		}
		reflected := along(centre, worst.x, -1)
		if reflected.value < best.value {
			expanded := along(centre, worst.x, -2)
			simplex[n] = slices.MinFunc([]vertex{reflected, expanded}, byValue)
			continue
		}
		if reflected.value < simplex[n-1].value {
			simplex[n] = reflected
			continue
		}
		better := slices.MinFunc([]vertex{worst, reflected}, byValue)
		contracted := along(centre, better.x, 0.5)
		if contracted.value < better.value {
			simplex[n] = contracted
			continue
		}
		for i := 1; i <= n; i++ {
			simplex[i] = along(best.x, simplex[i].x, 0.5)
		}
	}
	return slices.MinFunc(simplex, byValue)
}
