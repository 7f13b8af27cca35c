package identify

import (
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

// model returns the fit in the user's units, about the equilibrium nearest the data's mean.
func (f *fit) model() plant.Model {
	n := f.shape.States()
	ab := f.shape.Lift(f.inUnits(f.theta))
	noise := f.noiseInUnits()
	m := plant.Model{
		A: ab.CopyCols(0, n).Rows(),
		B: ab.CopyCols(n, ab.C).Rows(),
		W: la.MulT(noise, noise).Rows(),
		Layout: plant.Layout{
			Sensors:    f.sensorNames(),
			Actuators:  f.actuatorNames(),
			Lags:       f.shape.Lags,
			InputLags:  f.shape.InputLags,
			States:     f.shape.Names(f.sensorNames(), f.actuatorNames()),
			InputDelay: f.data.InputDelay,
		},
	}
	for _, filter := range f.shape.Filters {
		m.Filters = append(m.Filters, plant.Filter(filter))
	}
	rest := make([]float64, f.m+f.p)
	if !f.NoOffset {
		rest = f.equilibrium()
		m.Mean = f.mean
	}
	m.U0 = rest[f.m:]
	m.X0 = f.shape.Rest(make([]float64, n), rest[:f.m], m.U0)
	return m
}

// equilibrium returns the sensors and inputs [y; u] nearest the data's mean at which the
// model rests. If S repeats each signal at all of its lags, they are the least solution of
//
//	G [y; u] + constant = 0,  G = ΘS − [I 0].
func (f *fit) equilibrium() []float64 {
	const rankTolerance = 1e-12 // smaller singular values of G are rounding error
	s := la.Eye(f.m+f.p).Pick(f.signals(), nil)
	g := la.Beside(la.Eye(f.m).Scale(-1), la.New(f.m, f.p))
	g.AddMul(1, f.theta, s)
	scaled := la.Mul(la.Pinv(g, rankTolerance), f.constant)
	deviation := scaled.Rescale(f.spread, nil).Scale(-1)
	return deviation.Acc(1, la.Col(f.mean)).V
}

// ellipsoid returns E = Ŵ^½ and D = radius·(ZᵀZ)^−½.
func (f *fit) ellipsoid(radius float64) (e, d plant.Matrix) {
	return f.noiseInUnits().Rows(), f.whitener().Scale(radius).Rows()
}

// whitener returns a D with DᵀD = (ZᵀZ)⁻¹, for the centred regressors in the user's units.
func (f *fit) whitener() la.Mat {
	slopes := la.Range(f.offset, f.factor.U.R)
	u := la.Cholesky{U: f.factor.U.Pick(slopes, slopes)}
	scaled := u.Forward(la.Eye(len(slopes)))
	return scaled.Rescale(nil, la.Recip(f.sizes()))
}

// noiseInUnits returns a factor of W, with zero rows for the states that are known exactly.
func (f *fit) noiseInUnits() la.Mat {
	noise := f.noise.Rescale(f.spread, nil)
	if f.Noise > 0 {
		noise = la.Eye(f.m).Scale(f.Noise)
	}
	return la.Stack(noise, la.New(f.shape.States()-f.m, f.m))
}

// signals gives, for each column of theta, its signal's index among the sensors and actuators.
// That is the regressor of a plant whose signals have each rested at their own index.
func (f *fit) signals() []int {
	own := make([]float64, f.m+f.p)
	for i := range own {
		own[i] = float64(i)
	}
	var index []int
	for _, signal := range f.restingRegressor(own) {
		index = append(index, int(signal))
	}
	return index
}

// sizes gives the spread of each column of theta.
func (f *fit) sizes() []float64 { return f.restingRegressor(f.spread) }

// restingRegressor repeats a value for each sensor and actuator at all of that signal's lags.
func (f *fit) restingRegressor(values []float64) []float64 {
	y, u := values[:f.m], values[f.m:]
	x := f.shape.Rest(make([]float64, f.shape.States(), f.theta.C), y, u)
	return append(x, u...)
}

// inUnits brings a matrix like theta into the user's units.
func (f *fit) inUnits(theta la.Mat) la.Mat { return theta.Rescale(f.spread, la.Recip(f.sizes())) }
