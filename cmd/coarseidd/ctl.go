package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/files/text"
	"github.com/coarseid/coarseid/internal/network/remote"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

func ctlCommand() *cobra.Command {
	words := append([]string{"status"}, loop.Commands...)
	cmd := &cobra.Command{
		Use:   "ctl -c FILE COMMAND",
		Short: "Send an operator's command, and wait for the result",
		Long: `Send a command to a running daemon, and print the event that ends it.

  status                  show the daemon's status, with its readings and outputs
  identify                run the configured experiment, and deploy if it is certified
  refine                  learn more, by dither on the running controller
  redesign [SENSITIVITY]  retune from the stored data: 1.3 is gentle, 1.6 usual, 2 brisk
  approve, discard [ID]   use or drop the controller that synthesize.review has proposed
  abort                   end the experiment or the redesign
  stop, start             switch to the safe input, and back to the controller
  ack                     clear a latched trip
  rollback                return to the previous controller
  setpoint NAME=VALUE…    change setpoints, at once or --over a time
  program FILE | STEPS…   follow ramps and holds; it returns once they are accepted
  manual NAME=VALUE…      hold actuators at these inputs, until start or stop

Exit status: 0 done or proposed, 1 rejected, aborted or no daemon, 2 bad usage, 3 refused as infeasible.`,
		Example: `  coarseidd ctl -c oven.yaml identify
  coarseidd ctl -c oven.yaml setpoint t1=50 --over 30m
  coarseidd ctl -c oven.yaml program t1=60 within 1 hold 30m t1=80 over 20m hold 1h then stop
  coarseidd ctl -c oven.yaml manual q1=40
  coarseidd ctl -c oven.yaml refine --ticks 1000 --fresh
  coarseidd ctl -c oven.yaml redesign --sensitivity 1.3
  coarseidd ctl --broker tcp://127.0.0.1:1883 --prefix coarseid/oven status`,
		ValidArgs: words,
	}
	var c plant.Command
	path := configFlag(cmd)
	flags := cmd.Flags()
	broker := flags.String("broker", "", "the broker's `URL`, in place of the config's")
	prefix := flags.String("prefix", "", "the plant's topic `PREFIX`, in place of the config's")
	timeout := flags.Duration("timeout", 0, "stop waiting after this long (default: wait while the daemon is alive)")
	noWait := flags.Bool("no-wait", false, "return once identify, refine, redesign or approve is accepted")
	flags.IntVar(&c.Ticks, "ticks", 0, "refine: how many ticks to dither for (default: refine.ticks)")
	flags.BoolVar(&c.Fresh, "fresh", false, "identify, refine: do not build on earlier data")
	flags.DurationVar((*time.Duration)(&c.Over), "over", 0, "setpoint: ramp to the values in this time")
	sensitivity := flags.Float64("sensitivity", 0, "redesign: the tuning; 1.3 is gentle, 1.6 usual, 2 brisk (default: the present one)")
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		if flags.Changed("sensitivity") {
			c.Sensitivity = sensitivity
		}
		if err := parseCommand(&c, args, words); err != nil {
			return err
		}
		cfg, err := ctlConfig(*path, *broker, *prefix)
		if err != nil {
			return err
		}
		ctx, stop := untilSignalOr(*timeout)
		defer stop()
		return ctl(ctx, cfg, c, !*noWait)
	}
	return cmd
}

