package loop

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/coarseid/coarseid/internal/files/text"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/safety"
)

const (
	// A ramp starts from the old setpoint if the reading is within this share of the move from that.
	// Otherwise it starts from the reading, so that a cold plant is not first rushed to its old setpoint.
	atSetpointShare = 0.02
	// longestStepTicks keeps the counts of ticks within 32 bits.
	longestStepTicks = 1_000_000_000
	// longestStep keeps the sum of a program's times far from overflow.
	longestStep = 365 * 24 * time.Hour
)

// program moves the reference through ramps and holds. A setpoint's ramp is a program of one step.
// It counts only the ticks at which feedback follows the reference.
type program struct {
	cmd, id string // of the command that began it
	then    string
	steps   []programStep

	step    int       // the index of the present one
	done    int       // ticks of it so far; 0 until it has begun
	from    []float64 // the reference when it began
	ahead   []float64 // scratch for referenceAhead
	waiting bool      // for the plant, at the latest tick
	missed  int       // ticks of the present hold at which the plant was far off
	unsaved int       // ticks since its place was stored
}

// programStep is a step in the loop's terms.
type programStep struct {
	asked      plant.ProgramStep
	to         []float64 // for each sensor; NaN for one that it leaves alone
	over, hold int       // in ticks
}

// ticks is the step's length. Even a bare jump takes one.
func (s *programStep) ticks() int { return max(s.over+s.hold, 1) }

// newProgram checks the steps against the config.
func (l *Loop) newProgram(c plant.Command) (*program, error) {
	p := &program{cmd: c.Cmd, id: c.ID, then: cmp.Or(c.Then, plant.ThenHold), from: make([]float64, len(l.reference))}
	p.ahead = make([]float64, len(l.reference))
	switch {
	case len(c.Steps) == 0:
		return nil, fmt.Errorf(`steps is missing; send {"cmd":"program","steps":[{"values":{%q:0},"over":"1h","hold":"30m"}]} with the numbers that you want`, l.goal.Sensors[0].Name)
	case len(c.Steps) > plant.MaxProgramSteps:
		return nil, fmt.Errorf("there are %d steps, past the limit of %d; split the program", len(c.Steps), plant.MaxProgramSteps)
	case p.then != plant.ThenHold && p.then != plant.ThenStop:
		return nil, fmt.Errorf("then is %q; it must be %s or %s", text.Excerpt(c.Then), plant.ThenHold, plant.ThenStop)
	}
	for n, asked := range c.Steps {
		step, err := l.newStep(asked)
		if err != nil {
			return nil, errors.New(p.about(n, err.Error()))
		}
		p.steps = append(p.steps, step)
	}
	return p, nil
}

func (l *Loop) newStep(asked plant.ProgramStep) (programStep, error) {
	step := programStep{asked: asked, over: l.cfg.Ticks(time.Duration(asked.Over)), hold: l.cfg.Ticks(time.Duration(asked.Hold))}
	longest := time.Duration(min(float64(longestStep), longestStepTicks*float64(l.cfg.Tick.Period)))
	for _, d := range []plant.Duration{asked.Over, asked.Hold} {
		if d < 0 || time.Duration(d) > longest {
			return step, fmt.Errorf("%v is no time for a ramp or a hold; choose one from 0s to %v", d, longest)
		}
	}
	if !(asked.Within >= 0) || math.IsInf(asked.Within, 0) {
		return step, fmt.Errorf("within is %g; give a positive number, or leave it out", asked.Within)
	}
	plainHold := len(asked.Values) == 0
	if plainHold && (asked.Over > 0 || asked.Hold == 0) {
		return step, errors.New("values is missing; give the setpoints to reach, or only hold")
	}
	if !plainHold {
		if _, err := l.withSetpoints(asked.Values); err != nil {
			return step, err
		}
	}
	for _, sensor := range l.goal.Sensors {
		v, named := asked.Values[sensor.Name]
		if !named {
			v = math.NaN()
		}
		step.to = append(step.to, v)
	}
	return step, nil
}

// about puts a step's number before a message. A ramp has no steps to its user.
func (p *program) about(step int, message string) string {
	if p.cmd != programCommand {
		return message
	}
	return fmt.Sprintf("step %d: %s", step+1, message)
}

// noun is what the user calls it.
func (p *program) noun() string {
	if p.cmd != programCommand {
		return "ramp"
	}
	return "program"
}

// firstMove returns the first step that moves a sensor, or −1.
func (p *program) firstMove(sensor int) int {
	for n := range p.steps {
		if !math.IsNaN(p.steps[n].to[sensor]) {
			return n
		}
	}
	return -1
}

