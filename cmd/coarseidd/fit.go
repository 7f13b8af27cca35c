package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"go.uber.org/zap"

	"github.com/coarseid/coarseid/identify"
	"github.com/coarseid/coarseid/internal/control/tune"
	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/files/conform"
	"github.com/coarseid/coarseid/internal/files/logfile"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/synthesize"
)

// fitFlags override the config's keys, where both are given.
type fitFlags struct {
	*pflag.FlagSet
	logfile.Columns
	config            *string
	lags, uncertainty string
	offset            bool
	confidence, noise float64
	trials            int
	stride            int
	disturbances      []string
	seed              uint64
}

func fitCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "fit LOG",
		Short: "Identify a model from a recorded log",
		Long: `Read a log, or standard input for -, and print a problem file for synth. The log has a row for each
tick, with the sensors read then and the actuators applied from then on. Name columns by their
header or their number from 1. With -c, the config gives the names, the weights and the defaults.`,
		Example: `  coarseidd fit oven.csv --sensors t1,t2 --actuators q1,q2 | coarseidd synth -
  coarseidd fit scope.txt --sensors 3 --actuators 2 --period 10ms
  coarseidd fit oven.csv -c oven.yaml --report oven.html > problem.json
  coarseidd fit state/oven/experiments/000001/data.csv -c oven.yaml`,
	}
	f := &fitFlags{FlagSet: cmd.Flags(), config: configFlag(cmd)}
	f.StringSliceVar(&f.Sensors, "sensors", nil, "the sensors' `COLUMNS`")
	f.StringSliceVar(&f.Actuators, "actuators", nil, "the actuators' `COLUMNS`")
	f.StringSliceVar(&f.disturbances, "disturbances", nil, "the measured disturbances' `COLUMNS`")
	f.StringVar(&f.Columns.Time, "time", "", "the `COLUMN` whose gaps break a run, or none (default: found in the log)")
	f.StringVar(&f.Rollout, "rollout", "", "the `COLUMN` whose changes break a run (default: the one headed rollout)")
	f.DurationVar(&f.Period, "period", 0, "the time between rows (default: from the time column)")
	f.StringVar(&f.lags, "lags", "auto", "steps of history in the state: auto, or a number")
	f.IntVar(&f.stride, "stride", 0, "rows in a step of the model (default: chosen from the log)")
	f.BoolVar(&f.offset, "offset", true, "fit a constant term; --offset=false for a plant that rests at zero")
	f.StringVar(&f.uncertainty, "uncertainty", "ellipsoid", "the shape of the set: ellipsoid or ball")
	f.Float64Var(&f.confidence, "confidence", 0.95, "the probability that the set holds the plant")
	f.IntVar(&f.trials, "trials", 2000, "the number of the bootstrap's trials")
	f.Uint64Var(&f.seed, "seed", 1, "the bootstrap's seed")
	f.Float64Var(&f.noise, "noise", 0, "the noise's known standard deviation: proves the bound, from each rollout's last sample")
	page := addReportFlag(cmd)
	choices(cmd, "uncertainty", "ellipsoid", "ball")
	cmd.Args = func(cmd *cobra.Command, args []string) error {
		return oneArgument("the log file or -")(cmd, f.takeOffsetValue(args))
	}
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		if len(f.Sensors) == 0 && *f.config == "" {
			return listSignals(f.takeOffsetValue(args)[0])
		}
		job, err := f.job()
		if err != nil {
			return err
		}
		path := f.takeOffsetValue(args)[0]
		if err := page.check(path, *f.config); err != nil {
			return err
		}
		return fit(path, f.Columns, f.disturbances, job, page)
	}
	return cmd
}

// takeOffsetValue reads "--offset false", which the flag parser takes for a flag and an argument.
func (f *fitFlags) takeOffsetValue(args []string) (rest []string) {
	for _, arg := range args {
		if f.Changed("offset") && len(args) > 1 && (arg == "true" || arg == "false") {
			f.offset = arg == "true"
		} else {
			rest = append(rest, arg)
		}
	}
	return rest
}

