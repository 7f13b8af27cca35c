package loop

import "github.com/coarseid/coarseid/safety"

// schedule is the state of the experiments that start by themselves.
type schedule struct {
	onStart        bool  // identify once samples come
	lastExperiment int64 // the tick at which one last began or ended
}

// startWhatIsDue begins the experiment at start-up, or a scheduled one.
// Neither may replace a controller that an operator has asked for, or is still to judge.
func (l *Loop) startWhatIsDue() {
	if l.supervisor.Verdict() != safety.Proceed || l.redesign != nil || l.proposal != nil {
		return
	}
	every := int64(l.cfg.Ticks(l.cfg.Refine.Every))
	switch {
	case l.state == idle && l.schedule.onStart:
		l.becomeExciting("", false)
	case l.state == running && l.output.engaged != nil && every > 0 && l.ticks-l.schedule.lastExperiment >= every:
		l.becomeRefining("", 0, false)
	}
}