// runProgram answers the command program, or a setpoint with over. request has the steps, and c is what was sent.
func (l *Loop) runProgram(c, request plant.Command) error {
	p, err := l.newProgram(request)
	if err != nil {
		return err
	}
	replaced := l.dropProgram()
	l.missedHold = ""
	l.adopt(p)
	l.accept(c, joinNotes(replaced, l.programWaits(), l.programShortfall()))
	return nil
}

// adopt makes p the program. A sensor that it will move needs a setpoint from now on, and gets one where it is.
func (l *Loop) adopt(p *program) {
	sensors := slices.Clone(l.goal.Sensors)
	for i, present := range l.setpoints() {
		first := p.firstMove(i)
		if first < 0 || sensors[i].Setpoint != nil {
			continue
		}
		lo, hi := sensors[i].Limits()
		sensors[i].Setpoint = new(min(max(*cmp.Or(present, &p.steps[first].to[i]), lo), hi))
	}
	l.goal.Sensors = sensors
	l.aim()
	l.program = p
}

// dropProgram ends any program, and leaves the setpoints where it has taken them. It returns a note for the operator.
func (l *Loop) dropProgram() string {
	p := l.program
	if p == nil {
		return ""
	}
	l.aim()
	l.program = nil
	l.effects.Save = true
	return fmt.Sprintf("this ends the %s that was in progress", p.noun())
}

// programCounts reports whether feedback follows the reference, so that a tick counts.
func (l *Loop) programCounts() bool {
	follows := l.state.hasController() || l.state == carrying
	return follows && l.supervisor.Trip().Fault == safety.NoFault && !l.Waiting()
}

// followProgram moves the reference on by a tick.
func (l *Loop) followProgram() {
	p := l.program
	if p == nil || !l.programCounts() {
		return
	}
	p.waiting = p.done > 0 && l.outsideBand() >= 0
	if p.waiting {
		return
	}
	if p.done >= p.steps[p.step].ticks() {
		if p.step+1 == len(p.steps) {
			l.finishProgram()
			return
		}
		p.step++
		p.done = 0
		p.missed = 0
	}
	if p.done == 0 {
		l.beginStep()
	}
	p.done++
	p.unsaved++
	p.place(l.reference)
	l.followHold()
}

// beginStep notes where the present step's ramp starts.
func (l *Loop) beginStep() {
	p := l.program
	copy(p.from, l.reference)
	for i, to := range p.steps[p.step].to {
		reading := l.latest()[i]
		if p.firstMove(i) == p.step && math.Abs(reading-p.from[i]) > atSetpointShare*math.Abs(to-p.from[i]) {
			lo, hi := l.goal.Sensors[i].Limits()
			p.from[i] = min(max(reading, lo), hi)
		}
	}
	l.effects.Save = true
}

// place writes the present step's setpoints into the reference.
func (p *program) place(reference []float64) {
	for i, to := range p.steps[p.step].to {
		if !math.IsNaN(to) {
			reference[i] = p.setpointAt(i, float64(p.done))
		}
	}
}

// setpointAt returns the setpoint of a sensor that the present step moves, so many ticks into it.
func (p *program) setpointAt(sensor int, ticks float64) float64 {
	step := &p.steps[p.step]
	if ticks >= float64(step.over) {
		return step.to[sensor]
	}
	return p.from[sensor] + (step.to[sensor]-p.from[sensor])*ticks/float64(step.over)
}

// referenceAhead returns what the current controller is to follow. On a ramp that is the reference
// of as many ticks later as the plant trails it by, so that the plant itself is on the ramp.
func (l *Loop) referenceAhead() []float64 {
	p := l.program
	if p == nil || p.done == 0 || p.waiting {
		return l.reference
	}
	copy(p.ahead, l.reference)
	for i, to := range p.steps[p.step].to {
		if !math.IsNaN(to) {
			p.ahead[i] = p.setpointAt(i, float64(p.done)+l.current.Lag(i))
		}
	}
	return p.ahead
}

func (l *Loop) finishProgram() {
	p := l.program
	l.dropProgram()
	event := Event{Event: "finished", Cmd: p.cmd, ID: p.id, Values: l.namedSetpoints(), Reason: "the last setpoints are held", Advice: l.missedHold}
	if p.then == plant.ThenStop {
		event.Reason = "the loop is stopped, as the program asked; send start to resume"
		l.halt()
		l.abort("the program stopped the loop")
	}
	l.emit(event)
}

// keepReference copies the setpoints that a program has reached into the goal. Others
// share the goal's values, so they are replaced, and a tick leaves that to its callers.
func (l *Loop) keepReference() {
	if l.program == nil {
		return
	}
	l.goal.Sensors = slices.Clone(l.goal.Sensors)
	for i, v := range l.reference {
		if !math.IsNaN(v) {
			l.goal.Sensors[i].Setpoint = &v
		}
	}
}
