package loop_test

import (
	"testing"

	. "github.com/coarseid/coarseid/internal/testkit"
)

// Each pump first fills the other's tank from above, so a short probe shows half of the coupling, and the steering starts on a wrong model.
func TestSteeringKeepsCoupledTanksFromOverflowing(t *testing.T) {
	for seed := range Seeds(SweepSize(1, 3)) {
		d := newDevice(t, edited("tank", "  rollouts: 10\n  length: 40\n", "", ", sigma: 1", ""), seed)
		for range 90 {
			d.run(1)
			if levels := d.Plant.Truth(); max(levels[0], levels[1]) > 18 {
				t.Fatalf("seed %d: the levels are %.1f", seed, levels)
			}
		}
	}
}
