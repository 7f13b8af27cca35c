package config

import (
	"strings"
	"testing"

	. "github.com/coarseid/coarseid/internal/testkit"
)

func TestAutoMeansLoadsUnlessTheConfigAsksForThePapersDesign(t *testing.T) {
	tracked := strings.Replace(least, "name: t1", "name: t1, setpoint: 45, track: true", 1)
	weighted := strings.Replace(tracked, "safe: 0", "safe: 0, weight: 1", 1)
	for _, c := range []struct {
		file, objective string
		sensitivity     float64
	}{
		{least, "noise", 0},
		{tracked, "loads", 1.6},
		{tracked + "synthesize: {sensitivity: 1.3}", "loads", 1.3},
		{tracked + "synthesize: {length: 16}", "loads", 1.6},
		{tracked + "synthesize: {method: fir}", "noise", 0},
		{tracked + "synthesize: {tail: static}", "noise", 0},
		{tracked + "synthesize: {gamma: 0.9}", "noise", 0},
		{tracked + "identify: {uncertainty: ball}", "noise", 0},
		{tracked + "cost: {q: [[1]]}", "noise", 0},
		{weighted, "noise", 0},
		{weighted + "synthesize: {objective: loads}", "loads", 1.6},
	} {
		cfg := Must(read(c.file, ".yaml"))
		if cfg.Synthesize.Objective != c.objective || cfg.Goal().Sensitivity != c.sensitivity {
			t.Errorf("%s gives %+v", c.file, cfg.Synthesize)
		}
	}
}
