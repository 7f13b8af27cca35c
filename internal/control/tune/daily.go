package tune

import (
	"math"
	"math/cmplx"
	"slices"
	"time"

	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

const (
	day = 24 * time.Hour
	// The sun's share of a day is no sine, so it takes this many harmonics.
	dayHarmonics = 3
	// A run must be this many days long to tell the day from the plant's own slow moves.
	leastDays = 1.25
	// The regression that finds the day's load has this many lags. Two more could take its place.
	dayLags = 2
	// The load is believed if taking it out shrinks a sensor's error by this factor.
	betterWithoutDay = 1.1
)

// removeDay takes what day and night do to the sensors out of the data. A fit would take that for modes of the plant that no input
// reaches, or, where feedback has worked against it, for a part of the plant's answer.
func (t *tuner) removeDay() {
	stepsInDay := float64(day) / float64(t.Period) / float64(max(t.Stride, 1))
	if stepsInDay <= 4*dayHarmonics {
		return
	}
	removed := false
	t.data.Runs = slices.Clone(t.data.Runs)
	for r := range t.data.Runs {
		run := &t.data.Runs[r]
		if float64(len(run.X)) < leastDays*stepsInDay {
			continue
		}
		readings := la.FromRows(run.X)
		for i := range readings.C {
			load := dayLoad(run, i, 2*math.Pi/stepsInDay)
			for k, v := range load {
				readings.Set(k, i, readings.At(k, i)-v)
			}
			removed = removed || load != nil
		}
		run.X = readings.Rows()
	}
	if removed {
		t.note("a load that repeats each day is left out of the fit")
	}
}

// dayLoad returns the day's part of a sensor's readings, or nil if there is no clear one. It fits
// A(q)y = B(q)u + c + Σ aₕ cos hωt + bₕ sin hωt, whose last terms move y by themselves over A(exp(ihω)).
func dayLoad(run *plant.Run, sensor int, omega float64) []float64 {
	var rows plant.Matrix
	var targets []float64
	for k := dayLags + 1; k < min(len(run.X), len(run.U)+1); k++ {
		row := []float64{1}
		for lag := 1; lag <= dayLags; lag++ {
			row = append(row, run.X[k-lag][sensor]-run.X[0][sensor])
		}
		for lag := 1; lag <= dayLags+1; lag++ {
			row = append(row, run.U[k-lag]...)
		}
		for h := 1; h <= dayHarmonics; h++ {
			sin, cos := math.Sincos(float64(h*k) * omega)
			row = append(row, cos, sin)
		}
		rows = append(rows, row)
		targets = append(targets, run.X[k][sensor]-run.X[0][sensor])
	}
	regressors := la.FromRows(rows)
	first := regressors.C - 2*dayHarmonics
	if regressors.R < 2*regressors.C {
		return nil
	}
	_, errorWithout := regress(regressors.CopyCols(0, first), targets)
	theta, errorWith := regress(regressors, targets)
	if !(errorWithout > betterWithoutDay*errorWith) {
		return nil
	}
	load := make([]float64, len(run.X))
	for h := 1; h <= dayHarmonics; h++ {
		a := complex(1, 0)
		for lag := 1; lag <= dayLags; lag++ {
			a -= cmplx.Rect(theta[lag], -float64(h*lag)*omega)
		}
		amplitude := complex(theta[first+2*h-2], -theta[first+2*h-1]) / a
		for k := range load {
			load[k] += real(amplitude * cmplx.Rect(1, float64(h*k)*omega))
		}
	}
	return load
}

// regress returns the least-squares coefficients, and the standard deviation of what they leave.
func regress(regressors la.Mat, targets []float64) (theta []float64, sigma float64) {
	const rankTolerance = 1e-13
	solution := la.Mul(la.Pinv(la.TMul(regressors, regressors), rankTolerance), la.TMul(regressors, la.Col(targets)))
	left := la.Mul(regressors, solution).V
	la.Axpy(-1, targets, left)
	return solution.V, math.Sqrt(la.Dot(left, left) / float64(regressors.R-regressors.C))
}
