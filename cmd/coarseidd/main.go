// Command coarseidd identifies a plant over MQTT, certifies a controller for it, and runs it.
package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"
	"go.uber.org/zap"

	"github.com/coarseid/coarseid/internal/daemon/logging"
	"github.com/coarseid/coarseid/internal/daemon/solver"
	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/files/text"
)

// version is set by the release script.
var version string

// The exit statuses besides 0.
const (
	exitFailed  = 1
	exitUsage   = 2
	exitRefused = 3
)

// exitError is an error with its exit status. Any other error is bad input or usage.
type exitError struct {
	error
	status int
}

func failed(err error) error {
	if err == nil {
		return nil
	}
	return exitError{err, exitFailed}
}

func advised(reason, advice string) error {
	return errors.New(strings.TrimSuffix(reason+"; "+advice, "; "))
}

func refused(reason, advice string) error { return exitError{advised(reason, advice), exitRefused} }

func main() {
	// The broker's library links the heap profiler, which turns its sampling on. Nothing reads the samples.
	runtime.MemProfileRate = 0
	err := root().Execute()
	if err == nil {
		return
	}
	if logging.IsTerminal(os.Stderr) {
		for line := range strings.Lines(err.Error()) {
			fmt.Fprintln(os.Stderr, "coarseidd:", strings.TrimSpace(text.Printable(line)))
		}
	} else {
		log, flush := plainLog()
		log.Error("failed", zap.Error(err))
		flush()
	}
	exit := exitError{status: exitUsage}
	errors.As(err, &exit)
	os.Exit(exit.status)
}

func root() *cobra.Command {
	if info, ok := debug.ReadBuildInfo(); ok && version == "" {
		version = info.Main.Version
	}
	cmd := &cobra.Command{
		Use:   "coarseidd",
		Short: "Identify a plant over MQTT, certify a controller for it, and run it",
		Long: `coarseidd excites a plant, fits a linear model, bounds the model's error, and runs a
controller that is certified for every plant within that bound. If none can be, it says why.

Exit status: 0 done, 1 failed, 2 bad input or usage, 3 refused as infeasible.`,
		Example: `  coarseidd demo versus             # a simulated oven beside a PID, with nothing to set up
  coarseidd init > plant.yaml       # a config to start from
  coarseidd run -c plant.yaml
  coarseidd ctl -c plant.yaml identify`,
		Version: version, SilenceUsage: true, SilenceErrors: true,
	}
	cmd.SetFlagErrorFunc(func(c *cobra.Command, err error) error { return fmt.Errorf("%w; see %s --help", err, c.CommandPath()) })
	cmd.AddCommand(demoCommand(), runCommand(), simCommand(), initCommand(), checkCommand(), ctlCommand(), fitCommand(), importCommand(), synthCommand(), exportCommand(), studyCommand(), brokerCommand(),
		&cobra.Command{Use: solver.Command, Hidden: true, RunE: func(*cobra.Command, []string) error { return solver.Serve(os.Stdin, os.Stdout) }})
	return cmd
}

// untilSignal ends at the first SIGINT, SIGTERM or SIGHUP; a second one kills the process.
// A log reader that goes away must not do so.
func untilSignal() (context.Context, context.CancelFunc) {
	signal.Ignore(syscall.SIGPIPE)
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // as under nohup
		signals = append(signals, syscall.SIGHUP)
	}
	ctx, stop := signal.NotifyContext(context.Background(), signals...)
	context.AfterFunc(ctx, stop)
	return ctx, stop
}

// untilSignalOr is untilSignal with a time limit, unless that is 0.
func untilSignalOr(limit time.Duration) (context.Context, context.CancelFunc) {
	ctx, stop := untilSignal()
	if limit > 0 {
		time.AfterFunc(limit, stop)
	}
	return ctx, stop
}

func plainLog() (*zap.Logger, func()) {
	return logging.New(os.Stderr, "info", cmp.Or(os.Getenv("COARSEID_LOG_FORMAT"), "auto"))
}

func configuredLog(cfg *config.Config) (*zap.Logger, func()) {
	return logging.New(os.Stderr, cfg.Log.Level, cfg.Log.Format)
}

func configFlag(cmd *cobra.Command) *string {
	path := cmd.Flags().StringP("config", "c", "", "the plant's config `FILE`: YAML, JSON or TOML")
	_ = cmd.MarkFlagFilename("config", "yaml", "yml", "json", "toml")
	return path
}

// withConfig makes a command that needs -c FILE and takes no arguments.
func withConfig(cmd *cobra.Command, run func(*config.Config) error) *cobra.Command {
	path := configFlag(cmd)
	cmd.Args = cobra.NoArgs
	cmd.RunE = func(*cobra.Command, []string) error {
		if *path == "" {
			return fmt.Errorf("%s needs -c FILE; coarseidd init prints a config to start from", cmd.Name())
		}
		cfg, err := config.Load(*path)
		if err != nil {
			return err
		}
		return run(cfg)
	}
	return cmd
}

// oneArgument accepts exactly one argument, and otherwise says what it should be.
func oneArgument(what string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) != 1 {
			return fmt.Errorf("%s takes one argument, %s, and got %d; see %s --help", cmd.Name(), what, len(args), cmd.CommandPath())
		}
		return nil
	}
}

func choices(cmd *cobra.Command, flag string, words ...string) {
	_ = cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp))
}

// openInput opens a file, or standard input for "-".
func openInput(path string) (f *os.File, name string, err error) {
	if path == "-" {
		return os.Stdin, "standard input", nil
	}
	f, err = os.Open(path)
	return f, path, err
}

// printJSON writes a result to standard output.
func printJSON(v any) error {
	data, err := text.EncodeObject(v)
	if err == nil {
		_, err = os.Stdout.Write(data)
	}
	return failed(err)
}
