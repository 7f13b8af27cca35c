package process

import (
	"fmt"
	"math"
	"slices"
)

const (
	// A lasting swing under this share of the usable range would bother nobody.
	harmlessSwing = 0.04
	// The same holds for an offset under this share.
	harmlessOffset = 0.03
	// A swing or an offset up to this many times the PI's is put down to the plant.
	plantsFault = 3
	// An overshoot up to this many percent is what the classical rules give.
	harmlessOvershoot = 25
	// So many percent more than the PI's overshoot are put down to the plant.
	overshootAllowance = 15
	// A user would notice more than this many times the PI's error after a load.
	worstLoadRatio = 2
)

// loadRatio is our error over the PI's, in the scenes of the load that both came through. It is NaN without any.
func loadRatio(ours, pi Scenes) float64 {
	var ourError, piError float64
	for _, name := range []string{"load", "unload"} {
		f, oursFine := ours.Untroubled(name)
		base, piFine := pi.Untroubled(name)
		if oursFine && piFine {
			ourError += f.IAE
			piError += base.IAE
		}
	}
	if piError == 0 {
		return math.NaN()
	}
	return ourError / piError
}

// complaints lists what went wrong in the tuning, and in the scenes that the PI came through. The worst kinds come first.
func (r *Result) complaints() []string {
	var tuning, swings, trips, offsets, overshoots, loads []string
	if r.CrossedTuning != "" {
		tuning = append(tuning, "tuning took "+r.CrossedTuning)
	}
	if !r.Tuned() {
		return append(tuning, describe(r.End))
	}
	for _, f := range r.Ours {
		base, fair := r.PI.Untroubled(f.Scene)
		if !fair {
			continue
		}
		if f.Trouble != "" {
			trips = append(trips, f.Scene+": "+f.Trouble)
			continue
		}
		if f.Swing > max(harmlessSwing, plantsFault*base.Swing) {
			swings = append(swings, fmt.Sprintf("%s: still swings by %.0f%% of the range", f.Scene, 100*f.Swing))
		}
		if f.Offset > max(harmlessOffset, plantsFault*base.Offset) {
			offsets = append(offsets, fmt.Sprintf("%s: ends %.0f%% of the range off", f.Scene, 100*f.Offset))
		}
		if f.Overshoot > max(harmlessOvershoot, base.Overshoot+overshootAllowance) {
			overshoots = append(overshoots, fmt.Sprintf("%s: overshoots by %.0f%%", f.Scene, f.Overshoot))
		}
	}
	if r.LoadRatio > worstLoadRatio {
		loads = append(loads, fmt.Sprintf("%.1f times the PI's error after a load", r.LoadRatio))
	}
	return slices.Concat(tuning, swings, trips, offsets, overshoots, loads)
}
