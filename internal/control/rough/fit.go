package rough

import (
	"cmp"
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/numeric/la"
)

const (
	// The data are averaged into at most this many bins, so a fit costs the same however long they are.
	mostBins = 200
	// The slow lag may be this many times as long as the data, and no lag is shorter than this share of a bin.
	longestLag, shortestLag = 20, 0.05
	// The fast lag and an inverse response are at most this share of the data's length. Longer ones cannot be told from an integrator.
	longestFastLag = 0.3
	// A plant that was not at rest takes this many terms. It is believed if they raise twice the log-likelihood by this much.
	restlessTerms, restlessCharge = 2, 16
	// So is a load that bends, which takes this many further terms, once there are this many bins.
	bendTerms, binsForBends = 3, 30
	// Likewise an inverse response.
	inverseCharge = 10
	// Of lags that fit alike, the longer is the safer, since it expects the plant to coast further.
	coastingBonus = 0.5
	// The errors are taken to repeat at most this share of the one before.
	mostCorrelation = 0.97
	// This share of each regressor's energy is added to it, since some may be all but parallel.
	ridge = 1e-9
)

// Model is one sensor's paths.
type Model struct {
	Paths       []Path
	Error       float64 // the root mean square of what it leaves of the data
	correlation float64 // of its errors from one bin to the next
}

// With returns a model of other paths, for Fit to start from. m may be nil.
func (m *Model) With(paths []Path) *Model {
	if m == nil {
		return &Model{Paths: paths}
	}
	return &Model{Paths: paths, correlation: m.correlation}
}

// StrongestInput returns the input that has moved the sensor most.
func (m *Model) StrongestInput() int {
	best := 0
	for j, p := range m.Paths {
		if p.Effect > m.Paths[best].Effect {
			best = j
		}
	}
	return best
}

// Strongest returns the path of StrongestInput.
func (m *Model) Strongest() Path { return m.Paths[m.StrongestInput()] }

// Data is a sensor's reading at each tick, and each input from then on. Inputs are taken from those at which the plant rested.
type Data struct {
	Readings []float64
	Inputs   [][]float64
	Noise    float64   // of a reading
	Signs    []float64 // that the gains are known to have, with 0 for not known; it may be nil
	MostLag  float64   // that a path may have; 0 for no bound

	LeadIn      int     // ticks at the start that are simulated, but not fitted
	LeastShrink float64 // of the error, that a load or an inverse response must bring to be believed; 0 leaves that to the likelihood
	Integrates  bool    // each path's slow lag is held at the longest
}

// fitter holds the binned data, and the regression of the latest try.
type fitter struct {
	width       float64 // of a bin, in ticks
	y           []float64
	u           [][]float64
	floor       float64 // no fit is better than the noise
	correlation float64
	signs       []float64
	mostLag     float64
	integrates  bool
	leastCharge float64
	leadIn      int // in bins

	columns  [][]float64 // a constant, the paths, the terms of a restless plant, and any bends
	response []float64
	gram     la.Mat
	white    la.Mat
	ones     []float64
}

// Fit returns the paths that explain the data best. It starts from an earlier model, if that is not nil.
func Fit(data Data, earlier *Model) *Model {
	f := newFitter(data)
	m := &Model{Paths: slices.Repeat([]Path{{Slow: f.width, Fast: shortestLag * f.width}}, len(f.u))}
	if earlier != nil {
		copy(m.Paths, earlier.Paths)
		f.correlation = earlier.correlation
	}
	for j, p := range m.Paths {
		f.try(j, f.bounded(p))
	}
	for j := range m.Paths {
		p := f.search(j, m.Paths[j])
		m.Paths[j] = Path{Slow: p.Slow, Fast: p.Fast, Third: p.Third, Delay: p.Delay, Inverse: p.Inverse}
	}
	f.finish(m)
	return m
}

