// Package solver runs a tune.Job in a child process of the same binary. There it
// can be given the lowest priority, be killed at a deadline, and crash, all without
// touching the loop.
package solver

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"time"

	"github.com/coarseid/coarseid/internal/control/tune"
	"github.com/coarseid/coarseid/internal/files/text"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/synthesize"
)

// Command is the hidden subcommand that must call Serve.
const Command = "solve-job"

// An idle child is starved if it gets less than starvedCPU in one starvationCheck.
const (
	starvationCheck = time.Second
	starvedCPU      = 100 * time.Millisecond
)

// request is a job whose runs name their feedback by index, since thousands may share one.
type request struct {
	tune.Job
	Policies []*plant.Policy
	PolicyOf []int
	Idle     bool
}

// Serve is the child: it reads one job and writes its report. It gives up when
// in closes, so that it cannot outlive the daemon.
func Serve(in io.Reader, out io.Writer) error {
	var r request
	err := json.NewDecoder(in).Decode(&r)
	if err != nil || len(r.PolicyOf) != len(r.Data.Runs) {
		return errors.Join(errors.New("this command is for the daemon alone; use fit or synth"), err)
	}
	volunteerForOOMKill()
	if r.Idle {
		yield()
	}
	for i, policy := range r.PolicyOf {
		r.Data.Runs[i].Feedback = r.Policies[policy]
	}
	done := make(chan error, 2)
	go func() {
		_, _ = io.Copy(io.Discard, in)
		done <- errors.New("the daemon is gone")
	}()
	go func() { done <- json.NewEncoder(out).Encode(tune.Run(context.Background(), &r.Job)) }()
	return <-done
}

var errStarved = errors.New("starved")

// Run solves a job. With idle, the child gets only the time that nothing else wants,
// unless that turns out to be none. The report's controller has been certified
// again in this process.
func Run(ctx context.Context, job *tune.Job, idle bool, timeout time.Duration) *tune.Report {
	ctx, cancel := context.WithTimeoutCause(ctx, timeout, fmt.Errorf("the solver did not finish within %v", timeout))
	defer cancel()
	r := request{Job: *job, Idle: idle}
	r.Data.Runs = slices.Clone(job.Data.Runs)
	for i, run := range r.Data.Runs {
		if !slices.Contains(r.Policies, run.Feedback) {
			r.Policies = append(r.Policies, run.Feedback)
		}
		r.PolicyOf = append(r.PolicyOf, slices.Index(r.Policies, run.Feedback))
		r.Data.Runs[i].Feedback = nil
	}
	report, err := spawn(ctx, &r)
	if errors.Is(err, errStarved) {
		r.Idle = false
		report, err = spawn(ctx, &r)
	}
	if err != nil {
		return &tune.Report{Result: &synthesize.Result{Outcome: synthesize.Failed, Reason: err.Error(), Options: job.Synthesize,
			Advice: "the data are stored; try again with a longer synthesize.timeout, a shorter synthesize.length or fewer identify.trials"}}
	}
	return report
}

// spawn runs one child on the request, and returns its report.
func spawn(ctx context.Context, r *request) (*tune.Report, error) {
	path, err := self()
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, path, Command)
	cmd.Args[0] = os.Args[0]
	cmd.Stdout = &stdout
	cmd.Stderr = &stderr
	detach(cmd)
	stdin, err := cmd.StdinPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return nil, fmt.Errorf("the solver could not start: %w", err)
	}
	done := make(chan error, 1)
	go func() {
		if err := json.NewEncoder(stdin).Encode(r); err != nil {
			_ = stdin.Close()
		}
		done <- cmd.Wait()
	}()
	check := time.NewTicker(starvationCheck)
	defer check.Stop()
	var used time.Duration
	for {
		select {
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		case <-check.C:
			before := used
			used = cpuTime(cmd.Process.Pid)
			if r.Idle && used >= 0 && used-before < starvedCPU {
				return nil, errStarved
			}
		case err := <-done:
			if ctx.Err() != nil {
				return nil, context.Cause(ctx)
			}
			if err != nil {
				firstLine, _, _ := strings.Cut(stderr.String(), "\n")
				return nil, errors.New(strings.TrimSpace(fmt.Sprintf("the solver crashed (%v) %s", err, text.Printable(firstLine))))
			}
			return decodeReport(stdout.Bytes())
		}
	}
}

// decodeReport reads the child's answer. Decoding certifies its controller again.
func decodeReport(answer []byte) (*tune.Report, error) {
	report := new(tune.Report)
	if err := json.Unmarshal(answer, report); err != nil {
		return nil, fmt.Errorf("the solver's answer did not pass the certificate: %w", err)
	}
	return report, nil
}
