package loop

import "github.com/coarseid/coarseid/excite"

// reconsiderResets follows what the plant shows, where the config only assumes that it can be reset.
// One that leaves the first request unanswered is tuned without resets, unless it confirms after all.
func (l *Loop) reconsiderResets() {
	e := l.experiment
	if e.kind != identifyKind || l.state != exciting || !l.givenCfg.AssumesResets() {
		return
	}
	confirmed, asking := l.reading.Epoch != 0, l.cfg.Excite.Reset == excite.ResetPlant
	if asking && !confirmed && l.reading.X != nil {
		e.unconfirmed++
	}
	switch {
	case asking && !confirmed && e.unconfirmed > l.cfg.FirstResetTicks():
		l.cfg = l.givenCfg.WithoutResets()
		l.chooseRunner(e, e.plan.Seed)
	case !asking && confirmed:
		l.cfg = l.givenCfg
		l.chooseRunner(e, e.plan.Seed)
	}
}

// recallResets spares a plant the requests that it left unanswered when its controller was tuned.
func (l *Loop) recallResets() {
	if l.current == nil || !l.cfg.AssumesResets() {
		return
	}
	for _, r := range l.current.data {
		if r.Recipe != nil && r.Recipe.WarmUp {
			l.cfg = l.givenCfg.WithoutResets()
		}
	}
}

// resetPatience returns the ticks for which a start waits for a reset.
func (l *Loop) resetPatience() int {
	if l.cfg.AssumesResets() && l.reading.Epoch == 0 {
		return l.cfg.FirstResetTicks()
	}
	return l.cfg.Plan(0).Patience
}
