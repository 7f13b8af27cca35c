package feedback

import (
	"math"
	"slices"

	"github.com/coarseid/coarseid/internal/control/actuator"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

const (
	// An actuator takes no part in a trade if it has less than this share in it.
	negligibleTrade = 1e-9
	// Trades are made in turn, this many times over, since one can undo another.
	tradeSweeps = 8
)

// trade is a change of the inputs that moves no sensor at rest. There is one for each spare actuator.
type trade struct {
	change []float64
	// wasteful says that all its actuators work harder along it, and so only cancel each other.
	wasteful bool
}

// findTrades takes the inputs' columns of the model at rest, scaled to the inputs' sizes.
func findTrades(gains la.Mat, sizes []float64, actuators []plant.Actuator) []trade {
	movable := slices.DeleteFunc(la.Range(0, len(actuators)), func(j int) bool { return held(&actuators[j]) })
	if len(movable) <= gains.R {
		return nil
	}
	_, _, v := la.SVD(la.Stack(gains.Pick(nil, movable), la.New(len(movable)-gains.R, len(movable))))
	var trades []trade
	for column := gains.R; column < v.C; column++ {
		t := trade{change: make([]float64, len(actuators))}
		parts, harder := 0, 0
		for k, j := range movable {
			if math.Abs(v.At(k, column)) < negligibleTrade {
				continue
			}
			t.change[j] = v.At(k, column) * sizes[j]
			parts++
			if a := &actuators[j]; actuator.OneWay(a) {
				harder += int(math.Copysign(1, actuator.Direction(a)*t.change[j]))
			}
		}
		if harder < 0 {
			la.Scal(-1, t.change)
		}
		t.wasteful = parts > 1 && max(harder, -harder) == parts
		trades = append(trades, t)
	}
	return trades
}

// held reports whether an actuator has no room to move, as the idle one of a pair has not.
func held(a *plant.Actuator) bool { return a.Min == a.Max }

// Share trades steady inputs among spare actuators, in place, and leaves their effect on the sensors as it is.
// It brings u + added within the limits as far as it can, and lets no actuators cancel each other. added may be nil.
func (a *Aimer) Share(u, added []float64) {
	if a.trades == nil {
		return
	}
	la.Axpy(1, added, u)
	for range tradeSweeps {
		for _, t := range a.trades {
			if t.wasteful {
				la.Axpy(-a.waste(t, u), t.change, u)
			} else {
				la.Axpy(a.towardsLimits(t, u), t.change, u)
			}
		}
	}
	la.Axpy(-1, added, u)
}

// waste returns how much of a trade can be given back before one of its actuators is at its safe value.
func (a *Aimer) waste(t trade, u []float64) float64 {
	least := math.Inf(1)
	for j, change := range t.change {
		if change != 0 {
			least = min(least, (u[j]-a.actuators[j].Safe)/change)
		}
	}
	return least
}

// towardsLimits returns how much of a trade best removes what the inputs exceed their limits by.
func (a *Aimer) towardsLimits(t trade, u []float64) float64 {
	slope, curvature := 0.0, 0.0
	for j, change := range t.change {
		limits := &a.actuators[j]
		if excess := u[j] - limits.Clip(u[j]); excess != 0 && change != 0 {
			weight := change / ((limits.Max - limits.Min) * (limits.Max - limits.Min))
			slope += weight * excess
			curvature += weight * change
		}
	}
	if curvature == 0 {
		return 0
	}
	return -slope / curvature
}

// HasSpare reports whether Share can change anything.
func (a *Aimer) HasSpare() bool { return a.trades != nil }

// respectLimits corrects the inputs of the equilibrium.
func (a *Aimer) respectLimits() {
	u := a.nearest[len(a.sensors):]
	for j := range a.actuators {
		if limits := &a.actuators[j]; held(limits) {
			u[j] = limits.Min // it is there but for rounding
		}
	}
	a.Share(u, nil)
}
