package tune

import (
	"encoding/json"
	"reflect"
	"testing"

	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/synthesize"
)

func TestTheSummaryIsOfTheBestModelAndSurvivesItsFile(t *testing.T) {
	job := jobFor([]float64{0.9}, []float64{1, 0.1})
	job.Identify.Order.Lags = 1 // This model would give a gain of about 10.
	job.Identify.Unchecked = true
	result := Run(t.Context(), job).Result
	if r := result.Summary.Paths[0].SteadyGainRange; result.BestModel == nil || !r.Holds(11) || r.Holds(10) {
		t.Fatalf("the gain lies in %v, want about 11", r)
	}
	loaded := Must(synthesize.Load(t.Context(), Must(json.Marshal(result))))
	if !reflect.DeepEqual(loaded.Summary, result.Summary) || loaded.BestModel == nil {
		t.Errorf("the file gives %+v, want %+v", loaded.Summary, result.Summary)
	}

	result.BestModel.B = result.BestModel.B[:1]
	loaded = Must(synthesize.Load(t.Context(), Must(json.Marshal(result))))
	if loaded.Certificate == nil || loaded.BestModel != nil || loaded.Summary != nil {
		t.Errorf("a damaged description should be dropped, and the controller kept: %+v", loaded)
	}
}

func TestARefusalSaysWhatWasLearnt(t *testing.T) {
	job := jobFor([]float64{0.9}, []float64{1, 2})
	job.Identify.Order.Lags = 1
	job.Identify.Unchecked = true
	s := Run(t.Context(), job).Result.Summary
	if !s.Paths[0].SteadyGainRange.Holds(30) || s.Loops != nil || s.Rough {
		t.Errorf("the summary is %+v", s)
	}

	lateInput := make([]float64, 35)
	lateInput[0], lateInput[34] = 1, 1
	if s := Run(t.Context(), jobFor([]float64{0.5}, lateInput)).Result.Summary; !s.Rough {
		t.Errorf("a model that misses a delay is not called rough: %+v", s)
	}
}
