package daemon

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"go.uber.org/zap"

	"github.com/coarseid/coarseid/plant"
)

// These types are objects in a JSON log, and in a text log the words that ctl takes.
type (
	loggedValues map[string]float64
	loggedSteps  []plant.ProgramStep
)

func (v loggedValues) String() string {
	var words []string
	for _, name := range slices.Sorted(maps.Keys(v)) {
		words = append(words, fmt.Sprintf("%s=%g", name, v[name]))
	}
	return strings.Join(words, " ")
}

func (steps loggedSteps) String() string {
	var words []string
	for _, step := range steps {
		if len(step.Values) > 0 {
			words = append(words, loggedValues(step.Values).String())
		}
		if step.Over > 0 {
			words = append(words, "over", step.Over.String())
		}
		if step.Within > 0 {
			words = append(words, "within", fmt.Sprint(step.Within))
		}
		if step.Hold > 0 {
			words = append(words, "hold", step.Hold.String())
		}
	}
	return strings.Join(words, " ")
}

func valuesField(values map[string]float64) zap.Field {
	if len(values) == 0 {
		return zap.Skip()
	}
	return zap.Reflect("values", loggedValues(values))
}

func stepsField(steps []plant.ProgramStep) zap.Field {
	if len(steps) == 0 {
		return zap.Skip()
	}
	return zap.Reflect("steps", loggedSteps(steps))
}
