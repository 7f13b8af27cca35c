package loop

import "github.com/coarseid/coarseid/safety"

// schedule is the state of the experiments that start by themselves.
type schedule struct {
	onStart        bool  // identify once samples come
	lastExperiment int64 // the tick at which one last began or ended
}

// startWhatIsDue ends a softening, or begins the experiment at start-up or a scheduled one.
// None may replace a controller that an operator has asked for, and no experiment one that is still to be judged.
func (l *Loop) startWhatIsDue() {
	if l.supervisor.Verdict() != safety.Proceed || l.redesign != nil || l.supervisor.Waiting() {
		return
	}
	every := int64(l.cfg.Ticks(l.cfg.Refine.Every))
	switch {
	case l.state == running && l.mayUnsoften():
		l.unsoften(Event{Reason: l.current.softened.Return.due(), Calm: true})
	case l.proposal != nil:
	case l.state == idle && l.schedule.onStart:
		l.becomeExciting("", false)
	case l.state == running && l.output.engaged != nil && every > 0 && l.ticks-l.schedule.lastExperiment >= every:
		l.becomeRefining("", 0, false)
	}
}
