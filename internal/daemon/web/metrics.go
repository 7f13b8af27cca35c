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

// maxScrapes bounds the time that snapshots take from the loop.
const maxScrapes = 8

// metrics reads a snapshot at each scrape, so the loop keeps no metrics of its own.
func metrics(d Daemon, cfg *config.Config) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}), collector{d, cfg})
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: maxScrapes})
}

type collector struct {
	d   Daemon
	cfg *config.Config
}

// Describe names nothing, since which metrics exist depends on the mode.
func (collector) Describe(chan<- *prometheus.Desc) {}

// emitter sends the metrics of one scrape. A label is given as its name and its value.
type emitter struct {
	out   chan<- prometheus.Metric
	plant string
}

func (e emitter) describe(name, help string, label []string) *prometheus.Desc {
	labels := prometheus.Labels{"plant": e.plant}
	if len(label) > 0 {
		labels[label[0]] = label[1]
	}
	return prometheus.NewDesc("coarseid_"+name, help, nil, labels)
}

// send leaves out a metric that Prometheus would not take.
func (e emitter) send(m prometheus.Metric, err error) {
	if err == nil {
		e.out <- m
	}
}

func (e emitter) gauge(name, help string, v float64, label ...string) {
	e.send(prometheus.NewConstMetric(e.describe(name, help, label), prometheus.GaugeValue, v))
}

func (e emitter) counter(name, help string, v float64, label ...string) {
	e.send(prometheus.NewConstMetric(e.describe(name, help, label), prometheus.CounterValue, v))
}

// summary takes its two quantiles in microseconds, and reports seconds.
func (e emitter) summary(name, help string, total daemon.Total, p50, p99 float64) {
	quantiles := map[float64]float64{0.5: p50 / 1e6, 0.99: p99 / 1e6}
	e.send(prometheus.NewConstSummary(e.describe(name, help, nil), uint64(total.Count), total.Seconds, quantiles))
}

func oneIf(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}

// Collect sends the metrics of one snapshot.
func (c collector) Collect(out chan<- prometheus.Metric) {
	e := emitter{out: out, plant: c.cfg.Name}
	s := c.d.Snapshot()
	t := s.Telemetry
	e.gauge("info", "Always 1.", 1, "version", s.Status.Version)
	e.gauge("connected", "1 while the loop's connection to the broker is up.", oneIf(s.Connected))
	e.gauge("uncertified", "1 while the user's own gain or an experiment's steering is in the loop.", oneIf(s.Status.Uncertified))
	e.gauge("proposed", "1 while a controller waits for approve.", oneIf(s.Proposed != nil))
	if s.Status.Sensitivity > 0 {
		e.gauge("sensitivity", "The bound on the sensitivity that is in force.", s.Status.Sensitivity)
	}
	for _, mode := range []loop.Mode{loop.Idle, loop.Exciting, loop.Running, loop.Manual, loop.Tripped} {
		e.gauge("mode", "1 for the present mode.", oneIf(mode == t.Mode), "mode", string(mode))
	}
	for _, event := range loop.Events {
		e.counter("events_total", "Events, by kind.", float64(s.Counts[event]), "event", event)
	}
	e.counter("ticks_total", "Ticks served.", float64(t.Ticks))
	e.counter("ticks_missed_total", "Ticks skipped, or on the plant's clock without a sample.", float64(t.Timing.Missed))
	e.counter("unreadable_samples_total", "Messages that were not a reading.", float64(t.Timing.Unreadable))
	e.summary("tick_lateness_seconds", "How late recent ticks began.", s.Lateness, t.Timing.LateP50, t.Timing.LateP99)
	e.summary("tick_step_seconds", "How long recent ticks took.", s.Steps, t.Timing.StepP50, t.Timing.StepP99)
	for i, sensor := range c.cfg.Sensors {
		if t.X != nil {
			e.gauge("sensor", "The latest reading.", t.X[i], "name", sensor.Name)
		}
		if v := t.Setpoints[i]; v != nil {
			e.gauge("setpoint", "The sensor's setpoint.", *v, "name", sensor.Name)
		}
	}
	for k, v := range t.D {
		if v != nil {
			e.gauge("disturbance", "The latest value of a measured disturbance.", *v, "name", c.cfg.Disturbances[k].Name)
		}
	}
	for j, a := range c.cfg.Actuators {
		e.gauge("actuator", "The input in force.", t.U[j], "name", a.Name)
		if t.Duty != nil && t.Duty[j] != nil {
			e.gauge("relay_duty", "The mean that a relay's present cycle was asked for.", *t.Duty[j], "name", a.Name)
		}
	}
	if p := s.Status.Experiment; p != nil {
		e.gauge("experiment_progress_ratio", "The share of the experiment that is done.", p.Share())
	}
	if s.Design != nil {
		e.gauge("gain", "The certificate's small-gain bound, which is below 1.", t.Gain)
		e.gauge("predicted_cost", "The average stage cost on the model.", t.PredictedCost)
		e.gauge("cost_bound", "The most that any plant in the set costs.", t.CostBound)
	}
	if t.RunningCost != nil {
		e.gauge("running_cost", "The average stage cost of recent ticks, without what a steady load takes.", *t.RunningCost)
	}
}
