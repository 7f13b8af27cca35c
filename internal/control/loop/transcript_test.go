package loop_test

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/files/example"
	"github.com/coarseid/coarseid/internal/study/rig"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/plant/mqtt"
	"github.com/coarseid/coarseid/plant/sim"
)

// TestTranscripts plays testdata/*.txt; its README gives the language. Every event
// must be in the transcript, so any change of behaviour fails one.
func TestTranscripts(t *testing.T) {
	for _, path := range Must(filepath.Glob("testdata/*.txt")) {
		for _, scenario := range strings.Split(string(Must(os.ReadFile(path))), "== ")[1:] {
			title, script, _ := strings.Cut(scenario, "\n")
			t.Run(title, func(t *testing.T) {
				t.Parallel()
				for seed := range Seeds(seedsOf(path)) {
					p := &player{T: t, seed: uint64(seed + 1)}
					for line := range strings.Lines(script) {
						p.play(line)
					}
					p.quiet()
				}
			})
		}
	}
}

// seedsOf gives cold starts a single seed, since each makes a hundred rough fits. Likewise review and redesign, which solve again and again.
func seedsOf(path string) int {
	if slices.Contains([]string{"sizing.txt", "limits.txt", "review.txt", "redesign.txt"}, filepath.Base(path)) {
		return 1
	}
	return SweepSize(1, 3)
}

type player struct {
	*testing.T
	*rig.Rig
	seed      uint64
	line      string
	read      int // events that the transcript has accounted for
	low, high map[string]float64
	jump      float64
	// The first input last changed at changedAt, or 0 before its first change since the mark.
	changedAt, shortestHold int64
	controllers             map[string]string
}

func (p *player) fail(format string, args ...any) {
	p.Fatalf("seed %d, tick %d, at %q: %s", p.seed, p.Loop.Ticks(), p.line, fmt.Sprintf(format, args...))
}

func num(s string) float64 { return Must(strconv.ParseFloat(s, 64)) }

// load reads an example, or a file of testdata, with key=value overrides.
func load(name string, overrides ...string) *config.Config {
	fixed := map[string]string{}
	for _, o := range overrides {
		key, value, _ := strings.Cut(o, "=")
		fixed[key] = value
	}
	if !strings.HasSuffix(name, ".yaml") {
		return Must(example.Config(name, fixed))
	}
	return Must(config.Read(strings.NewReader(string(Must(os.ReadFile("testdata/"+name)))), ".yaml", fixed))
}

