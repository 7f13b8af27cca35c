package safety

import (
	"fmt"
	"math"

	"github.com/coarseid/coarseid/internal/numeric/scalar"
)

const (
	// A sensor that was noisy may not repeat one value for this long.
	frozenTicks = 20
	// A sensor is noisy if this share of its changes turn round, fewer than this share of
	// its readings repeat, and its jitter is this many quanta and this share of the model's noise.
	noisyFlips, noisyRepeats = 0.3, 0.3
	noisyQuanta, noisyShare  = 1.5, 0.3

	// A quiet one may repeat itself until the model says that it should have moved this far.
	frozenSigmas, frozenQuanta = 25, 8
	// A loop for loads can hold a coarse sensor still while it follows a slow load, which looks just the same.
	// There the move must also use this share of the way to the nearer limit.
	frozenHeadroom = 0.2
	// The model's steady error is taken from the first referenceTicks of a standstill.
	referenceTicks = 8
	// The expected move leaks at least this fast, so that a slight error cannot add up for ever.
	slowestLeak = 0.97

	// Without a model, a quiet one may ignore this many ticks of a moving or saturated input.
	ignoredTicks = 60
)

// still follows one sensor while it repeats a value.
type still struct {
	ticks     int
	reference float64 // the model's error when the standstill began
	expected  float64 // how far the model would have moved the sensor since
}

// ExpectReports tells the supervisor that a sensor reports only once in so many ticks, and that its
// reading is repeated in between. Such a standstill is no sign of a frozen sensor.
func (s *Supervisor) ExpectReports(sensor, ticks int) {
	s.history.sensors[sensor].held = max(ticks-1, 0)
}

// noisy reports whether the sensor moved like noise before its present standstill.
func (m *movement) noisy() bool {
	return m.flips > noisyFlips && m.repeatsBefore < noisyRepeats && m.jitter() > noisyQuanta*m.quantum
}

// jitter is how far the reading goes to and fro where it turns round. A warm-up or a load adds nothing to that, however fast it is.
func (m *movement) jitter() float64 { return m.undone / m.flips }

func (s *Supervisor) frozenTrip(i int, while string) Trip {
	m := &s.history.sensors[i]
	return Trip{Frozen, fmt.Sprintf("%s has read exactly %.6g for %d ticks, while %s; check the sensor, or raise safety.tolerance if it is the plant that sticks",
		s.sensors[i].Name, m.last, m.same, while)}
}

func (s *Supervisor) checkFrozen(r reading) Trip {
	w := s.watch
	if !w.predicts() {
		return Trip{}
	}
	var trip Trip
	for i, x := range r.x {
		m, scales := &s.history.sensors[i], &w.scales[i]
		if m.same < w.stride {
			w.stills[i] = still{}
			continue
		}
		st := &w.stills[i]
		st.add(x-w.next[i].value, w.sensorHistory, scales)
		if m.same <= m.held {
			continue
		}
		allowed := frozenSigmas * scales.noise
		if m.quantum < allowed {
			allowed = max(allowed, frozenQuanta*m.quantum)
		}
		if lo, hi := s.sensors[i].Limits(); w.forLoads && m.quantum > scales.noise && !math.IsInf(hi-lo, 1) {
			allowed = max(allowed, frozenHeadroom*min(hi-x, x-lo))
		}
		// Dither moves a coarse sensor like noise, and then lets it rest.
		wasNoisy := s.duty == Regulating && m.noisy() && m.jitter() > noisyShare*scales.noise && w.readings*w.stride > characterTicks+m.same
		if wasNoisy && float64(m.same) >= frozenTicks*s.rules.Tolerance || math.Abs(st.expected) > allowed*s.rules.Tolerance {
			trip = s.frozenTrip(i, "the model says that it should move")
		}
	}
	return trip
}

// add takes the model's error at a repeated reading. Only changes of the error count, so a steady load does not, and only those past friction.
func (st *still) add(miss float64, lags int, scales *scales) {
	st.ticks++
	switch {
	case st.ticks > lags+referenceTicks:
		leak := min(max(scales.pole, 0), slowestLeak)
		// A model with filters spreads a miss over many steps, as it does the input that would cause that miss.
		atOnce := min(scales.slope/scales.tickReach, 1)
		st.expected = scalar.FlushTiny(leak*st.expected + atOnce*shrink(miss-st.reference, scales.friction))
	case st.ticks > lags:
		st.reference += miss / referenceTicks
	}
}

func (s *Supervisor) checkFrozenWithoutModel(reading) Trip {
	active := s.history.steadyInput == 0 || s.bank.Pinned() >= 0
	var trip Trip
	for i := range s.history.sensors {
		m := &s.history.sensors[i]
		if m.same <= m.held {
			m.ignored = 0
		} else if active {
			m.ignored++
		}
		patience := float64(ignoredTicks)
		if m.noisy() {
			patience = frozenTicks
		}
		if float64(m.ignored) >= (patience+lagsOfPatience*s.lag)*s.rules.Tolerance {
			trip = s.frozenTrip(i, "the input should have moved it")
		}
	}
	return trip
}
