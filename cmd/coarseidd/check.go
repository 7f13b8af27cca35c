package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/spf13/cobra"

	"github.com/coarseid/coarseid/excite"
	"github.com/coarseid/coarseid/internal/control/tune"
	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/store"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/plant/mqtt"
)

// longestDuration, in nanoseconds, is just under what a time.Duration holds.
const longestDuration = 9e18

// With more loops than this, a user may well have listed rooms or zones that have nothing to do with each other.
const fewLoops = 2

func checkCommand() *cobra.Command {
	var live bool
	var listen time.Duration
	cmd := withConfig(&cobra.Command{
		Use:   "check -c FILE",
		Short: "Validate a config, and say what its experiment will do",
		Long: "Validate a config and the files that it names, and say how long its experiment will take. It touches no broker.\n" +
			"With --live it then listens, and reports what each sensor sends and how often. It publishes nothing.",
		Example: "  coarseidd check -c oven.yaml\n  coarseidd check -c oven.yaml --live --for 15m",
	}, func(cfg *config.Config) error {
		if listen < 0 || listen > 0 && !live {
			return fmt.Errorf("--for is %v; it takes a positive time, and goes with --live", listen)
		}
		_, brokerErr := cfg.Broker()
		_, tokenErr := cfg.Token()
		if err := errors.Join(brokerErr, tokenErr); err != nil {
			return err
		}
		describe(cfg)
		describeStore(cfg)
		if live {
			return checkLive(cfg, listen)
		}
		return nil
	})
	cmd.Flags().BoolVar(&live, "live", false, "listen to the sensors, and report what they send")
	cmd.Flags().DurationVar(&listen, "for", 0, "how long to listen (default: ten ticks or twice max_age, from 3s to 1m)")
	return cmd
}

func row(label, format string, args ...any) {
	fmt.Printf("%-11s %s\n", label, fmt.Sprintf(format, args...))
}

// describeStore says what a daemon would make of the stored controller.
func describeStore(cfg *config.Config) {
	stored, err := store.Peek(context.Background(), cfg)
	if err != nil {
		row("Stored", "no controller can be used: %v", err)
	}
	for _, line := range stored.Describe(cfg) {
		row("Stored", "%s", line)
	}
}

func lasting(cfg *config.Config, ticks int) time.Duration {
	return time.Duration(min(float64(ticks)*float64(cfg.Tick.Period), longestDuration))
}

// describeSelfSizing says what an experiment that sizes itself will do.
func describeSelfSizing(cfg *config.Config) {
	e := cfg.Excite
	switch {
	case cfg.Steers():
		row("Experiment", "it sizes itself: it probes each actuator, steers to the setpoints, uncertified, and excites there")
	case e.Reset == excite.ResetPlant:
		row("Experiment", "it sizes itself: each rollout lasts until a sensor has used its swing, and then the plant is reset")
	default:
		row("Experiment", "it sizes itself: the dither grows until the sensors use their swing")
	}
	switch {
	case e.Ticks > 0:
		row("", "it takes %d ticks, or %v", e.Ticks, lasting(cfg, e.Ticks))
	case e.Budget > 0:
		row("", "it ends once a controller is certified, or after %d ticks, or %v", e.Budget, lasting(cfg, e.Budget))
	default:
		row("", "it ends once a controller is certified; excite.budget would cap it")
	}
	for _, s := range cfg.Goal().Sensors {
		if s.Setpoint == nil || e.Reset == excite.ResetPlant {
			continue
		}
		switch swing := excite.MostSwing(s, *s.Setpoint); {
		case math.IsInf(swing, 1):
		case cfg.Steers():
			row("", "%s is excited around a point up to %.3g short of %s, and is to pass that setpoint by at most %.3g",
				s.Name, excite.MostShortfall(s, *s.Setpoint), withUnit(*s.Setpoint, s.Unit), swing)
		default:
			row("", "%s is excited within %.3g of %.4g %s", s.Name, swing, *s.Setpoint, s.Unit)
		}
	}
}

// describeFixed says what an experiment of given rollouts will do.
func describeFixed(cfg *config.Config) {
	lasting := func(ticks int) time.Duration { return lasting(cfg, ticks) }
	e, ticks := cfg.Excite, cfg.Plan(0).Ticks()
	switch e.Reset {
	case excite.ResetPlant:
		row("Experiment", "%d rollouts of %d ticks take %v, or %v with one tick for each reset", e.Rollouts, e.Length, lasting(ticks), lasting(ticks+e.Rollouts))
	case excite.ResetSettle:
		row("Experiment", "%d rollouts of %d ticks take %v, besides the time to settle before each", e.Rollouts, e.Length, lasting(ticks))
	default:
		row("Experiment", "one run of %d ticks takes %v, once the plant has settled", ticks, lasting(ticks))
	}
	if e.Budget > ticks {
		row("", "a refusal extends it, up to %d ticks, or %v", e.Budget, lasting(e.Budget))
	}
	for _, a := range cfg.Goal().Actuators {
		row("", "%s moves about %.4g, mostly from %.4g to %.4g %s", a.Name, a.Trim, a.Clip(a.Trim-2*a.Sigma), a.Clip(a.Trim+2*a.Sigma), a.Unit)
	}
}

func countTracked(sensors []plant.Sensor) (n int) {
	for _, s := range sensors {
		if s.Track {
			n++
		}
	}
	return n
}

func describe(cfg *config.Config) {
	goal := cfg.Goal()
	fmt.Printf("The config for %s is valid.\n", cfg.Name)
	row("Topics", "%s/… on %s", cfg.MQTT.Prefix, cfg.MQTT.Broker)
	describeTopics(cfg)
	row("Tick", "%v, on the %s clock", cfg.Tick.Period, cfg.Tick.Clock)
	if cfg.SelfSizing() {
		describeSelfSizing(cfg)
	} else {
		describeFixed(cfg)
	}
	if cfg.AssumesResets() {
		row("", "a plant that confirms no reset within %v is tuned as with excite.reset: none; give that key to skip the wait", lasting(cfg, cfg.FirstResetTicks()))
	}
	if cfg.Excite.Gain != nil {
		row("", "excite.gain holds the plant meanwhile, uncertified, and after a refusal until stop")
	}
	if cfg.Identify.OnStart {
		row("", "it starts by itself, unless a stored controller fits")
	}
	row("Controller", "%s, certified at a confidence of %g", tune.Describe(cfg.SynthesizeOptions()), cfg.Identify.Confidence)
	if cfg.Synthesize.Review {
		row("", "a new one is published on %s, and waits for approve", cfg.MQTT.Prefix+mqtt.ProposedTopic)
	}
	if cfg.Synthesize.Objective == plant.LoadsObjective {
		row("Objective", "loads, with a sensitivity of at most %g; that is the tuning: 1.3 is gentle, 1.6 usual, 2 brisk", goal.Sensitivity)
	} else {
		row("Objective", "noise: the least average cost, with no bound on the sensitivity")
	}
	for _, s := range goal.Sensors {
		if s.Min == nil && s.Max == nil {
			row("Note", "%s has no min or max, so no value of it trips the loop", s.Name)
		}
	}
	if !cfg.Rules().SeesRunaway() {
		row("Note", "safety.load is %g; from 1 up a loose probe or a dead actuator counts as a load, so no runaway can be seen", cfg.Safety.Load)
	}
	if tracked := countTracked(goal.Sensors); tracked > fewLoops {
		row("Note", "these %d loops are tuned as one plant, an actuator at a time; loops that do not affect each other are better in a config each", tracked)
	}
	if cfg.MappedActuators() {
		describeTimer(cfg)
	}
}