func (p *player) play(line string) {
	line, _, _ = strings.Cut(line, "#")
	p.line = strings.TrimSpace(line)
	line, quoted, _ := strings.Cut(p.line, ` "`)
	quoted = strings.TrimSuffix(quoted, `"`)
	switch w := append(strings.Fields(line), ""); w[0] {
	case "":
	case "plant":
		p.Rig = Must(rig.New(p.Context(), load(w[1], w[2:len(w)-1]...), p.seed))
		p.controllers = map[string]string{}
		p.mark()
	case "running": // the usual opening
		p.play("within 1 accepted identify")
		p.play("within 3000 deployed")
		p.play("run " + w[1])
		p.play("mode running")
		p.mark()
	case "send":
		p.quiet()
		p.Command(Must(mqtt.DecodeCommand([]byte(w[1]))))
	case "run":
		for range int(num(w[1])) {
			p.tick()
			p.quiet()
		}
	case "within":
		for n := 0; n < int(num(w[1])) && p.read == len(p.Events); n++ {
			p.tick()
		}
		p.expect(w[2], w[3], quoted)
	case "past":
		for ; p.Loop.Status().Experiment != nil; p.tick() {
			for p.read < len(p.Events) {
				p.expect(w[1], "", "")
			}
		}
	case "event":
		p.expect(w[1], w[2], quoted)
	case "mode":
		if s := p.Loop.Status(); string(s.Mode) != w[1] || !strings.Contains(s.Reason, quoted) || s.Uncertified != (w[2] == "uncertified") {
			p.fail("the status is %+v", *s)
		}
	case "controller":
		p.controller(w[1], p.Loop.Status().ControllerID)
	case "proposed":
		p.controller(w[1], p.Loop.Status().ProposedID)
	case "sensitivity":
		p.between(p.Loop.Status().Sensitivity, w[1], w[1])
	case "softened":
		p.between(math.Round(1e3*p.Loop.Status().Softened)/1e3, w[1], w[1])
	case "softening":
		for range int(num(w[1])) {
			p.tick()
			if p.read < len(p.Events) {
				p.expect("softened", "", "")
			}
		}
	case "calm":
		if !p.Events[p.read-1].Calm {
			p.fail("the event is not calm")
		}
	case "designed":
		p.between(p.Report.Result.Certificate.Problem().Loads.Sensitivity, w[1], w[1])
	case "now":
		p.between(p.signals()[w[1]], w[2], w[3])
	case "throughout":
		p.between(p.low[w[1]], w[2], w[3])
		p.between(p.high[w[1]], w[2], w[3])
	case "jump":
		p.between(p.jump, "0", w[1])
	case "warning":
		if warning := p.Loop.Status().Warning; !strings.Contains(warning, quoted) || quoted == "" && warning != "" {
			p.fail("the warning is %q", warning)
		}
	case "fitted":
		p.between(float64(p.Job.Data.Transitions()), w[1], w[2])
	case "until":
		for p.Loop.Status().Experiment.Ticks < int(num(w[1])) {
			p.play("run 1")
		}
	case "phase":
		p.awaitPhase(w[1], int(num(w[2])))
	case "total":
		p.total(w[1], w[2])
	case "tuned":
		p.tuned(int(num(w[1])))
	case "stride":
		p.between(float64(max(p.Job.Stride, 1)), w[1], w[2])
	case "held":
		p.between(float64(p.shortestHold), w[1], w[2])
	case "rollouts":
		p.between(float64(p.Job.Data.Transitions())/float64(len(p.Job.Data.Runs)), w[1], w[2])
	case "reached":
		p.between(max(p.high[w[1]]-num(w[2]), num(w[2])-p.low[w[1]]), w[3], w[4])
	case "repeat": // a command every so many ticks, until another event comes
		for n := 0; n < int(num(w[1])) && p.read == len(p.Events); n++ {
			if n%int(num(w[2])) == 0 {
				p.play("send " + w[3])
				p.play("event accepted")
			}
			p.tick()
		}
	case "mark":
		p.mark()
	case "restart":
		p.Restart()
	default:
		p.inject(w)
	}
}

// awaitPhase ticks, with no event, until the experiment is in a phase.
func (p *player) awaitPhase(phase string, most int) {
	for n := 0; p.Loop.Status().Experiment.Phase != phase; n++ {
		if n == most {
			p.fail("the progress is %+v", *p.Loop.Status().Experiment)
		}
		p.tick()
		p.quiet()
	}
}

// total checks the experiment's length, and that it has a time left only if that is known.
func (p *player) total(lo, hi string) {
	progress := p.Loop.Status().Experiment
	p.between(float64(progress.Total), lo, hi)
	if (progress.SecondsLeft == nil) != (progress.Total == 0) {
		p.fail("the progress is %s", Must(json.Marshal(progress)))
	}
}

// tuned ticks until the experiment deploys, past any checkpoints.
func (p *player) tuned(most int) {
	for n := 0; n < most && p.read == len(p.Events); n++ {
		p.tick()
		if p.read < len(p.Events) && p.Events[p.read].Event == "extended" {
			p.read++
		}
	}
	p.expect("deployed", "", "")
}

func (p *player) quiet() {
	if p.read < len(p.Events) {
		p.fail("unexpected event %s", Must(json.Marshal(p.Events[p.read])))
	}
}

