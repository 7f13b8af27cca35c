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
)

const demoAddress = "127.0.0.1:8080"

func demoCommand() *cobra.Command {
	names := slices.DeleteFunc(example.Names(), func(name string) bool { return name == "devices" }) // it has no simulator
	cmd := &cobra.Command{
		Use:   "demo [NAME]",
		Short: "Run a broker, a simulated plant and the daemon, with nothing to set up",
		Long: "Run an example over real MQTT in one process, with its dashboard; laplacian by default.\n" +
			"Slow plants run faster than real time. Nothing is kept afterwards.\n\n" + listExamples(names),
		Example: `  coarseidd demo
  coarseidd demo tank --duration 30s`,
		Args: cobra.MaximumNArgs(1), ValidArgs: names,
	}
	duration := cmd.Flags().Duration("duration", 0, "stop after this long (default: at Ctrl-C)")
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		if *duration < 0 {
			return fmt.Errorf("--duration is %v; it must be positive", *duration)
		}
		ctx, stop := untilSignal()
		defer stop()
		if *duration > 0 {
			defer time.AfterFunc(*duration, stop).Stop()
		}
		return demo(ctx, append(args, "laplacian")[0])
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
	listener, err := net.Listen("tcp", demoAddress)
	if err != nil {
		if listener, err = net.Listen("tcp", "127.0.0.1:0"); err != nil {
			return failed(err)
		}
	}
	// Whatever the environment says, the demo must not reach a real broker or a real store.
	cfg.MQTT, cfg.Store.Dir = config.MQTT{Broker: b.URL(), Prefix: cfg.MQTT.Prefix}, dir
	cfg.HTTP, cfg.Identify.OnStart, cfg.Log.Every = config.HTTP{Listen: listener.Addr().String()}, true, min(cfg.Log.Every, 2*time.Second)
	if cfg.Sim.Speed > 1 {
		cfg.Tick.Clock = config.Lockstep
	}
	fmt.Printf("%s\nDashboard:       http://%s/\nIdentify again:  mosquitto_pub -h 127.0.0.1 -p %d -t %s/cmd -m identify\n            or:  coarseidd ctl --broker %s --prefix %[4]s identify\n\n",
		example.Summary(name), listener.Addr(), b.Port, cfg.MQTT.Prefix, b.URL())

	log, flush := configuredLog(cfg)
	defer flush()
	helpers, stop := context.WithCancel(context.WithoutCancel(ctx))
	var wg sync.WaitGroup
	var simErr error
	err = runDaemon(ctx, cfg, log, listener, func(d *daemon.Daemon) {
		wg.Go(func() { simErr = simulate(helpers, cfg, log) })
		if step, ok := example.Steps[name]; ok {
			wg.Go(func() { showStep(helpers, d, cfg, step, log) })
		}
	})
	stop()
	wg.Wait()
	return errors.Join(err, simErr)
}

// showStep changes a setpoint once the loop has settled, and logs how the sensor follows.
func showStep(ctx context.Context, d *daemon.Daemon, cfg *config.Config, step example.Step, log *zap.Logger) {
	sensor := slices.IndexFunc(cfg.Sensors, func(s config.Sensor) bool { return s.Name == step.Sensor })
	var t daemon.Telemetry
	// run waits until the controller has run for that many ticks.
	run := func(ticks int) bool {
		for from := t.Ticks; t.Ticks-from < int64(ticks) || t.X == nil; time.Sleep(10 * time.Millisecond) {
			if t = d.Snapshot().Telemetry; t.Mode != loop.Running {
				from = t.Ticks
			}
			if ctx.Err() != nil {
				return false
			}
		}
		return true
	}
	if !run(step.Ticks) {
		return
	}
	log.Info("changing the setpoint", zap.String("sensor", step.Sensor), zap.Float64("from", t.X[sensor]), zap.Float64("to", step.To))
	d.Command(fmt.Appendf(nil, `{"cmd":"setpoint","values":{%q:%g}}`, step.Sensor, step.To))
	for start := t.Ticks; t.Ticks-start < int64(step.Ticks) && run(step.Ticks/8); {
		log.Info("following", zap.Duration("after", time.Duration(t.Ticks-start)*cfg.Tick.Period), zap.Float64(step.Sensor, t.X[sensor]), zap.Float64("setpoint", step.To))
	}
}
