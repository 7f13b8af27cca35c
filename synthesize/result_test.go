package synthesize_test

import (
	"encoding/json"
	"strings"
	"testing"

	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/synthesize"
)

func TestADamagedDescriptionCostsNoController(t *testing.T) {
	problem := Must(plant.ReadProblem(strings.NewReader(`{"A":[[0.9]],"B":[[1]],"Q":[[1]],"R":[[1]]}`)))
	result := Must(synthesize.Solve(t.Context(), problem, synthesize.Options{Method: synthesize.Static}))
	file := strings.TrimSuffix(string(Must(json.Marshal(result))), "}")
	for _, edit := range []string{
		`"summary":"a note"`,
		`"summary":{"paths":[{"steady_gain":"high"}]}`,
		`"summary":{"doubling_s_range":3}`,
		`"summary":{},"best_model":{"A":[[null]],"B":[[1]]}`,
		`"summary":{},"best_model":{"A":[[1]],"B":[[1]],"period":10}`,
		`"summary":{},"best_model":{"A":[[1]],"B":[[1,1]]}`,
	} {
		loaded, err := synthesize.Load(t.Context(), []byte(file+","+edit+"}"))
		if err != nil || loaded.Certificate.ID() != result.Certificate.ID() || loaded.Summary != nil || loaded.BestModel != nil {
			t.Errorf("%s gives %+v, %v", edit, loaded, err)
		}
	}
}