func (p *player) expect(kind, detail, reason string) {
	if p.read == len(p.Events) {
		p.fail("no event came; the signals are %v", p.signals())
	}
	e := p.Events[p.read]
	p.read++
	details := strings.Split(detail, "|")
	if e.Event != kind || detail != "" && !slices.Contains(details, e.Cmd) && !slices.Contains(details, string(e.Fault)) || !strings.Contains(e.Reason+"; "+e.Advice, reason) {
		if p.Report != nil && p.Report.Fitted != nil {
			p.Logf("the last model has %+v %+v", p.Report.Fitted.Diagnostics.Order, p.Report.Fitted.Diagnostics.Structures)
		}
		p.fail("got %s", Must(json.Marshal(e)))
	}
}

func (p *player) controller(name, id string) {
	if _, named := p.controllers[name]; !named && name != "none" {
		for _, other := range p.controllers {
			if other == id || id == "" {
				p.fail("controller %q is not a new one", id)
			}
		}
		p.controllers[name] = id
	}
	if id != p.controllers[name] {
		p.fail("the controller is %q, among %v", id, p.controllers)
	}
}

// signals returns the sensors' true values and the inputs in force, by name.
func (p *player) signals() map[string]float64 {
	values := map[string]float64{}
	for i, name := range slices.Concat(p.Config.Goal().Names()) {
		values[name] = slices.Concat(p.Plant.Truth(), p.Input.U)[i]
	}
	return values
}

func (p *player) mark() {
	p.low = p.signals()
	p.high = p.signals()
	p.jump = 0
	p.changedAt = 0
	p.shortestHold = math.MaxInt64
}

func (p *player) tick() {
	before := p.Input.U[0]
	p.Tick()
	p.jump = max(p.jump, math.Abs(p.Input.U[0]-before))
	if p.Input.U[0] != before {
		if p.changedAt > 0 {
			p.shortestHold = min(p.shortestHold, p.Loop.Ticks()-p.changedAt)
		}
		p.changedAt = p.Loop.Ticks()
	}
	for name, v := range p.signals() {
		p.low[name], p.high[name] = min(p.low[name], v), max(p.high[name], v)
	}
}

func (p *player) between(v float64, lo, hi string) {
	if !(v >= num(lo) && v <= num(hi)) {
		p.fail("got %.5g", v)
	}
}

// scaled is a plant whose actuators have another gain.
type scaled struct {
	sim.Dynamics
	gain float64
}

func (s scaled) Advance(x, u []float64) {
	u = slices.Clone(u)
	for j := range u {
		u[j] *= s.gain
	}
	s.Dynamics.Advance(x, u)
}

// loaded is a plant with a load at its first input.
type loaded struct {
	sim.Dynamics
	steady, amplitude float64
	angle, turn       float64
}

func (l *loaded) Advance(x, u []float64) {
	u = slices.Clone(u)
	l.angle += l.turn
	u[0] += l.steady + l.amplitude*math.Sin(l.angle)
	l.Dynamics.Advance(x, u)
}

func (p *player) unloaded() sim.Dynamics {
	if l, ok := p.Plant.Dynamics.(*loaded); ok {
		return l.Dynamics
	}
	return p.Plant.Dynamics
}

