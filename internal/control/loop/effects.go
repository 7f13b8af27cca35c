package loop

import (
	"slices"

	"github.com/coarseid/coarseid/internal/control/tune"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/safety"
)

// Event is the payload of the event topic.
type Event struct {
	Event    string       `json:"event"`
	Reason   string       `json:"reason,omitempty"`
	Advice   string       `json:"advice,omitempty"`
	Seq      int64        `json:"seq"`
	ID       string       `json:"id,omitempty"`
	Cmd      string       `json:"cmd,omitempty"`
	Instance string       `json:"instance"`
	Time     string       `json:"time,omitempty"` // filled in by the shell
	K        int64        `json:"k"`
	Fault    safety.Fault `json:"fault,omitempty"`

	Experiment int     `json:"experiment,omitempty"`
	Seed       uint64  `json:"seed,omitempty"`
	Ticks      int     `json:"ticks,omitempty"`
	Outcome    string  `json:"outcome,omitempty"`
	BestLevel  float64 `json:"best_level,omitempty"`

	ControllerID string  `json:"controller_id,omitempty"`
	Method       string  `json:"method,omitempty"`
	Gain         float64 `json:"gain,omitempty"`
	NominalCost  float64 `json:"nominal_cost,omitempty"`
	CostBound    float64 `json:"cost_bound,omitempty"`
}

// Events lists the kinds of event.
var Events = []string{"accepted", "rejected", "deployed", "refused", "aborted", "extended", "tripped", "cleared", "drift", "rolled_back"}

// Ends reports whether the event ends an identify or a refine.
func (e *Event) Ends() bool {
	return e.Event == "deployed" || e.Event == "refused" || e.Event == "aborted"
}

// Notice is something to publish: an event, or the status after a change of mode.
type Notice struct {
	Event  *Event
	Status *Status
}

// Job is work for the solver. Its answer goes to Solved.
type Job struct {
	*tune.Job
	Experiment, Look int
}

// Record is what is to be stored of an experiment.
type Record struct {
	Number          int
	Kind            string
	Seed            uint64
	Outcome, Reason string
	Data            plant.Data
	Report          *tune.Report // nil until the solver has answered
}

// Effects is what the shell must do, off the tick's path.
type Effects struct {
	Notices    []Notice
	Records    []Record
	Job        *Job
	Cancel     bool // the last job is no longer wanted
	Save       bool // State has changed
	Controller bool // Current has changed
}

// Bounds on what piles up while the shell is stalled; the oldest go first.
const maxNotices, maxRecords = 2048, 8

func (e *Effects) notify(n Notice) {
	e.Notices = append(e.Notices[max(len(e.Notices)+1-maxNotices, 0):], n)
}

func (e *Effects) archive(r Record) {
	e.Records = slices.DeleteFunc(e.Records, func(old Record) bool { return old.Number == r.Number })
	e.Records = append(e.Records[max(len(e.Records)+1-maxRecords, 0):], r)
}

// Pending reports whether Take has anything to give.
func (l *Loop) Pending() bool { return len(l.out.Notices) > 0 || l.out.Save }

// Take returns the effects since it was last called.
func (l *Loop) Take() (e Effects) {
	e, l.out = l.out, Effects{}
	return e
}

func (l *Loop) emit(e Event) Event {
	l.seq++
	e.Seq, e.Instance, e.K = l.seq, l.input.Instance, l.input.K
	if e.Event == "accepted" {
		l.accepted = e
	} else if e.Ends() {
		l.outcome = &e
	}
	l.noteMode() // whoever has seen an event finds the status up to date
	l.out.notify(Notice{Event: &e})
	return e
}

// noteMode queues the status if the mode has changed, so that even a brief one is published.
func (l *Loop) noteMode() {
	if mode := l.Mode(); mode != l.mode {
		l.mode = mode
		l.out.notify(Notice{Status: l.Status()})
	}
}
