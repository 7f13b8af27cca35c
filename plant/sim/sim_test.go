package sim

import (
	"math"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"

	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
)

func hold(d Dynamics, start []float64, ticks int, u ...float64) []float64 {
	p := Must(New(d, Options{Start: start}))
	for range ticks {
		p.Step(u)
	}
	return p.Truth()
}

func TestTankRestsAtThePublishedLevels(t *testing.T) {
	for i, h := range hold(QuadrupleTank(5*time.Second, 0.7, 0.6, 4), []float64{0}, 1000, 3, 3) {
		Near(t, "level", h, []float64{12.26, 12.78, 1.63, 1.41}[i], 3e-3)
	}
	if h := hold(QuadrupleTank(5*time.Second, 0.7, 0.6, 4), nil, 1000, 10, 10); h[0] > 20.5 {
		t.Errorf("the tank is %g cm full", h[0])
	}
}

func TestTCLabSteadyState(t *testing.T) {
	// With rises a and b: 6a − b = 100·200·Q₁/5720, and 6b − a = 100·100·Q₂/5720.
	p, q := 100*200*50/5720.0, 100*100*20/5720.0
	y := hold(TCLab(10*time.Second), nil, 1000, 50, 20)
	Near(t, "T1", y[0], 21+(6*p+q)/35, 1e-9)
	Near(t, "T2", y[1], 21+(6*q+p)/35, 1e-9)
}

func TestCartPoleFallsAtThePublishedRate(t *testing.T) {
	at := func(ticks int) float64 {
		return hold(CartPole(20*time.Millisecond), []float64{0, 0, 1e-9, 0}, ticks, 0)[2]
	}
	Near(t, "the unstable pole", math.Log(at(120)/at(70)), 5.5651, 1e-3)
	if x := hold(CartPole(20*time.Millisecond), nil, 2, 1); x[0] <= 0 || x[2] <= 0 {
		t.Errorf("a push gives %v", x)
	}
}

func TestImperfections(t *testing.T) {
	echo := Must(Linear(plant.Matrix{{0}}, plant.Matrix{{1}}, nil, nil))
	late := Must(New(echo, Options{Delay: 2, Quantum: []float64{2}}))
	var got []float64
	for u := range 6 {
		late.Step([]float64{float64(u + 1)})
		got = append(got, late.Read()[0])
	}
	if !slices.Equal(got, []float64{0, 0, 0, 2, 2, 4}) {
		t.Errorf("with dead time and rounding: %v", got)
	}
	noisy := Must(New(echo, Options{Noise: []float64{3}, SensorNoise: []float64{4}, Scatter: []float64{2}}))
	var readings, rests []float64
	for range 10000 {
		noisy.Step([]float64{0})
		readings = append(readings, noisy.Read()[0])
		noisy.Reset()
		rests = append(rests, noisy.X[0])
	}
	Near(t, "noise", stat.StdDev(readings, nil), 5, 0.03)
	Near(t, "scatter", stat.StdDev(rests, nil), 2, 0.03)
}
