package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"go.uber.org/zap"

	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/study"
)

const maxStudyTrials = 100_000

func studyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "study --out DIR",
		Short: "Run the paper's Monte Carlo experiments, or find how much data a plant needs",
		Long: `Run Monte Carlo experiments in simulation, and write CSV tables and PNG figures. By default
they are the paper's, on its plant, and some on other plants. With -c they are run on the plant
of the config's sim section.

  rollouts   errors and costs against the number of rollouts, for every method
  length     the same against the rollouts' length
  taps       the cost and its bound against the FIR's length
  theory     the proved bounds beside what they bound (without -c)
  coverage   how often the bootstrap's sets hold the plant (without -c)
  refine     the cost as refine goes on
  samples    the share certified against the experiment's length
  safety     how many deployed controllers are unstable
  runaway    loose probes and harmless loads on random heaters (without -c)
  field      the error after a load on 134 processes, beside two PIDs (without -c)
  sets       how often the sets hold random processes with dead time (without -c)
  tank       trips after a deployment on a tank that is hard to control (without -c)
  household  a kettle and a room, tuned from cold (without -c)
  life       a year of ordinary events, and swings, on random appliances (without -c)
  limits     random heaters with a second sensor that has only a limit (without -c)
  process    curved and coupled textbook plants, beside a PI from a step test (without -c)
  logs       step tests, thermostats and PID loops, fitted from their logs (without -c)
  swing      the paper's ticks, in rollouts that last until a swing is used (without -c)
  versus     the oven of demo versus, beside a relay-tuned PID (without -c)
  summary    how often a summary's ranges and predictions hold on random processes (without -c)`,
		Example: `  coarseidd study --out results --quick
  coarseidd study --out results -c oven.yaml --only samples`,
		Args: cobra.NoArgs,
	}
	var o study.Options
	path := configFlag(cmd)
	flags := cmd.Flags()
	out := flags.String("out", "", "the `DIR` for the tables and figures")
	flags.BoolVar(&o.Quick, "quick", false, "run few trials, with a short bootstrap")
	flags.IntVar(&o.Trials, "trials", 0, "trials at each point (default: each experiment's own number)")
	flags.StringSliceVar(&o.Only, "only", nil, "the `EXPERIMENTS` to run (default: all)")
	flags.Uint64Var(&o.Seed, "seed", 1, "the seed, which decides every result")
	choices(cmd, "only", study.Names...)
	_ = cmd.MarkFlagDirname("out")
	cmd.RunE = func(*cobra.Command, []string) (err error) {
		switch {
		case *out == "":
			return errors.New("study needs --out DIR, a folder for its tables and figures")
		case o.Trials < 0 || o.Trials > maxStudyTrials:
			return fmt.Errorf("--trials is %d; it must lie between 1 and %d", o.Trials, maxStudyTrials)
		case *path != "":
			o.Config, err = config.Load(*path)
			if err != nil {
				return err
			}
		}
		return runStudy(o, *out)
	}
	return cmd
}

func runStudy(o study.Options, dir string) error {
	s, err := study.New(o)
	if err != nil {
		return err
	}
	if s.Skipped != "" && o.Only == nil {
		log, flush := plainLog()
		log.Info("leaving experiments out", zap.String("reason", s.Skipped))
		flush()
	}
	ctx, stop := untilSignal()
	defer stop()
	show, done := progress("study")
	findings, err := s.Run(ctx, dir, show)
	done()
	if findings != nil {
		fmt.Printf("%s\nThe tables and figures are in %s.\n", strings.Join(findings, "\n"), dir)
	}
	return failed(err)
}
