package daemon

import (
	"fmt"
	"testing"

	"github.com/coarseid/coarseid/plant"
)

func TestStepsAreLoggedAsWords(t *testing.T) {
	field := stepsField([]plant.ProgramStep{{Values: map[string]float64{"b": 2, "a": 1.5}, Over: 3e9}, {Hold: 60e9}})
	if got := fmt.Sprint(field.Interface); got != "a=1.5 b=2 over 3s hold 1m0s" {
		t.Error(got)
	}
}
