package interior

import "github.com/coarseid/coarseid/internal/numeric/la"

// spectrum holds a row of complex numbers for each frequency: all real parts, and below them all imaginary parts.
// Multiplied by the program's waves, it gives Σ Re(v·exp(−idω)) for each delay d.
type spectrum struct{ la.Mat }

func (s spectrum) add(frequency, i int, v complex128) {
	s.V[frequency*s.C+i] += real(v)
	s.V[(s.R/2+frequency)*s.C+i] += imag(v)
}

// addPeaks adds the derivatives of the peaks' barriers. Between the taps k and l, the Hessian is
// a part that depends on l − k and one that depends on l + k, so it costs two Fourier transforms.
func (c *centring) addPeaks(z, gradient []float64, hessian la.Mat) {
	n, size := len(c.X), c.rows*c.columns
	newSpectrum := func(width int) spectrum { return spectrum{la.New(c.waves.C, width)} }
	slope, mixed := newSpectrum(size), newSpectrum(size)
	toeplitz, hankel := newSpectrum(size*size), newSpectrum(size*size)
	q := c.filter(z[:n])
	for _, g := range c.Groups {
		for _, k := range g.peaks {
			first, second := k.differentiate(q[k.frequency], c.levelOf(g, z))
			if c.elastic(g) {
				gradient[n] += first
				hessian.V[len(hessian.V)-1] += second
			}
			for i := range size {
				a, b := i/c.columns, i%c.columns
				slope.add(k.frequency, i, 2*k.v.At(b, a))
				if c.elastic(g) {
					mixed.add(k.frequency, i, -2*k.mixed.At(b, a))
				}
				for row := range c.rows {
					for column := range c.columns {
						j := i*size + row*c.columns + column
						toeplitz.add(k.frequency, j, 2*k.inner.At(a, row)*k.outer.At(column, b))
						hankel.add(k.frequency, j, 2*k.v.At(column, a)*k.v.At(b, row))
					}
				}
			}
		}
	}

	delays := c.waves.ViewRows(0, c.taps)
	la.Axpy(1, la.Mul(delays, slope.Mat).V, gradient)
	for i, v := range la.Mul(delays, mixed.Mat).V {
		hessian.Set(i, n, v)
	}
	byDifference, bySum := la.Mul(delays, toeplitz.Mat), la.Mul(c.waves, hankel.Mat)
	for k := range c.taps {
		for i := range size {
			row := hessian.Row(k*size + i)
			for l := k; l < c.taps; l++ {
				difference, sum := byDifference.Row(l - k)[i*size:], bySum.Row(l + k)[i*size:]
				for j := range size {
					row[l*size+j] += difference[j] + sum[j]
				}
			}
		}
	}
}
