package study

import (
	"fmt"
	"math/rand/v2"

	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

// specimen is a linear plant, or a family from which each trial draws one.
type specimen struct {
	name string
	draw func(*rand.Rand) *config.Config
}

func fixed(name string, cfg *config.Config) specimen {
	return specimen{name, func(*rand.Rand) *config.Config { return cfg }}
}

// like returns the paper's config with another plant in it.
func like(paper *config.Config, a, b, c plant.Matrix) *config.Config {
	cfg := *paper
	cfg.Sim.A, cfg.Sim.B, cfg.Sim.C = a, b, c
	cfg.Sensors = nil
	cfg.Actuators = nil
	sensors := len(c)
	if c == nil {
		sensors = len(a)
	}
	for i := range sensors {
		s := paper.Sensors[0]
		s.Name = fmt.Sprint("x", i+1)
		cfg.Sensors = append(cfg.Sensors, s)
	}
	for j := range b.Cols() {
		u := paper.Actuators[0]
		u.Name = fmt.Sprint("u", j+1)
		cfg.Actuators = append(cfg.Actuators, u)
	}
	return &cfg
}

// families are those of the paper's appendix: A is upper triangular with ρ on its
// diagonal, and its other entries and B's are N(0, 1), clipped at 1.
func families(paper *config.Config) []specimen {
	family := func(n, p int, rho float64) specimen {
		return specimen{fmt.Sprintf("n = %d, p = %d, rho = %g", n, p, rho), func(rng *rand.Rand) *config.Config {
			ab := la.Beside(la.New(n, n).Shift(rho), la.New(n, p))
			for i := range n {
				for j := i + 1; j < n+p; j++ {
					ab.Set(i, j, min(max(rng.NormFloat64(), -1), 1))
				}
			}
			return like(paper, ab.CopyCols(0, n).Rows(), ab.CopyCols(n, n+p).Rows(), nil)
		}}
	}
	return []specimen{family(3, 1, 0.9), family(6, 2, 1.01)}
}

// safetyPlants returns the plants of the safety count. Their weights favour small inputs, so that
// a controller sits at the very edge of what its certificate allows.
func safetyPlants(paper *config.Config) []specimen {
	late := like(paper, plant.Matrix{{1.02}}, plant.Matrix{{1}}, nil)
	late.Sim.Delay = 1
	late.Identify.Lags = 0 // chosen from the data
	hidden := like(paper, plant.Matrix{{1.02, 0.5}, {0, 0.5}}, plant.Matrix{{0}, {2}}, plant.Matrix{{1, 0}})
	hidden.Identify.Lags = 0
	hidden.Excite.Length = 12
	weak := like(paper, plant.Matrix{{1.05}}, plant.Matrix{{0.5}}, nil)
	doubleIntegrator := like(paper, plant.Matrix{{1, 1}, {0, 1}}, plant.Matrix{{0.5}, {1}}, nil)
	return append(families(paper),
		fixed("unstable with a hidden state", hidden),
		fixed("the paper's", paper),
		fixed("unstable with dead time", late),
		fixed("unstable with a weak input", weak),
		fixed("double integrator", doubleIntegrator),
	)
}
