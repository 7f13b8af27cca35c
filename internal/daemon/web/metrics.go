package web

import (
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/daemon"
	"github.com/coarseid/coarseid/internal/files/config"
)

// metrics reads a snapshot at each scrape, so the loop keeps no metrics of its own.
func metrics(d Daemon, cfg *config.Config) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}), collector{d, cfg})
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: 8})
}

type collector struct {
	d   Daemon
	cfg *config.Config
}

// Describe names nothing, since which metrics exist depends on the mode.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(out chan<- prometheus.Metric) {
	// label is empty, or a name and its value.
	emit := func(kind prometheus.ValueType, name, help string, v float64, label ...string) {
		desc := prometheus.NewDesc("coarseid_"+name, help, label[:len(label)/2], prometheus.Labels{"plant": c.cfg.Name})
		if m, err := prometheus.NewConstMetric(desc, kind, v, label[len(label)/2:]...); err == nil {
			out <- m
		}
	}
	const gauge, counter = prometheus.GaugeValue, prometheus.CounterValue
	one := map[bool]float64{true: 1}
	s := c.d.Snapshot()
	t := s.Telemetry
	emit(gauge, "info", "Always 1.", 1, "version", s.Status.Version)
	emit(gauge, "connected", "1 while the loop's connection to the broker is up.", one[s.Connected])
	emit(gauge, "uncertified", "1 while the user's own gain is in the loop.", one[s.Status.Uncertified])
	for _, mode := range []loop.Mode{loop.Idle, loop.Exciting, loop.Running, loop.Tripped} {
		emit(gauge, "mode", "1 for the present mode.", one[mode == t.Mode], "mode", string(mode))
	}
	for _, event := range loop.Events {
		emit(counter, "events_total", "Events, by kind.", float64(s.Counts[event]), "event", event)
	}
	emit(counter, "ticks_total", "Ticks served.", float64(t.Ticks))
	emit(counter, "ticks_missed_total", "Ticks skipped, or on the plant's clock without a sample.", float64(t.Timing.Missed))
	emit(counter, "unreadable_samples_total", "Messages that were not a reading.", float64(t.Timing.Unreadable))
	summary := func(name, help string, total daemon.Total, p50, p99 float64) {
		desc := prometheus.NewDesc("coarseid_"+name, help, nil, prometheus.Labels{"plant": c.cfg.Name})
		if m, err := prometheus.NewConstSummary(desc, uint64(total.Count), total.Seconds, map[float64]float64{0.5: p50 / 1e6, 0.99: p99 / 1e6}); err == nil {
			out <- m
		}
	}
	summary("tick_lateness_seconds", "How late recent ticks began.", s.Lateness, t.Timing.LateP50, t.Timing.LateP99)
	summary("tick_step_seconds", "How long recent ticks took.", s.Steps, t.Timing.StepP50, t.Timing.StepP99)
	for i, sensor := range c.cfg.Sensors {
		if t.X != nil {
			emit(gauge, "sensor", "The latest reading.", t.X[i], "name", sensor.Name)
		}
		if v := t.Setpoints[i]; v != nil {
			emit(gauge, "setpoint", "The sensor's setpoint.", *v, "name", sensor.Name)
		}
	}
	for j, a := range c.cfg.Actuators {
		emit(gauge, "actuator", "The input in force.", t.U[j], "name", a.Name)
	}
	if p := s.Status.Experiment; p != nil {
		emit(gauge, "experiment_progress_ratio", "The share of the experiment that is done.", float64(p.Ticks)/float64(p.Total))
	}
	if s.Design != nil {
		emit(gauge, "gain", "The certificate's gain, below 1.", t.Gain)
		emit(gauge, "predicted_cost", "The average stage cost on the model.", t.PredictedCost)
		emit(gauge, "cost_bound", "The most that any plant in the set costs.", t.CostBound)
	}
	if t.RunningCost != nil {
		emit(gauge, "running_cost", "The average stage cost of recent ticks.", *t.RunningCost)
	}
}
