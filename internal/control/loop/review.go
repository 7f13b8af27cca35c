package loop

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/coarseid/coarseid/internal/files/text"
	"github.com/coarseid/coarseid/plant"
)

// proposal is a certified controller that waits for approve. Nothing steps it until then.
type proposal struct {
	*deployment
	startsLoop bool // it answers an operator's identify, and no stop or manual has come since
}

// StoredProposal is a proposal in the state.
type StoredProposal struct {
	Controller  int     `json:"controller"`
	Pool        []int   `json:"pool,omitempty"`
	Sensitivity *Choice `json:"sensitivity,omitempty"`
	StartsLoop  bool    `json:"starts_loop,omitempty"`
	Drifted     bool    `json:"drifted,omitempty"` // the plant has changed since its data were taken
}

// shelvedProposal keeps a stored proposal that cannot be used. The config may be put right again.
type shelvedProposal struct {
	stored StoredProposal
	why    string
}

func (s *shelvedProposal) exists() bool { return s.stored.Controller != 0 }

// Proposed returns the controller that waits for approve, or nil. Only its Result may be used.
func (l *Loop) Proposed() *Design {
	if l.proposal == nil {
		return nil
	}
	return l.proposal.Design
}

// setProposal replaces the proposal. p may be nil.
func (l *Loop) setProposal(p *proposal) {
	l.effects.Proposal = l.effects.Proposal || l.proposal != p
	l.proposal = p
	l.shelvedProposal = shelvedProposal{}
	if p != nil {
		l.supervisor.Remember(p.policy.Model.Stride) // It will start from the plant's recent past.
	}
}

// propose sets a new controller beside the current one, and returns the event that says so.
func (l *Loop) propose(d *deployment, startsLoop bool) Event {
	replaced := ""
	if l.proposal != nil {
		replaced = "it replaces the proposed controller " + l.proposal.id()
	}
	old := cmp.Or(l.current, l.latestDesign())
	l.setProposal(&proposal{deployment: d, startsLoop: startsLoop})
	l.spare = nil
	l.keepReference()
	d.aimAt(l.goal.Sensors)
	return d.compare(old, d.proposedEvent(replaced))
}

func (d *deployment) proposedEvent(note string) Event {
	event := d.describe(Event{Event: "proposed", Reason: joinNotes(d.Result.Reason, note)})
	event.Advice = joinNotes(event.Advice, "send approve to use it, or discard")
	return event
}

// endWithProposal ends the experiment under review. What drove before it goes on, unless the experiment speaks against that.
func (l *Loop) endWithProposal(d *deployment) {
	e := l.experiment
	note := ""
	switch {
	case e.answersDrift():
		l.markDrifted()
		note = fmt.Sprintf("; controller %s stands down, since the plant has changed", l.current.id())
	case e.report.CurrentUnstable:
		note = l.withdraw()
	}
	event := l.propose(d, e.kind == identifyKind)
	event.Reason += note
	l.end(&event)
	l.keepCarrying(e)
	l.emit(event)
}

// checkProposal returns why approve or discard has nothing to act on, or not what the operator saw.
func (l *Loop) checkProposal(c plant.Command) error {
	switch {
	case l.shelvedProposal.exists():
		return errors.New(l.shelvedProposal.why)
	case l.proposal == nil && !l.cfg.Synthesize.Review:
		return errors.New("no controller is proposed; without synthesize.review, a new one is deployed at once")
	case l.proposal == nil:
		return errors.New("no controller is proposed; identify, refine or redesign proposes one")
	case c.ControllerID != "" && c.ControllerID != l.proposal.id():
		return fmt.Errorf("controller_id is %q, but the proposed controller is %s; look at that one, and name it", text.Excerpt(c.ControllerID), l.proposal.id())
	}
	return nil
}

func (l *Loop) approve(c plant.Command) error {
	if err := l.checkProposal(c); err != nil {
		return err
	}
	if err := l.checkNotLatched(); err != nil {
		return err
	}
	if err := l.checkNothingInProgress(); err != nil {
		return err
	}
	p := l.proposal
	if err := l.checkWithinLimits(); err != nil && l.approvalWouldDrive() {
		return err
	}
	l.accept(c, "")
	l.schedule.lastExperiment = l.ticks
	event := l.swapIn(p.deployment, p.startsLoop)
	event.ID = c.ID
	event.Cmd = c.Cmd
	event.Experiment = p.Experiment
	l.emit(event)
	return nil
}

// approvalWouldDrive reports whether a proposal waits that would need no start.
func (l *Loop) approvalWouldDrive() bool {
	p := l.proposal
	return p != nil && (p.startsLoop || !l.stopped) && !l.sharesDrift(p.deployment)
}

func (l *Loop) discard(c plant.Command) error {
	if l.shelvedProposal.exists() && c.ControllerID == "" {
		l.setProposal(nil)
		l.accept(c, "the proposed controller, which could not be used, is discarded")
		return nil
	}
	if err := l.checkProposal(c); err != nil {
		return err
	}
	if err := l.checkNoRedesign(); err != nil {
		return err
	}
	p := l.proposal
	l.setProposal(nil)
	if !l.sharesDrift(p.deployment) {
		l.keepSpare(p.data)
	}
	l.schedule.lastExperiment = l.ticks
	l.accept(c, fmt.Sprintf("controller %s is discarded", p.id()))
	return nil
}

// proposalNote says what to send about a proposal, or is empty.
func (l *Loop) proposalNote() string {
	if l.proposal == nil {
		return ""
	}
	return fmt.Sprintf("controller %s is proposed: send approve, or discard", l.proposal.id())
}

// proposalWarning names a proposal that cannot be used, or one for whose sake the plant is left without control.
func (l *Loop) proposalWarning() string {
	if l.approvalWouldDrive() && l.state == idle && !l.stopped && l.current != nil {
		return "the plant has changed, and has the safe input while a controller waits for approve"
	}
	return l.shelvedProposal.why
}

func (l *Loop) storedProposal() *StoredProposal {
	switch p := l.proposal; {
	case p != nil:
		return &StoredProposal{Controller: p.Experiment, Pool: p.data.numbers(), Sensitivity: l.storedSensitivity(p.sensitivity),
			StartsLoop: p.startsLoop, Drifted: p.drifted}
	case l.shelvedProposal.exists():
		return new(l.shelvedProposal.stored)
	}
	return nil
}

func (l *Loop) restoreProposal(s *Stored) {
	stored := s.Proposal
	switch {
	case stored == nil:
	case s.Proposed == nil:
		l.shelvedProposal = shelvedProposal{stored: *stored, why: s.ProposedUnfit}
	default:
		d := l.restoredDeployment(s, s.Proposed, stored.Pool, nil, stored.Sensitivity)
		d.drifted = stored.Drifted
		l.setProposal(&proposal{deployment: d, startsLoop: stored.StartsLoop})
	}
}

// markStopped notes an operator's stop or manual. It holds until start, whatever is approved meanwhile.
func (l *Loop) markStopped() {
	l.stopped = true
	l.schedule.onStart = false
	if l.proposal != nil {
		l.proposal.startsLoop = false
	}
	l.shelvedProposal.stored.StartsLoop = false
}
