package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/spf13/cobra"
	"go.uber.org/zap"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/daemon"
	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/files/example"
	"github.com/coarseid/coarseid/internal/network/broker"
	"github.com/coarseid/coarseid/internal/study/versus"
)

const (
	demoAddress = "127.0.0.1:8080"
	// paperExample is the default demo.
	paperExample = "laplacian"
	// demoLogEvery is short, so that a viewer sees the demo move.
	demoLogEvery = 2 * time.Second
	// stepLogLines is how often the sensor is logged while it follows a new setpoint.
	stepLogLines = 8
	// demoPoll is how often the demo looks at the daemon's telemetry.
	demoPoll = 10 * time.Millisecond
)

func demoCommand() *cobra.Command {
	names := slices.DeleteFunc(example.Names(), func(name string) bool { return name == "devices" }) // it has no simulator
	cmd := &cobra.Command{
		Use:   "demo [NAME]",
		Short: "Run a broker, a simulated plant and the daemon, with nothing to set up",
		Long: "Run an example over real MQTT in one process, with its dashboard; laplacian by default.\n" +
			"Slow plants run faster than real time. Nothing is kept afterwards.\n\n" + listExamples(names),
		Example: `  coarseidd demo versus
  coarseidd demo
  coarseidd demo tank --duration 30s`,
		Args:      cobra.MaximumNArgs(1),
		ValidArgs: names,
	}
	duration := cmd.Flags().Duration("duration", 0, "stop after this long (default: at Ctrl-C)")
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		if *duration < 0 {
			return fmt.Errorf("--duration is %v; it must be positive", *duration)
		}
		ctx, stop := untilSignalOr(*duration)
		defer stop()
		return demo(ctx, exampleName(args, paperExample))
	}
	return cmd
}

func demo(ctx context.Context, name string) error {
	cfg, err := example.Config(name, nil)
	if err != nil {
		return err
	}
	if _, err := cfg.Simulator(1); err != nil {
		return fmt.Errorf("the example %s has no simulator; coarseidd init %s prints it", name, name)
	}
	b, err := broker.Start(0)
	if err != nil {
		return failed(err)
	}
	defer b.Stop()
	dir, err := os.MkdirTemp("", "coarseid-demo-")
	if err != nil {
		return failed(err)
	}
	defer os.RemoveAll(dir)
	listener, err := listenForDemo(cfg)
	if err != nil {
		return failed(err)
	}
	// Whatever the environment says, the demo must not reach a real broker or a real store.
	cfg.MQTT = config.MQTT{Broker: b.URL(), Prefix: cfg.MQTT.Prefix}
	cfg.Store.Dir = dir
	cfg.HTTP.Listen = listener.Addr().String()
	cfg.Identify.OnStart = true
	cfg.Log.Every = min(cfg.Log.Every, demoLogEvery)
	if cfg.Sim.Speed > 1 {
		cfg.Tick.Clock = config.Lockstep
	}
	if name == versus.Example && os.Getenv("COARSEID_LOG_LEVEL") == "" {
		cfg.Log.Level = "warn" // The log would drown the story.
	}
	fmt.Println(example.Summary(name))
	fmt.Printf("Dashboard:       http://%s/\n", listener.Addr())
	fmt.Printf("Identify again:  mosquitto_pub -h 127.0.0.1 -p %d -t %s/cmd -m identify\n", b.Port, cfg.MQTT.Prefix)
	fmt.Printf("            or:  coarseidd ctl --broker %s --prefix %s identify\n\n", b.URL(), cfg.MQTT.Prefix)
	say(example.LookFor[name])

	log, flush := configuredLog(cfg)
	defer flush()
	helpers, stop := context.WithCancel(context.WithoutCancel(ctx))
	// The match ends before the daemon does, or it would report the shutdown as a failure.
	story, endStory := context.WithCancel(ctx)
	var wg sync.WaitGroup
	var simErr error
	err = runDaemon(ctx, cfg, log, listener, func(d *daemon.Daemon) {
		if name == versus.Example {
			wg.Go(func() { simErr = showVersus(story, d, cfg, log) })
			return
		}
		wg.Go(func() { simErr = simulate(helpers, cfg, log) })
		if name == paperExample {
			wg.Go(func() { showRunaway(helpers, d, cfg) })
		}
		if step, ok := example.Steps[name]; ok {
			wg.Go(func() { showStep(helpers, d, cfg, step, log) })
		}
	})
	endStory()
	stop()
	wg.Wait()
	return errors.Join(err, simErr)
}

// listenForDemo listens where the environment says, or else at the usual address, or else on any free port.
func listenForDemo(cfg *config.Config) (net.Listener, error) {
	if os.Getenv("COARSEID_HTTP_LISTEN") != "" {
		return net.Listen("tcp", cfg.HTTP.Listen)
	}
	cfg.HTTP = config.HTTP{}
	if listener, err := net.Listen("tcp", demoAddress); err == nil {
		return listener, nil
	}
	return net.Listen("tcp", "127.0.0.1:0")
}

// showStep changes a setpoint once the loop has settled, and logs how the sensor follows.
func showStep(ctx context.Context, d *daemon.Daemon, cfg *config.Config, step example.Step, log *zap.Logger) {
	sensor := slices.IndexFunc(cfg.Sensors, func(s config.Sensor) bool { return s.Name == step.Sensor })
	t, ok := awaitRunning(ctx, d, 0, step.Ticks)
	if !ok {
		return
	}
	log.Info("changing the setpoint", zap.String("sensor", step.Sensor), zap.Float64("from", t.X[sensor]), zap.Float64("to", step.To))
	sendSetpoint(d, step.Sensor, step.To)
	start := t.Ticks
	for t.Ticks-start < int64(step.Ticks) {
		t, ok = awaitRunning(ctx, d, t.Ticks, step.Ticks/stepLogLines)
		if !ok {
			return
		}
		elapsed := time.Duration(t.Ticks-start) * cfg.Tick.Period
		log.Info("following", zap.Duration("after", elapsed), zap.Float64(step.Sensor, t.X[sensor]), zap.Float64("setpoint", step.To))
	}
}

func sendSetpoint(d *daemon.Daemon, sensor string, value float64) loop.Event {
	return d.Command(fmt.Appendf(nil, `{"cmd":"setpoint","values":{%q:%g}}`, sensor, value))
}

// awaitRunning waits until the controller has run for so many ticks in a row, counted from
// the tick from at the earliest. It returns false if the context ends first.
func awaitRunning(ctx context.Context, d *daemon.Daemon, from int64, ticks int) (t daemon.Telemetry, ok bool) {
	for t.Ticks-from < int64(ticks) || t.X == nil {
		t = d.Snapshot().Telemetry
		if t.Mode != loop.Running {
			from = t.Ticks
		}
		if ctx.Err() != nil {
			return t, false
		}
		time.Sleep(demoPoll)
	}
	return t, true
}