func newFitter(data Data) *fitter {
	width := (len(data.Readings) + mostBins - 1) / mostBins
	bins := len(data.Readings) / width
	bin := func(values []float64) []float64 {
		means := make([]float64, bins)
		for t, v := range values[len(values)-bins*width:] {
			means[t/width] += v / float64(width)
		}
		return means
	}
	firstBend := 1 + len(data.Inputs) + restlessTerms
	size := firstBend
	if bins >= binsForBends {
		size += bendTerms
	}
	f := &fitter{
		width:      float64(width),
		y:          bin(data.Readings),
		floor:      data.Noise * data.Noise / float64(width) / 2,
		signs:      data.Signs,
		integrates: data.Integrates,
		mostLag:    cmp.Or(data.MostLag, math.Inf(1)),
		columns:    la.New(size, bins).Rows(),
		response:   make([]float64, bins+1),
		gram:       la.New(size+1, size+1),
		leadIn:     data.LeadIn / width,
		white:      la.New(size+1, bins-1-data.LeadIn/width),
		ones:       la.Fill(bins, 1),
	}
	f.leastCharge = 2 * float64(f.white.C) * math.Log(max(data.LeastShrink, 1))
	for _, u := range data.Inputs {
		f.u = append(f.u, bin(u))
	}
	for k, bend := range f.columns[firstBend:] {
		for t := range bend {
			bend[t] = math.Cos(float64(k+2) * math.Acos(2*float64(t)/float64(bins-1)-1)) // a Chebyshev polynomial
		}
	}
	first := f.y[0]
	for t := range f.y {
		f.y[t] -= first
	}
	return f
}

func (f *fitter) ticks() float64 { return f.width * float64(len(f.y)) }

func (f *fitter) bounded(p Path) Path {
	p.Slow = min(max(p.Slow, 2*shortestLag*f.width), longestLag*f.ticks())
	if f.integrates {
		p.Slow = longestLag * f.ticks()
	}
	p.Fast = min(max(p.Fast, shortestLag*f.width), distinctLags*p.Slow, longestFastLag*f.ticks())
	p.Inverse = min(max(p.Inverse, 0), longestFastLag*f.ticks())
	p.Third = min(p.Third, distinctLags*p.Fast)
	if p.Inverse == 0 {
		p.Third = 0
	}
	p.Delay = min(max(p.Delay, 0), f.ticks())
	if share := f.mostLag / p.Lag(); share < 1 {
		p.Delay *= share
		p.Fast *= share
		p.Third *= share
		p.Inverse *= share
	}
	return p
}

// simulate writes a path's answer to binned inputs, as the mean of the readings in each bin.
func (f *fitter) simulate(out []float64, p Path, u []float64) {
	l := newLags(p, f.width)
	for t, v := range u {
		f.response[t+1] = l.advance(v)
	}
	shift := (p.Delay - (f.width-1)/2) / f.width
	whole := int(math.Floor(shift))
	part := shift - float64(whole)
	at := func(t int) float64 { return f.response[min(max(t, 0), len(u))] }
	for t := range out {
		out[t] = (1-part)*at(t-whole) + part*at(t-whole-1)
	}
}

// try puts a path in the regression, and returns its score, which is minus twice the log-likelihood.
func (f *fitter) try(input int, p Path) float64 {
	paths := len(f.u)
	f.simulate(f.columns[1+input], p, f.u[input])
	if input == 0 {
		copy(f.columns[0], f.ones)
		// An earlier input may still be on its way, and a load may be at work.
		f.simulate(f.columns[paths+1], Path{Slow: p.Slow, Fast: p.Fast}, f.ones)
		f.simulate(f.columns[paths+2], Path{Slow: max(p.Slow, f.ticks()), Fast: shortestLag * f.width}, f.ones)
	}
	_, score, _ := f.regress()
	if p.Inverse > 0 {
		score += max(inverseCharge, f.leastCharge)
	}
	return score - coastingBonus*math.Log(p.Slow)
}

