package main

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/spf13/cobra"
	"go.uber.org/zap"

	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/plant/mqtt"
)

func simCommand() *cobra.Command {
	return withConfig(&cobra.Command{
		Use:   "sim -c FILE",
		Short: "Run the config's simulated plant",
		Long: `Run the plant of the config's sim section as a process of its own. It keeps the whole protocol:
resets, the echo of its input, and the time to live. On the lockstep clock it runs at sim.speed.`,
		Example: `  coarseidd init tank > tank.yaml
  coarseidd sim -c tank.yaml`,
	}, func(cfg *config.Config) error {
		ctx, stop := untilSignal()
		defer stop()
		log, flush := configuredLog(cfg)
		defer flush()
		return simulate(ctx, cfg, log)
	})
}

func simulate(ctx context.Context, cfg *config.Config, log *zap.Logger) error {
	if cfg.MappedSensors() || cfg.MappedActuators() {
		return errors.New("the simulator speaks the plant protocol, but this config maps its signals to topics; remove their topic keys to simulate it")
	}
	seed := cmp.Or(cfg.Sim.Seed, config.RandomSeed())
	device, err := cfg.Simulator(seed)
	if err != nil {
		return err
	}
	return serveSimulator(ctx, cfg, log, device, seed)
}

// serveSimulator runs a device as the config's plant. The seed is only for the log.
func serveSimulator(ctx context.Context, cfg *config.Config, log *zap.Logger, device plant.Device, seed uint64) error {
	broker, err := cfg.Broker()
	if err != nil {
		return err
	}
	wasUp := true
	logLink := func(err error) {
		if err == nil {
			log.Info("simulating", zap.String("broker", broker.URL), zap.String("prefix", cfg.MQTT.Prefix), zap.Uint64("seed", seed))
		} else if wasUp {
			log.Warn("broker unreachable", zap.Error(err))
		}
		wasUp = err == nil
	}
	endpoint := mqtt.Endpoint{
		Broker:    broker,
		Prefix:    cfg.MQTT.Prefix,
		Actuators: cfg.Goal().Actuators,
		Period:    simulatedPeriod(cfg),
		Lockstep:  cfg.Tick.Clock == config.Lockstep,
		OnLink:    logLink,
	}
	return failed(mqtt.Serve(ctx, endpoint, device))
}

// simulatedPeriod returns the real time that a tick takes. It is 0 for as fast as possible.
func simulatedPeriod(cfg *config.Config) time.Duration {
	const longest = 24 * time.Hour // a tiny speed would overflow a duration
	switch {
	case cfg.Tick.Clock != config.Lockstep:
		return cfg.Tick.Period
	case cfg.Sim.Speed == 0:
		return 0
	}
	return time.Duration(min(float64(cfg.Tick.Period)/cfg.Sim.Speed, float64(longest)))
}
