package safety

import (
	"testing"
)

func TestEveryFaultButStaleLatchesAndOnlyTwoAreDrift(t *testing.T) {
	for _, fault := range []Fault{Flapping, Limit, Spikes, Frozen, Runaway, Late} {
		equal(t, string(fault), [2]bool{fault.Latches(), fault.Drift()}, [2]bool{true, false})
	}
	for _, fault := range []Fault{Prediction, Cost} {
		equal(t, string(fault), [2]bool{fault.Latches(), fault.Drift()}, [2]bool{true, true})
	}
	for _, fault := range []Fault{NoFault, Stale} {
		equal(t, string(fault), [2]bool{fault.Latches(), fault.Drift()}, [2]bool{false, false})
	}
}
