//go:build linux

package hil

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/coarseid/coarseid/internal/files/example"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/synthesize"
)

func piped(t *testing.T, input string, args ...string) *process {
	cmd := exec.Command(binary, args...)
	cmd.Stdin = strings.NewReader(input)
	return start(t, cmd)
}

func TestExitStatuses(t *testing.T) {
	t.Parallel()
	const scalar = `{"A":[[1.1]],"B":[[1]],"Q":[[1]],"R":[[1]],"eps_a":0.1,"eps_b":`
	for _, c := range []struct {
		args, input string
		status      int
		output, log string
	}{
		{"--version", "", 0, "coarseidd version", ""},
		{"completion bash", "", 0, "complete", ""},
		{"__complete demo t", "", 0, "tclab", ""},
		{"synth -", scalar + "0.1}", 0, `"certified"`, ""},
		{"synth -", scalar + "20}", 3, `"infeasible"`, "times as many samples"},
		{"synth - --timeout 1ns", scalar + "0.1}", 1, `"failed"`, "has passed"},
		{"synth -", scalar + `0.1,"eps_c":1}`, 2, "", "eps_c"},
		{"synth - --gamma 1", "", 2, "", "between 0 and 1"},
		{"fit - --sensors x --actuators u", "x,u\n1,0\n2,0\n3,0\n", 3, "", "never moves"},
		{"fit - --sensors y --actuators u", "x,u\n1,0\n2,1\n", 2, "", "y"},
		{"init oven", "", 2, "", "no example"},
		{"run", "", 2, "", "needs -c FILE"},
		{"rnu", "", 2, "", "unknown command"},
		{"study", "", 2, "", "needs --out"},
		{"study --out " + t.TempDir() + " --only tap", "", 2, "", "taps"},
		{"study --out " + t.TempDir() + " --only taps --trials 1", "", 0, "zero tail", ""},
	} {
		if out := piped(t, c.input, strings.Fields(c.args)...).exits(c.status, c.log).out.String(); !strings.Contains(out, c.output) || c.output == "" && out != "" {
			t.Errorf("%s printed %s", c.args, out)
		}
	}
}

func TestEveryExampleIsValid(t *testing.T) {
	t.Parallel()
	for _, name := range example.Names() {
		path := write(t, "plant.yaml", coarseidd(t, "init", name).exits(0, "").out.String())
		if out := coarseidd(t, "check", "-c", path).exits(0, "").out.String(); !strings.Contains(out, "Experiment") {
			t.Errorf("%s: %s", name, out)
		}
	}
}

func TestStoredDataGiveTheSameModelOffline(t *testing.T) {
	t.Parallel()
	w, _ := tuned(t, embedded(t))
	dir := w.stored("experiments", "000001")
	problem := w.exec("fit", filepath.Join(dir, "data.csv")).exits(0, "identified").out.String()
	offline := decode[synthesize.Result]([]byte(piped(t, problem, "synth", "-").exits(0, "").out.String())).Certificate
	online := decode[synthesize.Result](Must(os.ReadFile(filepath.Join(dir, "controller.json")))).Certificate
	Near(t, "a", offline.Problem().A[0][0], online.Problem().A[0][0], 1e-9)
	Near(t, "b", offline.Problem().B[0][0], 0.5, 0.02)
	Near(t, "cost", offline.NominalCost(), online.NominalCost(), 1e-6)
}

func TestMeasuredLogsGiveHeatersThatHeat(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"tclab_mimo_steps.txt", "tclab_random_steps.txt"} {
		out := coarseidd(t, "fit", Case(t, "logs/"+name), "--sensors", "4,5", "--actuators", "2,3").exits(0, "identified").out.String()
		p := Must(plant.ReadProblem(strings.NewReader(out)))
		for heater := range 2 {
			x := make([]float64, len(p.A))
			for range 60 {
				next := make([]float64, len(x))
				for i, row := range p.A {
					next[i] = p.B[i][heater]
					for j, a := range row {
						next[i] += a * x[j]
					}
				}
				x = next
			}
			if x[heater] < 0.02 || x[heater] < x[1-heater] {
				t.Errorf("%s: 1%% of heater %d moves the sensors by %.3g", name, heater+1, x[:2])
			}
		}
	}
}
