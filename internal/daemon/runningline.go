package daemon

import (
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/coarseid/coarseid/internal/control/loop"
)

// logRunning says how the controller is doing. A design for the paper's cost is judged by
// that cost, once no move is part of it. Otherwise the line is in the signals' own terms.
func (r *reporter) logRunning(t Telemetry, design *loop.Design) {
	fields := r.signalFields(t)
	if design.Result.Certificate.Problem().Loads == nil && !t.Moving {
		fields = costFields(t)
	}
	r.log.Info("running", append(fields, given("missed_ticks", t.Timing.Missed))...)
	r.last = time.Now()
}

func costFields(t Telemetry) []zap.Field {
	return []zap.Field{
		zap.Float64("running_cost", *t.RunningCost),
		zap.Float64("predicted_cost", t.PredictedCost),
		zap.Float64("gain", t.Gain),
		zap.Float64("state_size", *t.StateSize),
		zap.Float64s("x", t.X[:min(len(t.X), loggedSignals)]),
		zap.Float64s("u", t.U[:min(len(t.U), loggedSignals)]),
	}
}

func (r *reporter) signalFields(t Telemetry) []zap.Field {
	var readings, setpoints, outputs, scatter measures
	for i, s := range r.goal.Sensors[:min(len(t.X), loggedSignals)] {
		readings = append(readings, measure{s.Name, t.X[i], s.Unit})
		setpoints = append(setpoints, measure{s.Name, *t.Setpoints[i], s.Unit})
		if t.Scatter != nil {
			scatter = append(scatter, measure{s.Name, t.Scatter[i], s.Unit})
		}
	}
	for j, a := range r.goal.Actuators[:min(len(t.U), loggedSignals)] {
		outputs = append(outputs, measure{a.Name, t.U[j], a.Unit})
	}
	return []zap.Field{readings.field("readings"), setpoints.field("setpoints"), outputs.field("outputs"),
		scatter.field("rms_error"), given("moving", t.Moving)}
}

// measures is an object by name in a JSON log. A text log shows the units too.
type measures []measure

type measure struct {
	name  string
	value float64
	unit  string
}

func (list measures) field(key string) zap.Field {
	if len(list) == 0 {
		return zap.Skip()
	}
	return zap.Reflect(key, list)
}

func (list measures) String() string {
	var words []string
	for _, m := range list {
		words = append(words, fmt.Sprintf("%s:%.4g%s", m.name, m.value, m.unit))
	}
	return strings.Join(words, ",")
}

func (list measures) MarshalJSON() ([]byte, error) {
	values := map[string]float64{}
	for _, m := range list {
		values[m.name] = m.value
	}
	return json.Marshal(values)
}
