//go:build !purego

package la

import "golang.org/x/sys/cpu"

var vector = cpu.X86.HasAVX2 && cpu.X86.HasFMA

// gemmRows is Gemm for 1 ≤ m ≤ 4.
//
//go:noescape
func gemmRows(m, n, k int, alpha float64, a *float64, ars, acs int, b *float64, ldb int, c *float64, ldc int)

// axpy is Axpy for a positive n that is a multiple of vectorWidth. It rounds the product before it adds.
//
//go:noescape
func axpy(s float64, x, y *float64, n int)

//go:noescape
func laneDots(sum *[Lanes]float64, a, b *float64, stride, steps int)