// job joins the config and the flags. Without a config its goal is left to the log.
func (f *fitFlags) job() (*tune.Job, error) {
	job := &tune.Job{Logged: true, SelfSized: true}
	if *f.config != "" {
		if err := f.applyConfig(job); err != nil {
			return nil, err
		}
	}
	if err := f.applyStrideAndDisturbances(job); err != nil {
		return nil, err
	}
	lags, _ := strconv.Atoi(f.lags)
	switch {
	case len(f.Sensors) == 0 || len(f.Actuators) == 0:
		return nil, errors.New("fit needs --sensors and --actuators, or -c FILE; see coarseidd fit --help")
	case f.lags != "auto" && lags < 1:
		return nil, fmt.Errorf("--lags is %q; give auto, or a number from 1", f.lags)
	case f.uncertainty != "ellipsoid" && f.uncertainty != "ball":
		return nil, fmt.Errorf("--uncertainty is %q; choose ellipsoid or ball", f.uncertainty)
	case f.trials < 1 || f.confidence == 0 || f.Period < 0:
		return nil, fmt.Errorf("--trials is %d, --confidence %g and --period %v; each must be positive", f.trials, f.confidence, f.Period)
	}
	o := &job.Identify
	o.Seed = f.seed
	if f.Changed("lags") {
		o.Order = identify.Order{Lags: lags}
	}
	if f.Changed("offset") {
		o.NoOffset = !f.offset
	}
	if f.Changed("uncertainty") {
		o.Ball = f.uncertainty == "ball"
	}
	if f.Changed("confidence") {
		o.Confidence = f.confidence
	}
	if f.Changed("trials") {
		o.Trials = f.trials
	}
	if f.Changed("noise") {
		o.Noise = f.noise
	}
	if err := o.Validate(); err != nil {
		return nil, fmt.Errorf("--%w", err)
	}
	return job, nil
}

// applyStrideAndDisturbances joins those flags with what the config has put into the job.
func (f *fitFlags) applyStrideAndDisturbances(job *tune.Job) error {
	if f.Changed("stride") {
		job.Stride = f.stride
	}
	switch {
	case f.Changed("stride") && f.stride < 1 || f.stride > plant.MaxStride:
		return fmt.Errorf("--stride is %d; it must lie between 1 and %d", f.stride, plant.MaxStride)
	case len(f.disturbances) > plant.MaxDisturbances:
		return fmt.Errorf("--disturbances has %d columns; name at most %d", len(f.disturbances), plant.MaxDisturbances)
	case !f.Changed("disturbances"):
		f.disturbances = job.Disturbances
	case len(f.disturbances) == 0:
		job.Disturbances = nil
	case job.Disturbances != nil && len(job.Disturbances) != len(f.disturbances):
		return fmt.Errorf(`the config has %d disturbances; name a column for each, or none with --disturbances ""`, len(job.Disturbances))
	}
	return nil
}

// applyConfig fills the job from the config, and the columns too where no flag names them.
func (f *fitFlags) applyConfig(job *tune.Job) error {
	cfg, err := config.Load(*f.config)
	if err != nil {
		return err
	}
	job.Goal = cfg.Goal()
	// As in a config, a ball or a proved bound asks for the paper's design.
	if (f.uncertainty == "ball" || f.noise > 0) && !cfg.NamesObjective() {
		job.Sensitivity = 0
	}
	job.Identify = cfg.IdentifyOptions(0)
	job.Synthesize = cfg.SynthesizeOptions()
	job.Stride = cfg.Identify.Stride
	sensors, actuators := job.Names()
	if f.Sensors == nil {
		f.Sensors = sensors
	}
	if f.Actuators == nil {
		f.Actuators = actuators
	}
	f.Tick = cfg.Tick.Period
	if _, err := conform.RowsPerTick(cmp.Or(f.Period, f.Tick), f.Tick); err != nil {
		f.Tick = f.Period // Unlike import, fit need not end at the config's tick.
	}
	if len(f.Sensors) != len(sensors) || len(f.Actuators) != len(actuators) {
		return fmt.Errorf("the config has %d sensors and %d actuators; name a column for each, or leave out -c", len(sensors), len(actuators))
	}
	return nil
}

// fit runs the daemon's whole slow half, since only a controller can show which order is usable.
func fit(path string, columns logfile.Columns, disturbances []string, job *tune.Job, page *reportFlag) error {
	log, flush := plainLog()
	defer flush()
	if err := readLog(path, columns, disturbances, job, log); err != nil {
		return err
	}
	report := tune.Run(context.Background(), job)
	report.Log(log)
	return errors.Join(printFitted(report, log), page.writeFit(path, job, report))
}

// fittedFile is a problem file that also has fit's description of the plant, so that synth gives the same.
type fittedFile struct {
	*tune.Fitted
	Diagnostics struct {
		identify.Diagnostics
		Paths []synthesize.PathSummary `json:"paths,omitempty"`
	} `json:"diagnostics"`
}

// printFitted prints the problem file, or returns why there is none.
func printFitted(report *tune.Report, log *zap.Logger) error {
	r := report.Result
	switch {
	case report.PastLimit():
		return errors.New(r.Reason)
	case report.Fitted == nil || report.Unsupported:
		return refused(r.Reason, r.Advice)
	case r.Certificate == nil:
		log.Warn("synth will refuse this model", zap.String("reason", r.Reason), zap.String("advice", r.Advice))
	}
	file := fittedFile{Fitted: report.Fitted}
	file.Diagnostics.Diagnostics = report.Fitted.Diagnostics
	if r.Summary != nil {
		file.Diagnostics.Paths = r.Summary.Paths
	}
	return printJSON(file)
}
