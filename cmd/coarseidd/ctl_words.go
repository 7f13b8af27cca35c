package main

import (
	"fmt"
	"maps"
	"slices"

	"go.uber.org/zap"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/control/summary"
	"github.com/coarseid/coarseid/synthesize"
)

// sayStatus repeats a status for a person. It goes to the log, since programs read the standard output.
func sayStatus(s *loop.Status) {
	log, flush := plainLog()
	defer flush()
	shown := s.Summary
	if outcome := s.LastOutcome; shown == nil && outcome != nil {
		shown = outcome.Summary
	}
	var units map[string]string
	if shown != nil {
		units = shown.Units
	}
	var lines []string
	for _, name := range slices.Sorted(maps.Keys(s.Readings)) {
		line := name + " reads " + withUnit(s.Readings[name], units[name])
		if setpoint, ok := s.Setpoints[name]; ok {
			line += ", for a setpoint of " + withUnit(setpoint, units[name])
		}
		lines = append(lines, line+".")
	}
	for _, name := range slices.Sorted(maps.Keys(s.Outputs)) {
		value := withUnit(s.Outputs[name], units[name])
		if relay, ok := s.Relays[name]; ok {
			value = relay.Describe(units[name])
		}
		lines = append(lines, name+" is at "+value+".")
	}
	if s.Program != nil {
		lines = append(lines, programWords(s.Program))
	}
	if s.Warning != "" {
		lines = append(lines, "Take care: "+s.Warning+".")
	}
	log.Info(string(s.Mode), zap.Strings("summary", lines), zap.String("reason", s.Reason))
	summary.Log(log, shown)
}

func programWords(p *loop.ProgramProgress) string {
	doing := p.Phase
	switch {
	case p.Paused:
		doing = "paused"
	case p.Waiting:
		doing = fmt.Sprintf("waiting for the plant to come within %g", p.Within)
	}
	return fmt.Sprintf("Step %d of %d is %s, with %s left in all; then %s.", p.Step, p.Steps, doing, summary.Seconds(p.SecondsLeft), p.Then)
}

func withUnit(v float64, unit string) string { return summary.WithUnit(v, 5, unit) }

// sayDesign logs the sentences of an event's summary and comparison, if it has them.
func sayDesign(e *loop.Event) {
	log, flush := plainLog()
	defer flush()
	summary.Log(log, e.Summary)
	summary.LogComparison(log, e.ComparedWith, e.Comparison)
}

// saySummary logs a summary's sentences, if there is one.
func saySummary(s *synthesize.Summary) {
	log, flush := plainLog()
	defer flush()
	summary.Log(log, s)
}