func parseCommand(c *plant.Command, args, words []string) error {
	if len(args) == 0 {
		return fmt.Errorf("ctl needs a command: %s", strings.Join(words, ", "))
	}
	c.Cmd = args[0]
	switch {
	case !slices.Contains(words, c.Cmd):
		return fmt.Errorf("unknown command %q%s", c.Cmd, text.Suggest(c.Cmd, words))
	case c.Cmd != "refine" && c.Ticks != 0 || c.Ticks < 0:
		return errors.New("--ticks, a positive number, goes with refine only")
	case c.Cmd != "refine" && c.Cmd != "identify" && c.Fresh:
		return errors.New("--fresh goes with identify and refine only")
	case c.Cmd != "setpoint" && c.Over != 0 || c.Over < 0:
		return errors.New("--over, a positive time, goes with setpoint only")
	case c.Cmd != "redesign" && c.Sensitivity != nil:
		return errors.New("--sensitivity goes with redesign only")
	case c.Cmd == "redesign":
		return parseSensitivity(c, args[1:])
	case c.Cmd == "approve" || c.Cmd == "discard":
		return parseControllerID(c, args[1:])
	case c.Cmd == "program":
		return parseProgram(c, args[1:])
	case c.Cmd == "setpoint" || c.Cmd == "manual":
		return parseValues(c, args[1:])
	case len(args) > 1:
		return fmt.Errorf("%s takes no arguments, and got %q", c.Cmd, args[1])
	}
	return nil
}

func parseValues(c *plant.Command, args []string) error {
	if len(args) == 0 {
		example := map[string]string{"setpoint": "t1=50", "manual": "q1=40"}
		return fmt.Errorf("%s needs NAME=VALUE, such as %s", c.Cmd, example[c.Cmd])
	}
	c.Values = map[string]float64{}
	for _, arg := range args {
		name, v, err := parseValue(arg)
		if err != nil {
			return err
		}
		c.Values[name] = v
	}
	return nil
}

func parseValue(arg string) (name string, v float64, err error) {
	i := strings.LastIndexByte(arg, '=')
	v, err = strconv.ParseFloat(arg[i+1:], 64)
	if i < 1 || err != nil || !la.Finite(v) {
		return "", 0, fmt.Errorf("%q is not NAME=VALUE with a number, such as t1=50", arg)
	}
	return arg[:i], v, nil
}

func ctlConfig(path, broker, prefix string) (cfg *config.Config, err error) {
	switch {
	case path != "":
		cfg, err = config.Load(path)
		if err != nil {
			return nil, err
		}
	case prefix == "":
		return nil, errors.New("ctl needs -c FILE, or --prefix and --broker")
	default:
		cfg = &config.Config{MQTT: config.MQTTFromEnvironment()}
	}
	cfg.MQTT.Broker = cmp.Or(broker, cfg.MQTT.Broker)
	cfg.MQTT.Prefix = cmp.Or(prefix, cfg.MQTT.Prefix)
	return cfg, cfg.MQTT.Complete()
}

func ctl(ctx context.Context, cfg *config.Config, c plant.Command, wait bool) error {
	broker, err := cfg.Broker()
	if err != nil {
		return err
	}
	operator, status, err := remote.Dial(ctx, broker, cfg.MQTT.Prefix)
	if err != nil {
		return failed(err)
	}
	defer operator.Close()
	if c.Cmd == "status" {
		return showStatus(ctx, operator, status)
	}
	if err := status.Offline(); err != nil {
		return failed(err)
	}
	e, err := operator.Send(ctx, c)
	hasOutcome := slices.Contains([]string{"identify", "refine", "redesign", "approve"}, c.Cmd)
	if err == nil && wait && hasOutcome && e.Event == "accepted" {
		show, done := progress(c.Cmd)
		e, err = operator.Await(ctx, e, func(p *loop.Progress) { show(p.Phase, p.Ticks, p.Total) })
		done()
	}
	if err == nil {
		err = printJSON(e)
		sayDesign(e)
	}
	switch {
	case err != nil:
		return failed(err)
	case e.Event == "proposed":
		adviseOnProposal(e.ControllerID)
	case e.Event == "refused":
		return outcomeError(e.Outcome, e.Reason, e.Advice)
	case e.Event == "rejected" || e.Event == "aborted":
		return failed(fmt.Errorf("%s was %s: %s", c.Cmd, e.Event, e.Reason))
	}
	return nil
}

func showStatus(ctx context.Context, operator *remote.Operator, first *remote.Status) error {
	status, err := operator.Confirm(ctx, first)
	if err != nil {
		return failed(err)
	}
	if err := printJSON(status.Raw); err != nil {
		return err
	}
	if err := status.Offline(); err != nil {
		return failed(err)
	}
	sayStatus(&status.Status)
	return nil
}
