package identify

import (
	"fmt"
	"math"

	"github.com/coarseid/coarseid/internal/numeric/la"
)

// A whiteness test would refuse nearly every real plant, so residuals are judged
// by the size of their correlation, once it is significant.
const (
	warnCorrelation   = 0.15
	refuseCorrelation = 0.3
	// Residuals are compared with residuals up to autoLags ticks back, and with inputs up to inputLags.
	autoLags  = 12
	inputLags = 48
	// correlationRisk is the chance that a right model's residuals seem significant.
	correlationRisk = 0.01
	// refusalRisk is the chance that they seem bad enough to refuse the model.
	refusalRisk = 1e-5
	// minPairs is the fewest pairs of samples whose correlation is close to normally distributed.
	minPairs = 20
	// minMeanSquare is the level below which a residual is only rounding error.
	minMeanSquare = 100 * noiseFloor
)

// Correlation links a sensor's residual with another signal, Lag ticks earlier.
type Correlation struct {
	Value       float64 `json:"value"`
	Sensor      string  `json:"sensor,omitempty"`
	With        string  `json:"with,omitempty"`
	Lag         int     `json:"lag,omitempty"`
	Significant bool    `json:"significant"`

	refutes bool // it is large, and significant beyond doubt
}

// Suspect reports whether the correlation is significant, and large enough to draw a warning.
func (c Correlation) Suspect() bool { return c.Significant && math.Abs(c.Value) > warnCorrelation }

// weight orders correlations by what they show, and then by size.
func (c Correlation) weight() float64 {
	const class = 10 // more than any size
	size := math.Abs(c.Value)
	switch {
	case c.refutes:
		return 2*class + size
	case c.Significant:
		return class + size
	default:
		return size
	}
}

func (c Correlation) describe() string {
	return fmt.Sprintf("the error in predicting %s has a correlation of %.2f with %s, %d ticks earlier",
		c.Sensor, c.Value, c.With, c.Lag)
}

// correlate finds the residuals' strongest links with earlier inputs, and with earlier residuals.
func (f *fit) correlate() (input, auto Correlation) {
	var tables []la.Mat
	regressors := newRegressors(f.shape)
	for _, run := range f.runs {
		if usableIn(run, f.shape.History()) > 0 {
			tables = append(tables, f.residuals(run, regressors))
		}
	}
	return f.correlateResiduals(tables)
}

// correlateResiduals takes a table for each run, as residuals gives it.
func (f *fit) correlateResiduals(tables []la.Mat) (input, auto Correlation) {
	products := f.laggedProducts(tables)
	tried := f.m * (autoLags*f.m + inputLags*f.p)
	significant := criticalScore(tried, correlationRisk)
	beyondDoubt := criticalScore(tried, refusalRisk)
	for row := range products.sums.R {
		i, lag := row%f.m, row/f.m+1
		n := products.pairs[lag-1]
		if n < minPairs {
			continue
		}
		for j, sum := range products.sums.Row(row) {
			withResidual := j < f.m
			if withResidual && lag > autoLags {
				continue
			}
			own, other := products.meanSquare[i], products.meanSquare[j]
			if !(min(own, other) > minMeanSquare) {
				continue
			}
			value := sum / n / math.Sqrt(own*other)
			score := math.Abs(value) * math.Sqrt(n)
			c := Correlation{
				Value:       value,
				Sensor:      f.names[i],
				With:        f.names[j],
				Lag:         lag,
				Significant: score > significant,
				refutes:     score > beyondDoubt && math.Abs(value) > refuseCorrelation,
			}
			strongest := &input
			if withResidual {
				c.With = "the error of " + c.With
				strongest = &auto
			}
			if c.weight() > strongest.weight() {
				*strongest = c
			}
		}
	}
	return input, auto
}

// criticalScore returns √(2 log(2k/risk)). Of the k correlations that are tried, chance
// takes one past so many standard errors with at most that risk.
func criticalScore(k int, risk float64) float64 {
	return math.Sqrt(2 * math.Log(2*float64(k)/risk))
}

// products holds the sums behind the correlations, for e = [residuals; inputs].
type products struct {
	sums       la.Mat    // Σ eᵢ(t) eⱼ(t − lag), in row (lag − 1)·sensors + i and column j
	pairs      []float64 // the number of terms at each lag, from lag 1
	meanSquare []float64 // of each entry of e
}

func (f *fit) laggedProducts(tables []la.Mat) products {
	width := f.m + f.p
	p := products{
		sums:       la.New(inputLags*f.m, width),
		pairs:      make([]float64, inputLags),
		meanSquare: make([]float64, width),
	}
	for _, e := range tables {
		for t := range e.R {
			for j, v := range e.Row(t) {
				p.meanSquare[j] += v * v / float64(f.count)
			}
		}
		for lag := 1; lag <= min(inputLags, e.R-1); lag++ {
			// sums += (the residuals from tick lag on)ᵀ · (e from tick 0 on)
			sums := p.sums.ViewRows((lag-1)*f.m, lag*f.m)
			la.Gemm(f.m, width, e.R-lag, 1, e.V[lag*width:], 1, width, e.V, width, sums.V, width)
			p.pairs[lag-1] += float64(e.R - lag)
		}
	}
	return p
}

// residuals returns a row for each usable transition of a run: the one-step errors, then the inputs.
func (f *fit) residuals(run la.Mat, regressors *regressors) la.Mat {
	start := f.shape.History()
	e := run.ViewRows(start, run.R-1).Clone()
	z := make([]float64, f.theta.C)
	for t := range e.R {
		row := e.Row(t)
		regressors.write(z, run, start+t)
		f.predict(row, z)
		for j, next := range run.Row(start + t + 1)[:f.m] {
			row[j] = next - row[j]
		}
	}
	return e
}
