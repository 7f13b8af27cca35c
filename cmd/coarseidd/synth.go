package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/coarseid/coarseid/internal/control/summary"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/synthesize"
)

func synthCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "synth PROBLEM",
		Short: "Design and certify a controller for a problem file",
		Long: `Read a problem file, or standard input for -, and print a controller file. A problem has A and B of the
discrete-time model x(k+1) = Ax(k) + Bu(k), the weights Q and R, and its uncertainty as eps_a and eps_b or as E and D. A refusal is printed too, with exit status 3.

A problem with the key loads is designed for loads, unless --method, --tail or --gamma search asks
for the paper's design. --objective overrides both.`,
		Example: `  echo '{"A":[[1.1]],"B":[[1]],"Q":[[1]],"R":[[1]],"eps_a":0.1,"eps_b":0.1}' | coarseidd synth -
  coarseidd synth problem.json --method static --gamma search
  coarseidd fit oven.csv -c oven.yaml | coarseidd synth - --sensitivity 1.3`,
		Args: oneArgument("the problem file or -"),
	}
	flags := cmd.Flags()
	method := flags.String("method", "fir", "fir, static, lyapunov or nominal")
	gamma := flags.String("gamma", "0.999", "the most that the small-gain bound may be, between 0 and 1; or search")
	length := flags.Int("length", 32, "the number of an FIR's taps")
	tail := flags.String("tail", "static", "what follows an FIR's last tap: static, zero or slack")
	timeout := flags.Duration("timeout", 5*time.Minute, "give up after this long")
	objective := addObjectiveFlags(cmd)
	page := addReportFlag(cmd)
	choices(cmd, "method", "fir", "static", "lyapunov", "nominal")
	choices(cmd, "tail", "static", "zero", "slack")
	cmd.RunE = func(_ *cobra.Command, args []string) error {
		o := synthesize.Options{
			Method: synthesize.Method(*method),
			Length: *length,
			Tail:   synthesize.Tail(*tail),
			Search: *gamma == "search",
		}
		o.Gamma, _ = strconv.ParseFloat(*gamma, 64) // 0 if it is no number
		if o.Gamma == 0 && !o.Search {
			return fmt.Errorf("--gamma is %q; give a number between 0 and 1, or search", *gamma)
		}
		if o.Length == 0 || *timeout <= 0 {
			return fmt.Errorf("--length is %d and --timeout is %v; both must be positive", o.Length, *timeout)
		}
		if err := o.Validate(1, 1); err != nil {
			return fmt.Errorf("--%w", err)
		}
		if err := objective.validate(); err != nil {
			return err
		}
		if err := page.check(args[0]); err != nil {
			return err
		}
		return synth(args[0], objective, o, *timeout, page)
	}
	return cmd
}

func synth(path string, objective *objectiveFlags, o synthesize.Options, timeout time.Duration, page *reportFlag) error {
	f, name, err := openInput(path)
	if err != nil {
		return err
	}
	defer f.Close()
	var file bytes.Buffer
	problem, err := plant.ReadProblem(io.TeeReader(f, &file))
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	if err := objective.apply(problem, o); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeoutCause(context.Background(), timeout, fmt.Errorf("--timeout of %v has passed", timeout))
	defer cancel()
	result, err := synthesize.Solve(ctx, problem, o)
	if err != nil {
		return err
	}
	if result.Summary = summaryOf(result, problem, fittedPaths(file.Bytes())); result.Summary != nil {
		saySummary(result.Summary)
	}
	if err := printJSON(result); err != nil {
		return err
	}
	return errors.Join(outcomeError(string(result.Outcome), result.Reason, result.Advice), page.writeSynth(path, problem, result))
}

// summaryOf describes a result, with fit's paths if there are any. A problem of bare matrices has no signals to speak of.
func summaryOf(result *synthesize.Result, problem *plant.Problem, paths []synthesize.PathSummary) *synthesize.Summary {
	if len(problem.Sensors) == 0 {
		return nil
	}
	described := summary.Subject{Model: &problem.Model, Certificate: result.Certificate}.Summarize()
	if len(paths) == len(described.Paths) {
		described.Paths = paths
	}
	return described
}

// fittedPaths returns fit's description of the plant, if a problem file has it.
func fittedPaths(file []byte) []synthesize.PathSummary {
	var fitted fittedFile
	if json.Unmarshal(file, &fitted) != nil {
		return nil
	}
	return fitted.Diagnostics.Paths
}

// outcomeError gives a solve's outcome its exit status.
func outcomeError(outcome, reason, advice string) error {
	switch synthesize.Outcome(outcome) {
	case synthesize.Certified:
		return nil
	case synthesize.Infeasible:
		return refused(reason, advice)
	}
	return failed(advised(reason, advice))
}
