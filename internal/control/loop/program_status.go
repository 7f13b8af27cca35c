package loop

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/coarseid/coarseid/internal/control/feedback"
)

// ProgramProgress is how far a program or a ramp has come.
type ProgramProgress struct {
	Cmd         string             `json:"cmd"`
	ID          string             `json:"id,omitempty"`
	Step        int                `json:"step"` // from 1
	Steps       int                `json:"steps"`
	Phase       string             `json:"phase"`
	Values      map[string]float64 `json:"values,omitempty"` // the present step's
	Paused      bool               `json:"paused,omitempty"`
	Within      float64            `json:"within,omitempty"`
	Waiting     bool               `json:"waiting,omitempty"` // for the plant to come within that
	Ticks       int64              `json:"ticks"`
	Total       int64              `json:"total"`
	SecondsLeft float64            `json:"seconds_left"`
	Then        string             `json:"then"`
}

func (l *Loop) programProgress() *ProgramProgress {
	p := l.program
	if p == nil {
		return nil
	}
	step := &p.steps[p.step]
	progress := &ProgramProgress{Cmd: p.cmd, ID: p.id, Step: p.step + 1, Steps: len(p.steps), Phase: "holding",
		Values: step.asked.Values, Paused: !l.programCounts(), Within: step.asked.Within, Waiting: p.waiting && l.programCounts(), Then: p.then}
	if p.done < step.over {
		progress.Phase = "ramping"
	}
	for n := range p.steps {
		if n == p.step {
			progress.Ticks = progress.Total + int64(p.done)
		}
		progress.Total += int64(p.steps[n].ticks())
	}
	progress.SecondsLeft = float64(progress.Total-progress.Ticks) * l.cfg.Tick.Period.Seconds()
	return progress
}

// programReason is the status's reason while a controller follows the program.
func (l *Loop) programReason() string {
	p := l.program
	if p.cmd != programCommand {
		return "a certified controller is following a ramp"
	}
	return fmt.Sprintf("a certified controller is following step %d of %d of a program", p.step+1, len(p.steps)) + l.waitingReason()
}

// programWaits says what a new program waits for, or is empty.
func (l *Loop) programWaits() string {
	waits := "the " + l.program.noun() + " waits until "
	switch {
	case l.programCounts():
		return ""
	case l.state == tripped:
		return waits + "the controller runs; send ack"
	case l.current == nil && l.proposal != nil:
		return waits + "a controller runs; send approve"
	case l.current == nil && l.experiment == nil && !l.schedule.onStart && l.state != carrying:
		return waits + "a controller runs; send identify"
	case l.current != nil && (l.state == idle || l.state == manual):
		return waits + "the controller runs; send start"
	}
	return waits + "the controller runs"
}

// programShortfall names the first step whose setpoints the current controller cannot hold, or is empty.
func (l *Loop) programShortfall() string {
	if l.current == nil {
		return ""
	}
	aimer := feedback.NewAimer(l.current.Certificate().Problem(), l.goal.Sensors, l.goal.Actuators)
	setpoints := slices.Clone(l.reference)
	for n, step := range l.program.steps {
		for i, to := range step.to {
			if !math.IsNaN(to) {
				setpoints[i] = to
			}
		}
		aimer.Move(setpoints)
		if shortfall := aimer.Target().Shortfall; shortfall != "" {
			return l.program.about(n, shortfall)
		}
	}
	return ""
}

// joinNotes joins those that are not empty.
func joinNotes(notes ...string) string {
	return strings.Join(slices.DeleteFunc(notes, func(note string) bool { return note == "" }), "; ")
}
