package synthesize_test

import (
	"fmt"
	"strings"
	"testing"

	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/synthesize"
)

func TestAModeThatNoInputReachesIsNotBlamedOnTheSamples(t *testing.T) {
	for effectOnOther, blamesSamples := range map[float64]bool{1: false, 0.001: true} {
		problem := Must(plant.ReadProblem(strings.NewReader(fmt.Sprintf(`{"A":[[1.001,0],[0,0.8]],"B":[[0.001],[%g]],"Q":[[1,0],[0,1]],"R":[[1]],
			"E":[[1,0],[0,1]],"D":[[0.01,0,0],[0,0.01,0],[0,0,0.01]]}`, effectOnOther))))
		r := Must(synthesize.Solve(t.Context(), problem, synthesize.Options{}))
		if r.Certificate != nil || strings.Contains(r.Advice, "samples") != blamesSamples {
			t.Errorf("with an effect of %g elsewhere: %s; %s", effectOnOther, r.Reason, r.Advice)
		}
	}
}
