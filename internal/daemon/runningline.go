package daemon

import (
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/daemon/logging"
)

// logRunning says how the controller is doing. A design for the paper's cost is judged by
// that cost, once no move is part of it. Otherwise the line is in the signals' own terms.
func (r *reporter) logRunning(t Telemetry, design *loop.Design) {
	fields := r.signalFields(t)
	if design.Result.Certificate.Problem().Loads == nil && !t.Moving {
		fields = costFields(t)
		if t.Duty != nil {
			fields = append(fields, r.outputFields(t)...)
		}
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
	var setpoints []float64
	for i := range t.X {
		setpoints = append(setpoints, *t.Setpoints[i])
	}
	fields := []zap.Field{r.ofSensors(t.X).field("readings"), r.ofSensors(setpoints).field("setpoints")}
	fields = append(fields, r.outputFields(t)...)
	fields = append(fields, r.ofSensors(t.Scatter).field("rms_error"), given("rms_of_last", time.Duration(t.ScatterSeconds*float64(time.Second))))
	if t.Moving {
		fields = append(fields, zap.String("rms_includes", "the way to the setpoint"), logging.JSONOnly("moving", true))
	}
	return fields
}

// ofSensors names a value for each of the first sensors. The values may be nil.
func (r *reporter) ofSensors(values []float64) (list measures) {
	for i, s := range r.goal.Sensors[:min(len(values), loggedSignals)] {
		list = append(list, measure{name: s.Name, value: values[i], unit: s.Unit})
	}
	return list
}

// targets lists where an experiment is steering the sensors.
func (r *reporter) targets(p *loop.Progress) (list measures) {
	for _, s := range r.goal.Sensors[:min(len(r.goal.Sensors), loggedSignals)] {
		if target, ok := p.Targets[s.Name]; ok {
			list = append(list, measure{name: s.Name, value: target, unit: s.Unit})
		}
	}
	return list
}

// outputFields shows a person a relay's duty in place of its value. A JSON log has both.
func (r *reporter) outputFields(t Telemetry) []zap.Field {
	var outputs, duties measures
	for j, a := range r.goal.Actuators[:min(len(t.U), loggedSignals)] {
		output := measure{name: a.Name, value: t.U[j], unit: a.Unit}
		if t.Duty != nil && t.Duty[j] != nil {
			output.relay = &loop.Relay{Duty: *t.Duty[j], On: t.U[j] == a.Max}
			duties = append(duties, measure{name: a.Name, value: *t.Duty[j]})
		}
		outputs = append(outputs, output)
	}
	if duties == nil {
		return []zap.Field{outputs.field("outputs")}
	}
	return []zap.Field{outputs.field("outputs"), logging.JSONOnly("duty", duties)}
}

// measures is an object by name in a JSON log. A text log shows the units too.
type measures []measure

type measure struct {
	name  string
	value float64
	unit  string
	relay *loop.Relay // nil for any other signal
}

func (m measure) String() string {
	if m.relay != nil {
		return m.name + ":" + m.relay.Describe(m.unit)
	}
	return fmt.Sprintf("%s:%.4g%s", m.name, m.value, m.unit)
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
		words = append(words, m.String())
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