// regress returns the Cholesky factor of the whitened regression, with the readings last. It also returns
// the best score with or without the terms of a restless plant, and how many columns that uses.
func (f *fitter) regress() (factor la.Mat, score float64, used int) {
	last := len(f.columns)
	for i, column := range append(f.columns[:last:last], f.y) {
		row, column := f.white.Row(i), column[f.leadIn:]
		for t := range row {
			row[t] = column[t+1] - f.correlation*column[t]
		}
		for k := range i + 1 {
			f.gram.Set(k, i, la.Dot(f.white.Row(k), row))
		}
		f.gram.Set(i, i, (1+ridge)*f.gram.At(i, i)+math.SmallestNonzeroFloat32)
	}
	cholesky, ok := la.CholInPlace(f.gram)
	if !ok {
		return f.gram, math.Inf(1), 0
	}
	n := float64(f.white.C)
	scoreOf := func(columns int) float64 {
		if !f.hasSigns(cholesky.U, columns) {
			return math.Inf(1)
		}
		return n * math.Log(squares(cholesky.U, columns)/n+f.floor)
	}
	score = math.Inf(1)
	for level, columns := range []int{1 + len(f.u), 1 + len(f.u) + restlessTerms, last} {
		if charged := scoreOf(columns) + float64(level)*max(restlessCharge, f.leastCharge); charged < score {
			score = charged
			used = columns
		}
	}
	return cholesky.U, score, used
}

// hasSigns reports whether the regression on the first so many columns has the signs that are known.
func (f *fitter) hasSigns(factor la.Mat, columns int) bool {
	if !slices.ContainsFunc(f.signs, func(sign float64) bool { return sign != 0 }) {
		return true
	}
	gains := gainsOf(factor, columns)
	for j, sign := range f.signs {
		if sign*gains[1+j] < 0 {
			return false
		}
	}
	return true
}

// gainsOf solves the regression on the first so many columns.
func gainsOf(factor la.Mat, columns int) []float64 {
	gains := make([]float64, columns)
	for i := columns - 1; i >= 0; i-- {
		row := factor.Row(i)
		gains[i] = (row[factor.C-1] - la.Dot(row[i+1:columns], gains[i+1:])) / row[i]
	}
	return gains
}

// squares is what the first so many columns leave of the readings.
func squares(factor la.Mat, columns int) float64 {
	sum := 0.0
	for i := columns; i < factor.R; i++ {
		sum += factor.At(i, factor.C-1) * factor.At(i, factor.C-1)
	}
	return sum
}

// spreadOf is the standard deviation. The regression is on whitened data, and so leaves their mean open.
func spreadOf(values []float64) float64 {
	n := float64(len(values))
	mean := la.Dot(values, la.Fill(len(values), 1)) / n
	return math.Sqrt(max(la.Dot(values, values)/n-mean*mean, 0))
}

// finish reads the gains and their significance from the regression.
func (f *fitter) finish(m *Model) {
	factor, _, used := f.regress()
	if used == 0 {
		return // no path has the right sign, and their gains stay 0
	}
	leading := la.Cholesky{U: factor.ViewRows(0, used).CopyCols(0, used)}
	gains := gainsOf(factor, used)
	spread := leading.Back(la.Eye(used))
	sigma := math.Sqrt(squares(factor, used)/max(float64(f.white.C-used), 1) + f.floor)
	errors := slices.Clone(f.y)
	for i, gain := range gains {
		la.Axpy(-gain, f.columns[i], errors)
	}
	for j := range m.Paths {
		p, column := &m.Paths[j], f.columns[1+j]
		p.Gain = gains[1+j]
		p.Effect = math.Abs(p.Gain) * max(slices.Max(column), -slices.Min(column))
		p.Significance = math.Abs(p.Gain) / (sigma*la.Col(spread.Row(1+j)).Norm() + math.SmallestNonzeroFloat32)
	}
	errors = errors[f.leadIn:]
	m.Error = spreadOf(errors)
	if energy := la.Dot(errors, errors); energy > 0 {
		m.correlation = min(max(la.Dot(errors[1:], errors)/energy, 0), mostCorrelation)
	}
}
