//go:build linux

package hil

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/coarseid/coarseid/internal/testkit"
)

const scalarProblem = `{"A":[[1.1]],"B":[[1]],"Q":[[1]],"R":[[1]],"eps_a":0.1,"eps_b":0.1}`

func TestReportsLeaveResultsAndStatusesAlone(t *testing.T) {
	t.Parallel()
	log := string(Must(os.ReadFile(filepath.Join(Root(), "internal", "store", "testdata", "format1", "heater", "experiments", "000001", "data.csv"))))
	for _, c := range []struct {
		args, input string
		status      int
		texts       []string
	}{
		{"synth -", scalarProblem, 0, []string{"x1 settles in", "ticks", "A setpoint step", "holds no data"}},
		{"synth -", strings.Replace(scalarProblem, "0.1}", "20}", 1), 3, []string{"Refused", "The plant may be unstable"}},
		{"fit - --sensors temperature --actuators power --lags 1 --trials 200", log, 0, []string{"moves temperature", "A load worth", "The model against the data"}},
		{"fit - --sensors x --actuators u", "x,u\n1,0\n2,0\n3,0\n", 3, []string{"Refused", "never moves"}},
	} {
		path, args := filepath.Join(t.TempDir(), "report.html"), strings.Fields(c.args)
		plain := piped(t, c.input, args...).exits(c.status, "").out.String()
		if out := piped(t, c.input, append(args, "--report", path)...).exits(c.status, "").out.String(); out != plain {
			t.Errorf("%s: the report changes the result to %s", c.args, out)
		}
		page := string(Must(os.ReadFile(path)))
		for _, text := range c.texts {
			if !strings.Contains(page, text) {
				t.Errorf("the report of %s lacks %q", c.args, text)
			}
		}
	}
}

func TestReportFileIsCheckedBeforeTheWork(t *testing.T) {
	t.Parallel()
	problem, cfg, dir := write(t, "problem.json", scalarProblem), write(t, "plant.yaml", quick), t.TempDir()
	link, fresh := filepath.Join(dir, "link.html"), filepath.Join(dir, "fresh.html")
	if err := os.Symlink(problem, link); err != nil {
		t.Fatal(err)
	}
	for path, why := range map[string]string{problem: "overwrite an input", link: "overwrite an input", dir: "a folder", fresh + "/x.html": "no such file", "-": "standard output"} {
		if out := coarseidd(t, "synth", problem, "--report", path).exits(2, why).out.String(); out != "" {
			t.Errorf("%s: it printed %s", path, out)
		}
	}
	coarseidd(t, "fit", problem, "-c", cfg, "--report", cfg).exits(2, "overwrite an input")
	coarseidd(t, "fit", problem, "-c", cfg, "--report", problem).exits(2, "overwrite an input")
	file := Must(os.Open(problem))
	defer file.Close()
	redirected := exec.Command(binary, "synth", "-", "--report", problem)
	redirected.Stdin = file
	start(t, redirected).exits(2, "overwrite an input")

	piped(t, "no problem", "synth", "-", "--report", fresh).exits(2, "")
	if _, err := os.Stat(fresh); err == nil || string(Must(os.ReadFile(problem))) != scalarProblem || string(Must(os.ReadFile(cfg))) != quick {
		t.Error("a command that failed has written a file")
	}
}
