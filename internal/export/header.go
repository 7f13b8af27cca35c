package export

import (
	"bytes"
	"cmp"
	_ "embed"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"text/template"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/control/layout"
	"github.com/coarseid/coarseid/internal/control/margins"
	"github.com/coarseid/coarseid/internal/control/pid"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

//go:embed header.h.tmpl
var headerText string

const (
	// A setpoint is let through over the feedback's own time, since after a burst of full power the law has no input left to
	// make up for the model's error. On a curved or an unstable plant it takes this many times as long.
	waryTimes = 2
	// The copy has arrived within this share of a sensor's size. A float has about seven digits.
	floatShare = 1e-5
	// largestFloat stands in for a limit that is not there.
	largestFloat = 3e38
	// A table has this many numbers in a line.
	numbersInLine = 6
)

// header is what the template gets. Its signals are deviations from Origin.
type header struct {
	layout.Layout // without the integrators
	Name, ID      string
	Tick          string
	Caveats       []string

	SensorLines, InputLines []string
	Stride, Taps, Horizon   int
	Held, Summed            []int // the sensors with a setpoint, and with an integrator
	CopyIsLimited           bool
	Easing                  float64 // the share of its way that a setpoint makes in a step

	Origin, Lowest, Highest   []float64 // of the sensors and then the inputs
	Safe, Setpoints, Arrival  []float64
	Theta, Gain, ErrorGain    la.Mat
	CopyGain, Offset, Balance la.Mat // the last two have a column for each of Held
}

func (s Source) header() (*Output, error) {
	problem, law := s.problem(), s.Result.Certificate.Law()
	switch {
	case len(problem.Pairs) > 0:
		return nil, &pid.Refusal{Reason: "opposed actuators have a law for each side, and the header does not change sides", Advice: "tune each side in a config of its own"}
	case law.K == nil:
		return nil, &pid.Refusal{Reason: "the header runs a gain with taps, and this law has the paper's form", Advice: "design it again with the tail static"}
	}
	pacing, err := margins.PacingOf(problem, law)
	if err != nil {
		return nil, &pid.Refusal{Reason: "no gain can lead a copy of the model to its setpoints", Advice: "check that the actuators reach every sensor"}
	}
	h := &header{Name: identifier(cmp.Or(s.Name, "controller")), ID: s.Result.Certificate.ID(), Tick: "tick", Stride: max(problem.Stride, 1),
		Summed: feedback.LayoutOf(&problem.Model).Tracked, CopyGain: pacing.Gain, Horizon: pacing.Horizon, Easing: 1 / pacing.FeedbackTime}
	h.Layout, h.Theta = feedback.Untracked(&problem.Model)
	h.CopyIsLimited = feedback.Radius(&problem.Model) <= feedback.MarginalRadius
	if problem.Curved || !h.CopyIsLimited {
		h.Easing /= waryTimes
	}
	if problem.Period > 0 {
		h.Tick = plainNumber(pid.Tick(&problem.Model)) + " s"
	}
	h.takeLaw(law)
	h.takeSignals(s)
	h.findEquilibria(problem)
	out := &Output{Warnings: s.guessedLimits()}
	if s.Sensors == nil {
		out.Warnings = append(out.Warnings, "the sensors' limits are not known, so only a missing reading gets the safe input")
	}
	if len(h.Summed) == 0 {
		out.Warnings = append(out.Warnings, "the controller has no integrator, so a load leaves an offset; for one that does, give fit a config with track: true")
	}
	h.Caveats = out.Warnings
	out.Text, err = h.render()
	return out, err
}

// identifier makes a name fit for C.
func identifier(name string) string {
	name = regexp.MustCompile(`[^A-Za-z0-9]+`).ReplaceAllString(name, "_")
	if !regexp.MustCompile(`^[A-Za-z]`).MatchString(name) {
		name = "plant_" + strings.TrimPrefix(name, "_")
	}
	return strings.TrimSuffix(name, "_")
}

// takeLaw keeps the taps' columns for the sensors. The model's error in any other state is 0.
func (h *header) takeLaw(law *plant.Law) {
	h.Gain = la.FromRows(law.K)
	h.Taps = max(len(law.M), 1)
	h.ErrorGain = la.New(h.Inputs, h.Taps*h.Sensors)
	for k, tap := range law.M {
		h.ErrorGain.Put(0, k*h.Sensors, la.FromRows(tap).CopyCols(0, h.Sensors))
	}
}

func (h *header) takeSignals(s Source) {
	problem := s.problem()
	rest := feedback.Resting(h.Layout, problem.X0, problem.U0)
	h.Origin = slices.Concat(rest[:h.Sensors], rest[h.States():])
	sensors := make([]plant.Sensor, h.Sensors)
	copy(sensors, s.Sensors)
	for i, name := range pid.SensorNames(&problem.Model) {
		lo, hi := sensors[i].Limits()
		h.Lowest = append(h.Lowest, max(lo, -largestFloat))
		h.Highest = append(h.Highest, min(hi, largestFloat))
		h.SensorLines = append(h.SensorLines, fmt.Sprintf("reading[%d] is %s%s", i, quoted(name), unitOf(problem, i)))
		if sensors[i].Setpoint != nil || slices.Contains(h.Summed, i) {
			h.Held = append(h.Held, i)
		}
	}
	if h.Held == nil {
		h.Held = la.Range(0, h.Sensors)
	}
	for k, i := range h.Held {
		h.Setpoints = append(h.Setpoints, *cmp.Or(sensors[i].Setpoint, &h.Origin[i]))
		h.SensorLines[i] += fmt.Sprintf(", held at setpoint[%d]", k)
		arrival := floatShare * (math.Abs(h.Origin[i]) + 1)
		if problem.W != nil {
			arrival = max(arrival, math.Sqrt(problem.W[i][i])/2)
		}
		h.Arrival = append(h.Arrival, arrival)
	}
	for j, a := range s.actuators() {
		h.Lowest = append(h.Lowest, a.Min)
		h.Highest = append(h.Highest, a.Max)
		h.Safe = append(h.Safe, a.Safe)
		h.InputLines = append(h.InputLines, fmt.Sprintf("input[%d] is %s%s, from %g to %g", j, quoted(a.Name), unitOf(problem, h.Sensors+j), a.Min, a.Max))
	}
}

func unitOf(p *plant.Problem, signal int) string {
	if signal >= len(p.Units) || p.Units[signal] == "" {
		return ""
	}
	return " in " + quoted(p.Units[signal])
}

// findEquilibria finds where the model rests for a unit of each setpoint, and what steers the copy there.
func (h *header) findEquilibria(p *plant.Problem) {
	sensors := make([]plant.Sensor, h.Sensors)
	for _, i := range h.Held {
		sensors[i].Setpoint = &h.Origin[i]
	}
	unlimited := slices.Repeat([]plant.Actuator{{Min: math.Inf(-1), Max: math.Inf(1)}}, h.Inputs)
	for j := range unlimited {
		unlimited[j].Trim = h.Origin[h.Sensors+j]
	}
	aimer := feedback.NewAimer(p, sensors, unlimited)
	restAt := func(setpoints []float64) la.Mat {
		y, u := aimer.Move(setpoints)
		return la.Col(slices.Concat(y, u))
	}
	origin := restAt(h.Origin)
	h.Balance = la.New(h.Sensors+h.Inputs, len(h.Held))
	h.Offset = la.New(h.Inputs, len(h.Held))
	for k, i := range h.Held {
		moved := slices.Clone(h.Origin)
		moved[i]++
		change := la.Sub(restAt(moved), origin)
		inputs := change.ViewRows(h.Sensors, change.R)
		state := la.Col(h.Rest(make([]float64, h.States()), change.V, inputs.V))
		h.Balance.Put(0, k, change)
		h.Offset.Put(0, k, inputs.Clone().AddMul(-1, h.CopyGain, state))
	}
}

// SignalOfEachState says which signal each state equals at rest.
func (h *header) SignalOfEachState() (signals []int) {
	indices := make([]float64, h.Sensors+h.Inputs)
	for k := range indices {
		indices[k] = float64(k)
	}
	for _, index := range h.Rest(make([]float64, h.States()), indices, indices[h.Sensors:]) {
		signals = append(signals, int(index))
	}
	return signals
}

// FilterLines moves each filter on, from its last stage back.
func (h *header) FilterLines() (lines []string) {
	for k, f := range h.Filters {
		for stage := f.Stages; stage > 0; stage-- {
			source := fmt.Sprintf("x[%d]", h.Stage(k, stage-1))
			if input := h.Stage(k, stage-1) - h.States(); input >= 0 {
				source = fmt.Sprintf("u[%d]", input)
			}
			lines = append(lines, fmt.Sprintf("x[%[1]d] += %[2]s * (%[3]s - x[%[1]d]);", h.Stage(k, stage), floatLiteral(1-f.Pole), source))
		}
	}
	return lines
}

func (h *header) render() ([]byte, error) {
	functions := template.FuncMap{"floats": floatTable, "float": floatLiteral, "ints": intTable}
	// The template is written for the name NAME, so that it reads as the C that it becomes.
	source := strings.ReplaceAll(strings.ReplaceAll(headerText, "NAME_H", strings.ToUpper(h.Name)+"_H"), "NAME_", h.Name+"_")
	var out bytes.Buffer
	err := template.Must(template.New("header").Funcs(functions).Parse(source)).Execute(&out, h)
	return out.Bytes(), err
}

func floatLiteral(v float64) string {
	const smallestFloat = 1.2e-38 // A compiler warns of a literal that it must round to 0.
	if math.Abs(v) < smallestFloat {
		v = 0
	}
	text := strconv.FormatFloat(min(max(v, -largestFloat), largestFloat), 'g', -1, 32)
	if !strings.ContainsAny(text, ".e") {
		text += ".0"
	}
	return text + "f"
}

func floatTable(values []float64) string {
	var lines []string
	for line := range slices.Chunk(values, numbersInLine) {
		var literals []string
		for _, v := range line {
			literals = append(literals, floatLiteral(v))
		}
		lines = append(lines, strings.Join(literals, ", "))
	}
	if len(lines) == 1 {
		return "{" + lines[0] + "}"
	}
	return "{\n    " + strings.Join(lines, ",\n    ") + "\n}"
}

func intTable(values []int) string {
	return "{" + strings.Join(strings.Fields(strings.Trim(fmt.Sprint(values), "[]")), ", ") + "}"
}
