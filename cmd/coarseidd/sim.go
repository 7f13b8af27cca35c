package main

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/spf13/cobra"
	"go.uber.org/zap"

	"github.com/coarseid/coarseid/internal/files/config"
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
	broker, err := cfg.Broker()
	if err != nil {
		return err
	}
	up := true
	e := mqtt.Endpoint{Broker: broker, Prefix: cfg.MQTT.Prefix, Actuators: cfg.Goal().Actuators, Period: cfg.Tick.Period, Lockstep: cfg.Tick.Clock == config.Lockstep,
		OnLink: func(err error) {
			if err == nil {
				log.Info("simulating", zap.String("broker", broker.URL), zap.String("prefix", cfg.MQTT.Prefix), zap.Uint64("seed", seed))
			} else if up {
				log.Warn("broker unreachable", zap.Error(err))
			}
			up = err == nil
		}}
	if e.Lockstep && cfg.Sim.Speed == 0 {
		e.Period = 0
	} else if e.Lockstep {
		e.Period = time.Duration(min(float64(e.Period)/cfg.Sim.Speed, float64(24*time.Hour)))
	}
	return failed(mqtt.Serve(ctx, e, device))
}
