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
	const loads = `{"A":[[0.9]],"B":[[1]],"Q":[[1]],"R":[[1]],"E":[[1]],"D":[[0.01,0],[0,0.01]],"loads":{"sensitivity":1.5,"jitter":[10]}}`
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
		{"synth -", scalar + "0.1}", 0, `"format": 1`, ""},
		{"synth -", loads, 0, `"objective": "loads"`, ""},
		{"synth - --gamma 0.9", loads, 0, `"objective": "loads"`, ""},
		{"synth - --objective noise", loads, 0, `"objective": "noise"`, ""},
		{"synth - --method static", loads, 0, `"objective": "noise"`, ""},
		{"synth - --tail zero", loads, 0, `"objective": "noise"`, ""},
		{"synth - --gamma search", loads, 0, `"objective": "noise"`, ""},
		{"synth - --objective loads --method fir", loads, 0, `"objective": "loads"`, ""},
		{"synth - --objective loads", `{"A":[[0.9]],"B":[[1]],"Q":[[1]],"R":[[1]]}`, 0, `"objective": "loads"`, ""},
		{"synth - --objective loads --method static", loads, 2, "", "needs the method fir"},
		{"synth - --objective loads", scalar + "0.1}", 2, "", "E and D"},
		{"synth - --sensitivity 1.3", scalar + "0.1}", 2, "", "add --objective loads"},
		{"synth - --sensitivity 1", loads, 2, "", "--sensitivity is 1"},
		{"synth - --objective load", loads, 2, "", "choose auto, loads or noise"},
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

func TestTrackedConfigIsDesignedForLoadsOffline(t *testing.T) {
	t.Parallel()
	path := write(t, "plant.yaml", coarseidd(t, "init", "tclab").exits(0, "").out.String())
	if out := coarseidd(t, "check", "-c", path).exits(0, "").out.String(); !strings.Contains(out, "loads, with a sensitivity of at most 1.6") {
		t.Error(out)
	}
	data := filepath.Join(Root(), "internal", "store", "testdata", "format2", "tclab", "experiments", "000001", "data.csv")
	problem := coarseidd(t, "fit", data, "-c", path).exits(0, "filter 0.").exits(0, "gain_margin").out.String()
	r := decode[synthesize.Result]([]byte(piped(t, problem, "synth", "-", "--sensitivity", "1.3").exits(0, "").out.String()))
	const betweenGridPoints = 0.02
	if asked := r.Certificate.Problem().Loads.Sensitivity; asked != 1.3 || r.Margins.Sensitivity > asked+betweenGridPoints {
		t.Errorf("a sensitivity of %g gave %+v", asked, r.Margins)
	}
	ball := coarseidd(t, "fit", data, "-c", path, "--uncertainty", "ball", "--trials", "100").exits(0, "").out.String()
	if p := Must(plant.ReadProblem(strings.NewReader(ball))); p.Loads != nil {
		t.Errorf("a ball came with %+v", p.Loads)
	}
}
