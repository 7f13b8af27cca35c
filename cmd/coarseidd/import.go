package main

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"

	"github.com/spf13/cobra"
	"go.uber.org/zap"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/control/tune"
	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/files/logfile"
	"github.com/coarseid/coarseid/internal/store"
)

// importSeed is fit's default, so that both commands make the same of one log.
const importSeed = 1

// importer takes one log into a config's store.
type importer struct {
	path         string
	columns      logfile.Columns
	disturbances []string
	cfg          *config.Config
	log          *zap.Logger
}

func importCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "import LOG -c FILE",
		Short: "Store a recorded log as an experiment, with its controller",
		Long: `Read a log, or standard input for -, design a controller from it as the daemon would, and store both.
The daemon must not be running. Afterwards the loop is stopped: start runs the controller, refine
builds on the log, and rollback returns to the controller from before. With synthesize.review, the
controller is only proposed, and needs approve before start.

The columns go by the config's names, unless flags name others, in the config's order. The log's period
must be the tick or a whole fraction of it. A log that earns no certificate is stored too, but changes
nothing else, and the exit status is 3.`,
		Example: `  coarseidd import step.csv -c kettle.yaml
  coarseidd import history.csv -c kettle.yaml --sensors sensor.water --actuators switch.element
  coarseidd run -c kettle.yaml &
  coarseidd ctl -c kettle.yaml start`,
		Args: oneArgument("the log file or -"),
	}
	im := &importer{}
	configPath := configFlag(cmd)
	flags := cmd.Flags()
	flags.StringSliceVar(&im.columns.Sensors, "sensors", nil, "the sensors' `COLUMNS` (default: their names)")
	flags.StringSliceVar(&im.columns.Actuators, "actuators", nil, "the actuators' `COLUMNS` (default: their names)")
	flags.StringSliceVar(&im.disturbances, "disturbances", nil, "the measured disturbances' `COLUMNS`, or \"\" if the log has none (default: their names)")
	flags.StringVar(&im.columns.Time, "time", "", "the `COLUMN` whose gaps break a run, or none (default: found in the log)")
	flags.StringVar(&im.columns.Rollout, "rollout", "", "the `COLUMN` whose changes break a run (default: the one headed rollout)")
	flags.DurationVar(&im.columns.Period, "period", 0, "the time between rows (default: from the time column, or else the tick)")
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		if *configPath == "" {
			return errors.New("import needs -c FILE; coarseidd init prints a config to start from")
		}
		im.path = args[0]
		im.cfg, err = config.Load(*configPath)
		if err != nil {
			return err
		}
		if !flags.Changed("disturbances") {
			im.disturbances = im.cfg.DisturbanceNames()
		}
		if err := im.nameColumns(); err != nil {
			return err
		}
		log, flush := plainLog()
		defer flush()
		im.log = log
		return im.run(cmd.Context())
	}
	return cmd
}

// nameColumns gives the config's names to the columns that no flag names, and checks the flags.
func (im *importer) nameColumns() error {
	c := &im.columns
	sensors, actuators := im.cfg.Goal().Names()
	disturbances := im.cfg.DisturbanceNames()
	if c.Sensors == nil {
		c.Sensors = sensors
	}
	if c.Actuators == nil {
		c.Actuators = actuators
	}
	switch {
	case len(c.Sensors) != len(sensors):
		return fmt.Errorf("--sensors has %d column(s), and the config has the sensors %q; name one for each, in that order", len(c.Sensors), sensors)
	case len(c.Actuators) != len(actuators):
		return fmt.Errorf("--actuators has %d column(s), and the config has the actuators %q; name one for each, in that order", len(c.Actuators), actuators)
	case len(im.disturbances) > 0 && len(im.disturbances) != len(disturbances):
		return fmt.Errorf(`--disturbances has %d column(s), and the config has the disturbances %q; name one for each, or none with --disturbances ""`,
			len(im.disturbances), disturbances)
	case c.Period < 0:
		return fmt.Errorf("--period is %v; it must be positive", c.Period)
	}
	return nil
}

// run holds the store's lock throughout, so that no daemon starts from a state that is about to change.
func (im *importer) run(ctx context.Context) error {
	s, err := store.Open(im.cfg)
	if err != nil {
		return failed(fmt.Errorf("import needs the store to itself: %w", err))
	}
	defer s.Close()
	stored, warnings, err := s.Load(ctx)
	if err != nil {
		return failed(err)
	}
	for _, w := range warnings {
		im.log.Warn("store problem", zap.Error(w))
	}
	job, err := im.job(stored.Goal(im.cfg))
	if err != nil {
		return err
	}
	report, err := im.solve(ctx, job)
	if err != nil {
		return err
	}
	record := loop.ImportRecord(stored.Next, job, report)
	outcome, err := s.Import(ctx, stored, record)
	if err != nil {
		return failed(err)
	}
	dir, _ := filepath.Abs(s.Experiment(record.Number)) // store.dir may be relative, and the daemon may run elsewhere
	if outcome == nil {
		im.log.Info("stored without a controller", zap.Int("experiment", record.Number), zap.String("folder", dir))
		return outcomeError(string(report.Result.Outcome), report.Result.Reason, report.Result.Advice)
	}
	advice := "the loop is stopped; run the daemon, and send start"
	if outcome.Event == "proposed" {
		advice = "the loop is stopped, and the controller is proposed; run the daemon, and send approve and then start"
	}
	im.log.Info("imported", zap.Int("experiment", record.Number), zap.String("folder", dir), zap.Int("samples", record.Transitions),
		zap.String("controller_id", outcome.ControllerID), zap.String("advice", advice))
	if stored.Trip.Fault.Latches() {
		im.log.Warn("still tripped", zap.String("reason", stored.Trip.Reason), zap.String("advice", "send ack before start"))
	}
	if record.FillsPool() {
		im.log.Warn("long log", zap.String("advice", "refine cannot pool so many samples with its own; import a shorter part if it should"))
	}
	return printJSON(outcome)
}

// job reads the log.
func (im *importer) job(goal tune.Goal) (*tune.Job, error) {
	cfg := im.cfg
	job := &tune.Job{Goal: goal, Identify: cfg.IdentifyOptions(importSeed), Synthesize: cfg.SynthesizeOptions(),
		Stride: cfg.Identify.Stride, SelfSized: true, Logged: true}
	if len(im.disturbances) == 0 {
		job.Disturbances = nil
	}
	im.columns.Tick = cfg.Tick.Period
	return job, readLog(im.path, im.columns, im.disturbances, job, im.log)
}

// solve returns an error only if the data were not judged at all.
func (im *importer) solve(ctx context.Context, job *tune.Job) (*tune.Report, error) {
	timeout := im.cfg.Synthesize.Timeout
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	report := tune.Run(ctx, job)
	report.Log(im.log)
	switch {
	case ctx.Err() != nil && report.Result.Certificate == nil:
		return nil, failed(fmt.Errorf("the solver did not finish within %v; raise synthesize.timeout, or import a shorter log", timeout))
	case report.PastLimit():
		return nil, errors.New(report.Result.Reason)
	}
	return report, nil
}
