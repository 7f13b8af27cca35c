package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"
	"go.uber.org/zap"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/control/pid"
	"github.com/coarseid/coarseid/internal/export"
	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/files/text"
	"github.com/coarseid/coarseid/internal/store"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/synthesize"
)

// maxControllerBytes holds the largest model with the most taps.
const maxControllerBytes = 256 << 20

func exportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "export [CONTROLLER] --as FORM",
		Short: "Print certified PID gains, a C header, or the model",
		Long: `Print a design in a form that needs no daemon. With -c alone it is the stored controller's, also while the daemon runs.
CONTROLLER is a file from synth or from fit, or - for standard input; -c then gives its limits.

  pid                         JSON: the PID with the least error after a load, with its margins and predictions
  esphome, klipper, arduino   the same as lines to paste, designed for that firmware's own law
  c                           one C99 header with the full controller
  model                       JSON: the plant as discrete A, B, C and D

The exit status is 3 if a form cannot be certified, or does not apply.`,
		Example: `  coarseidd fit step.csv --sensors temp --actuators heater | coarseidd export - --as pid
  coarseidd export -c oven.yaml --as esphome
  coarseidd export -c oven.yaml --as c > oven.h`,
		Args: cobra.MaximumNArgs(1),
	}
	path := configFlag(cmd)
	form := cmd.Flags().String("as", "", "the `FORM`: pid, esphome, klipper, arduino, c or model")
	choices(cmd, "as", export.Forms...)
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		if err := export.CheckForm(*form); err != nil {
			return err
		}
		source, err := exportSource(context.Background(), *path, args)
		if err != nil {
			return err
		}
		return printExport(source, *form)
	}
	return cmd
}

func printExport(source export.Source, form string) error {
	out, err := export.Write(context.Background(), source, form)
	if refusal := new(pid.Refusal); errors.As(err, &refusal) {
		return refused(refusal.Reason, refusal.Advice)
	}
	if err != nil {
		return err
	}
	log, flush := plainLog()
	defer flush()
	if out.Notes != nil {
		log.Info("exported", zap.String("form", form), zap.Strings("summary", out.Notes))
	}
	for _, warning := range out.Warnings {
		log.Warn("take care", zap.String("reason", warning))
	}
	_, err = os.Stdout.Write(out.Text)
	return failed(err)
}

// exportSource takes the design from a file if one is named, and else from the config's store.
func exportSource(ctx context.Context, configPath string, files []string) (source export.Source, err error) {
	if configPath == "" && len(files) == 0 {
		return source, errors.New("export needs -c FILE for the stored controller, or a controller file, or - for standard input")
	}
	var cfg *config.Config
	if configPath != "" {
		if cfg, err = config.Load(configPath); err != nil {
			return source, err
		}
		goal := cfg.Goal()
		source = export.Source{Name: cfg.Name, Sensors: goal.Sensors, Actuators: goal.Actuators}
	}
	if len(files) == 0 {
		source.Result, err = storedResult(ctx, cfg)
		return source, err
	}
	source.Result, err = readResult(ctx, files[0])
	if err == nil && cfg != nil && source.Result.Certificate != nil {
		err = loop.Fits(source.Result.Certificate.Problem(), cfg)
	}
	return source, err
}

func storedResult(ctx context.Context, cfg *config.Config) (*synthesize.Result, error) {
	stored, err := store.Peek(ctx, cfg)
	switch {
	case err != nil:
		return nil, fmt.Errorf("the stored controller cannot be exported: %w", err)
	case stored.Current == nil && stored.Proposed != nil:
		return nil, errors.New("the only controller still waits for its review; send approve first")
	case stored.Current == nil:
		return nil, fmt.Errorf("%s has no stored controller; run the daemon and send identify, or import a log", cfg.Name)
	case stored.HasDrifted():
		return nil, refused("the plant has changed since the stored controller was designed", "send identify or refine, and export again")
	}
	return stored.Current.Result, nil
}

// readResult reads a controller file, and certifies it afresh. A problem file is solved first, as synth would.
func readResult(ctx context.Context, path string) (*synthesize.Result, error) {
	f, name, err := openInput(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := text.ReadAll(f, maxControllerBytes)
	if err == nil && len(bytes.TrimSpace(data)) == 0 {
		err = errors.New("it is empty; if it comes from fit or synth, see what that has said")
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	result, err := resultOf(ctx, data)
	if err != nil {
		return nil, fmt.Errorf("%s is no controller file or problem file that can be used: %w", name, err)
	}
	return result, nil
}

func resultOf(ctx context.Context, data []byte) (*synthesize.Result, error) {
	var kind struct {
		Outcome string `json:"outcome"`
	}
	if json.Unmarshal(data, &kind) == nil && kind.Outcome != "" {
		return synthesize.Load(ctx, data)
	}
	problem, err := plant.ReadProblem(bytes.NewReader(data))
	if err != nil {
		return nil, err
	}
	result, err := synthesize.Solve(ctx, problem, synthesize.Options{})
	if err != nil {
		return nil, err
	}
	result.Summary = summaryOf(result, problem, fittedPaths(data))
	if result.Certificate == nil {
		result.BestModel = &problem.Model
	}
	return result, nil
}
