//go:build !amd64 || purego

package la

// Without vector kernels the callers take their portable path, and never reach these.
var vector = false

func gemmRows(_, _, _ int, _ float64, _ *float64, _, _ int, _ *float64, _ int, _ *float64, _ int) {}

func axpy(_ float64, _, _ *float64, _ int) {}

func laneDots(_ *[Lanes]float64, _, _ *float64, _, _ int) {}
