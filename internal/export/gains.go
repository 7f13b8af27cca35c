package export

import (
	"context"
	"fmt"
	"slices"

	"github.com/coarseid/coarseid/internal/control/feedback"
	"github.com/coarseid/coarseid/internal/control/pid"
	"github.com/coarseid/coarseid/internal/control/summary"
	"github.com/coarseid/coarseid/internal/files/text"
	"github.com/coarseid/coarseid/synthesize"
)

// loopGains is one PID, in its signals' own units.
type loopGains struct {
	Sensor   string  `json:"sensor"`
	Actuator string  `json:"actuator"`
	Kp       float64 `json:"kp"`
	Ki       float64 `json:"ki"`
	Kd       float64 `json:"kd"`
	Ti       float64 `json:"ti_s"`
	Td       float64 `json:"td_s"`
	Filter   float64 `json:"filter_s"`
}

// gainsFile has a single loop's gains at its top, and those of several in Loops.
type gainsFile struct {
	*loopGains
	Loops   []loopGains         `json:"loops,omitempty"`
	Period  float64             `json:"period_s"`
	Margins *synthesize.Margins `json:"margins"`
	Gain    float64             `json:"gain"`
	Summary *synthesize.Summary `json:"summary"`

	FullController []synthesize.LoopSummary `json:"full_controller,omitempty"`
}

func (s Source) gains(ctx context.Context) (*Output, error) {
	d, out, err := s.design(ctx, pid.Form{Period: pid.Tick(&s.problem().Model)})
	if err != nil {
		return nil, err
	}
	file := gainsFile{Period: d.Period, Margins: d.Margins, Gain: d.Certificate.Gain(), Summary: d.Summary, FullController: s.ownLoops()}
	sensors, actuators := pid.SensorNames(&s.problem().Model), s.actuators()
	for _, l := range d.Loops {
		file.Loops = append(file.Loops, loopGains{sensors[l.Sensor], actuators[l.Input].Name, l.Kp, l.Ki, l.Kd, l.IntegralTime(), l.DerivativeTime(), l.Filter})
	}
	if len(file.Loops) == 1 {
		file.loopGains = &file.Loops[0]
		file.Loops = nil
	}
	if !pid.KnowsRanges(s.problem()) {
		out.Notes = append(out.Notes, s.guessedLimits()...) // The bound on the jitter rests on them.
	}
	out.Text, err = text.EncodeObject(file)
	return out, err
}

// ownLoops returns the predictions for the source's own controller, if that holds setpoints too.
func (s Source) ownLoops() []synthesize.LoopSummary {
	if s.Result.Summary == nil || len(s.problem().Tracked) == 0 {
		return nil
	}
	return s.Result.Summary.Loops
}

// design returns certified PIDs of a form, with what they will do and what they leave undone.
func (s Source) design(ctx context.Context, form pid.Form) (*pid.Design, *Output, error) {
	d, err := pid.For(ctx, s.Result, s.Sensors, s.Actuators, form)
	if err != nil {
		return nil, nil, err
	}
	out := &Output{Notes: summary.Say(d.Summary).Loop}
	if s.ownLoops() != nil {
		for _, sentence := range summary.Compare(s.Result.Summary, d.Summary) {
			out.Notes = append(out.Notes, "From the full controller to the PID, "+sentence)
		}
	}
	problem := s.problem()
	for j, a := range pid.Actuators(problem) {
		if !slices.ContainsFunc(d.Loops, func(l pid.Loop) bool { return l.Input == j }) {
			rest := feedback.Resting(feedback.LayoutOf(&problem.Model), nil, problem.U0)[len(problem.A)+j]
			out.Warnings = append(out.Warnings, fmt.Sprintf("%s has no PID; hold it at %.4g", a.Name, rest))
		}
	}
	for i, name := range pid.SensorNames(&problem.Model) {
		if !slices.ContainsFunc(d.Loops, func(l pid.Loop) bool { return l.Sensor == i }) {
			out.Warnings = append(out.Warnings, fmt.Sprintf("no PID looks at %s, so nothing keeps that within its limits", name))
		}
	}
	for _, warning := range []string{d.Advice, d.Margins.Thin()} {
		if warning != "" {
			out.Warnings = append(out.Warnings, warning)
		}
	}
	return d, out, nil
}
