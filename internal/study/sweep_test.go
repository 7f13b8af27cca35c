package study

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/coarseid/coarseid/internal/numeric/par"
	"github.com/coarseid/coarseid/internal/testkit"
)

// TestSweep prints the figures of an appliance that is tuned from cold, and fails if any trial does. The environment steers it:
//
//	FIELD   kettle or room
//	ONLY    takes the kettle at one tick: 1s, 10s or 30s
//	SEEDS   is the number of trials of each
//	SEED    is the first seed
//	CONFIG  adds keys to the config, such as identify.trials=200,excite.hold=2
func TestSweep(t *testing.T) {
	appliances := map[string][]appliance{"kettle": kettles(), "room": {room()}}[os.Getenv("FIELD")]
	if appliances == nil {
		t.Skip("FIELD is neither kettle nor room")
	}
	for _, a := range appliances {
		if only := os.Getenv("ONLY"); only == "" || strings.HasSuffix(a.name, " "+only) {
			sweep(t, a, testkit.ConfigKeys())
		}
	}
}

func sweep(t *testing.T, a appliance, keys map[string]string) {
	const workers = 2
	first := testkit.Setting("SEED", 1)
	results := make([]householdResult, testkit.Setting("SEEDS", 1))
	par.For(workers, len(results), func(_, i int) {
		r := testkit.Must(a.tuneFromCold(t.Context(), keys, uint64(first+i)))
		results[i] = r
		line := fmt.Sprintf("%-14s seed %-3d hours %-6.2f peak %-6.2f error %-6.2f", a.name, first+i, r.took.Hours(), r.peak, r.worstError)
		if r.failure != "" {
			line += " FAILED " + r.failure
			t.Fail()
		}
		fmt.Println(line)
	})
	var all []observation
	for _, r := range results {
		r.record(a, func(x int, quantity, series string, v float64) {
			all = append(all, observation{cell{x, quantity, series}, v})
		})
	}
	fmt.Println(a.summary(newTable(all)))
}