func (p *player) inject(w []string) {
	var first *plant.Sample
	n := 0
	link := func(f func(s *plant.Sample) bool) {
		p.Link = func(s *plant.Sample) bool {
			if n++; first == nil {
				first = new(*s)
				first.X = slices.Clone(s.X)
			}
			return f(s)
		}
	}
	reading := func(f func(x float64) float64) { link(func(s *plant.Sample) bool { s.X[0] = f(s.X[0]); return true }) }
	switch w[0] + " " + w[1] {
	case "samples good":
		p.Link = nil
	case "samples lost":
		link(func(*plant.Sample) bool { return false })
	case "samples lose-every":
		link(func(*plant.Sample) bool { return n%int(num(w[2])) != 0 })
	case "samples repeat":
		link(func(s *plant.Sample) bool { *s = *first; return true })
	case "samples old":
		link(func(s *plant.Sample) bool { s.K, s.X[0] = s.K-5, 80; return true })
	case "samples from-zero":
		link(func(s *plant.Sample) bool { s.K, s.Boot = s.K-first.K, num(w[2]); return true })
	case "samples rebooted-reading":
		link(func(s *plant.Sample) bool {
			if s.K, s.Boot = s.K-first.K, 7; n == 1 {
				s.X[0] = num(w[2])
			}
			return true
		})
	case "samples no-epoch":
		link(func(s *plant.Sample) bool { s.Epoch = 0; return true })
	case "samples too-long":
		link(func(s *plant.Sample) bool { s.X = append(s.X, 1); return true })
	case "sensor reads":
		reading(func(float64) float64 { return num(w[2]) })
	case "sensor frozen":
		reading(func(float64) float64 { return first.X[0] })
	case "sensor fahrenheit":
		reading(func(x float64) float64 { return 32 + 1.8*x })
	case "sensor offset":
		reading(func(x float64) float64 { return x + num(w[2]) })
	case "sensor shows": // a share of the rise over a base
		reading(func(x float64) float64 { return num(w[3]) + num(w[2])*(x-num(w[3])) })
	case "sensor falls-to": // the air, by a share of the way at each tick
		rng := Rand(int(p.seed))
		reading(func(float64) float64 {
			air := num(w[2])
			return air + (first.X[0]-air)*math.Pow(1-num(w[3]), float64(n)) + 0.05*rng.NormFloat64()
		})
	case "samples leap": // the first few have a count that is far too high
		link(func(s *plant.Sample) bool {
			if s.Boot = 7; n <= int(num(w[2])) {
				s.K += 1_000_000
			}
			return true
		})
	case "actuator delay":
		pending := slices.Repeat([][]float64{slices.Clone(p.Input.U)}, int(num(w[2])))
		p.Link = func(s *plant.Sample) bool { s.U = nil; return true }
		p.Act = func(u []float64) []float64 {
			pending = append(pending, u)
			u, pending = pending[0], pending[1:]
			return u
		}
	case "change weight":
		p.Config.Sensors[0].Weight = new(num(w[2]))
	case "change review":
		p.Config.Synthesize.Review = w[2] == "true"
	case "change sensitivity":
		p.Config.Synthesize.Sensitivity = num(w[2])
	case "change gamma":
		p.Config.Synthesize.Gamma = num(w[2])
	case "change states":
		for i := range p.Plant.X {
			p.Plant.X[i] = num(w[2+i])
		}
	case "actuator gain":
		p.Plant.Dynamics = scaled{p.Plant.Dynamics, num(w[2])}
	case "load steady":
		p.Plant.Dynamics = &loaded{Dynamics: p.unloaded(), steady: num(w[2])}
	case "load swinging": // by an amplitude, with a period
		p.Plant.Dynamics = &loaded{Dynamics: p.unloaded(), amplitude: num(w[2]), turn: 2 * math.Pi / num(w[3])}
	case "actuator dead-zone":
		p.Link = func(s *plant.Sample) bool { s.U = nil; return true }
		p.Act = func(u []float64) []float64 { return []float64{max(u[0]-num(w[2]), 0)} }
	case "actuator late":
		pending := slices.Clone(p.Input.U)
		p.Act = func(u []float64) []float64 { u, pending = pending, u; return u }
	case "change sim":
		p.Plant.Dynamics = Must(load(w[2], w[3:len(w)-1]...).Simulator(1)).Dynamics
	case "change state":
		p.Plant.X[0] = num(w[2])
	case "change solving":
		p.SolveTicks = int(num(w[2]))
	case "change rollouts":
		p.Config.Excite.Rollouts = int(num(w[2]))
	default:
		p.fail("unknown line")
	}
}
