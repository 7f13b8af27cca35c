package main

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/coarseid/coarseid/internal/control/summary"
	"github.com/coarseid/coarseid/internal/control/tune"
	"github.com/coarseid/coarseid/internal/report"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/synthesize"
)

// reportFlag is --report. Its methods do nothing unless it is given.
type reportFlag struct {
	flag    *pflag.Flag
	command string
	path    string
}

func addReportFlag(cmd *cobra.Command) *reportFlag {
	r := &reportFlag{command: cmd.Name()}
	cmd.Flags().StringVar(&r.path, "report", "", "also write the figures and the plots to this HTML `FILE`, which stands alone")
	_ = cmd.MarkFlagFilename("report", "html")
	r.flag = cmd.Flags().Lookup("report")
	return r
}

// check makes sure, before the work, that the file can be written and is none of the inputs. It changes no file.
func (r *reportFlag) check(inputs ...string) error {
	if !r.flag.Changed {
		return nil
	}
	if err := checkOutput(r.path, inputs); err != nil {
		return fmt.Errorf("--report is %q: %w; name a file that can be written, such as report.html", r.path, err)
	}
	return nil
}

func checkOutput(path string, inputs []string) error {
	if path == "" || path == "-" {
		return errors.New("standard output carries the result")
	}
	old, err := os.Stat(path)
	if err != nil {
		return checkNew(path)
	}
	if !old.Mode().IsRegular() {
		return errors.New("that is a folder or a device")
	}
	isOld := func(info os.FileInfo, err error) bool { return err == nil && os.SameFile(old, info) }
	for _, input := range inputs {
		if isOld(os.Stat(input)) || input == "-" && isOld(os.Stdin.Stat()) {
			return errors.New("it would overwrite an input of this command")
		}
	}
	if isOld(os.Stdout.Stat()) {
		return errors.New("standard output goes there too")
	}
	f, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	return f.Close()
}

// checkNew creates a file and removes it again.
func checkNew(path string) error {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	return errors.Join(f.Close(), os.Remove(path))
}

// writeFit reports on a log, with the controller that fit has designed on its way.
func (r *reportFlag) writeFit(input string, job *tune.Job, tuned *tune.Report) error {
	if !r.flag.Changed {
		return nil
	}
	subject, hasModel := summary.SubjectOf(tuned.Result, job.Sensors, job.Actuators)
	design := report.Describe(tuned.Result, subject)
	if hasModel {
		data := tune.PreparedLog(job.Data, max(subject.Model.Stride, 1))
		design = design.WithData(summary.Data{Data: data, Disturbances: job.Disturbances, Padded: max(data.Transitions()-job.Data.Transitions(), 0)})
	}
	return r.write(input, design, tuned.Notes)
}

func (r *reportFlag) writeSynth(input string, problem *plant.Problem, result *synthesize.Result) error {
	if !r.flag.Changed {
		return nil
	}
	design := report.Describe(result, summary.Subject{Model: &problem.Model, Certificate: result.Certificate})
	return r.write(input, design.WithoutData("A problem file holds no data, so the model cannot be set against them. The report of fit does that."), nil)
}

func (r *reportFlag) write(input string, design *report.Design, notes []string) error {
	page := report.Page{Title: filepath.Base(input), Source: "coarseidd " + r.command, Design: design, Notes: notes}
	if input == "-" {
		page.Title = "Standard input"
	}
	var html bytes.Buffer
	err := page.Write(&html)
	if err == nil {
		err = os.WriteFile(r.path, html.Bytes(), 0o666)
	}
	if err != nil {
		return failed(fmt.Errorf("--report: %w", err))
	}
	return nil
}
