package loop

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/coarseid/coarseid/plant"
)

// A program's place is stored this often, to spare an SD card. After a power cut it repeats at most so much.
const programSaveInterval = 30 * time.Second

// StoredProgram is a program and its place. It goes by names and times, since the config may change.
type StoredProgram struct {
	Command plant.Command      `json:"command"`
	Step    int                `json:"step"` // from 0
	Elapsed plant.Duration     `json:"elapsed"`
	From    map[string]float64 `json:"from,omitempty"` // where the step's ramp began
}

func (l *Loop) storedProgram() *StoredProgram {
	p := l.program
	if p == nil {
		return nil
	}
	s := &StoredProgram{
		Command: plant.Command{Cmd: p.cmd, ID: p.id, Then: p.then},
		Step:    p.step,
		Elapsed: plant.Duration(time.Duration(p.done) * l.cfg.Tick.Period),
		From:    map[string]float64{},
	}
	for _, step := range p.steps {
		s.Command.Steps = append(s.Command.Steps, step.asked)
	}
	for i, to := range p.steps[p.step].to {
		if p.done > 0 && !math.IsNaN(to) {
			s.From[l.goal.Sensors[i].Name] = p.from[i]
		}
	}
	return s
}

// restoreProgram goes on with a stored program. If that no longer fits the config it stops
// the loop, which would otherwise hold for good a setpoint that was meant to pass.
func (l *Loop) restoreProgram(s *StoredProgram) {
	if s == nil {
		return
	}
	p, err := l.loadProgram(s)
	if err != nil {
		l.markStopped()
		l.lostProgram = fmt.Sprintf("the stored program does not fit the config, so the loop is stopped (%v); send a new one, and start", err)
		return
	}
	l.adopt(p)
	for _, step := range p.steps[:p.step] {
		for i, to := range step.to {
			if !math.IsNaN(to) {
				l.reference[i] = to
			}
		}
	}
	if p.done > 0 {
		p.place(l.reference)
	}
	l.aim()
}

func (l *Loop) loadProgram(s *StoredProgram) (*program, error) {
	p, err := l.newProgram(s.Command)
	if err != nil {
		return nil, err
	}
	if s.Step < 0 || s.Step >= len(p.steps) {
		return nil, errors.New("its place is not among its steps")
	}
	p.step = s.Step
	p.done = min(l.cfg.Ticks(time.Duration(s.Elapsed)), p.steps[p.step].ticks())
	for i, sensor := range l.goal.Sensors {
		lo, hi := sensor.Limits()
		p.from[i] = min(max(s.From[sensor.Name], lo), hi)
	}
	return p, nil
}

// saveProgram asks for the state to be stored if the program has moved on far enough.
func (l *Loop) saveProgram() {
	p := l.program
	if p == nil {
		return
	}
	l.keepReference()
	if p.unsaved >= l.cfg.Ticks(programSaveInterval) {
		p.unsaved = 0
		l.effects.Save = true
	}
}
