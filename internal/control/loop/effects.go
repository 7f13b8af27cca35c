package loop

import (
	"slices"

	"github.com/coarseid/coarseid/excite"
	"github.com/coarseid/coarseid/internal/control/tune"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/safety"
	"github.com/coarseid/coarseid/synthesize"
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

	Values map[string]float64  `json:"values,omitempty"`
	Over   plant.Duration      `json:"over,omitempty"`
	Steps  []plant.ProgramStep `json:"steps,omitempty"`
	Then   string              `json:"then,omitempty"`

	Sensitivity float64 `json:"sensitivity,omitempty"` // that a redesign aims for, or that a softening has
	Calm        bool    `json:"calm,omitempty"`        // a rollback ends a softening, since the loop is back where it was calm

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

	Margins *synthesize.Margins `json:"margins,omitempty"`
	Summary *synthesize.Summary `json:"summary,omitempty"`

	// Comparison sets a redesign or a proposal beside the controller ComparedWith, in a sentence for each loop.
	Comparison   []string `json:"comparison,omitempty"`
	ComparedWith string   `json:"compared_with,omitempty"`
}

// Events lists the kinds of event.
var Events = []string{"accepted", "rejected", "deployed", "refused", "aborted", "extended", "tripped", "cleared", "drift", "rolled_back", "finished", "proposed", "softened"}

// Ends reports whether the event ends an identify, a refine, a redesign or an approve.
func (e *Event) Ends() bool {
	return e.Event == "deployed" || e.Event == "proposed" || e.Event == "refused" || e.Event == "aborted"
}

// Notice is something to publish: an event, or the status after a change of mode.
type Notice struct {
	Event  *Event
	Status *Status
}

// Record is what is to be stored of an experiment.
type Record struct {
	Number          int
	Kind            string
	Seed            uint64
	Outcome, Reason string
	Report          *tune.Report // nil until the solver has answered
	Recipe          *Recipe      // nil until the data have gone to the solver
	Dataset
}

// Effects is what the shell must do, off the tick's path.
type Effects struct {
	Notices    []Notice
	Records    []Record
	Job        *Job
	Survey     *excite.Survey // to be run, and handed to Surveyed
	Cancel     bool           // the last job is no longer wanted
	Save       bool           // State has changed
	Controller bool           // Current has changed
	Proposal   bool           // Proposed has changed
}

// Bounds on what piles up while the shell is stalled; the oldest go first.
const maxNotices, maxRecords = 2048, 8

func (e *Effects) notify(n Notice) { e.Notices = appendBounded(e.Notices, n, maxNotices) }

func (e *Effects) archive(r Record) {
	e.Records = slices.DeleteFunc(e.Records, func(old Record) bool { return old.Number == r.Number })
	e.Records = appendBounded(e.Records, r, maxRecords)
	e.Save = true
}

// appendBounded appends to a list, and drops its oldest entries past a limit.
func appendBounded[T any](list []T, v T, limit int) []T {
	return append(list[max(len(list)+1-limit, 0):], v)
}

// Pending reports whether Take has anything that should not wait.
func (l *Loop) Pending() bool {
	return len(l.effects.Notices) > 0 || l.effects.Save || l.effects.Survey != nil
}

// Take returns the effects since it was last called. The shell calls it a few times a
// second even if nothing is pending, and so paces the saving of data and of the learnt load.
func (l *Loop) Take() Effects {
	l.saveProgress()
	l.saveLoad()
	l.saveProgram()
	effects := l.effects
	l.effects = Effects{}
	return effects
}

// published is what the outside has been told.
type published struct {
	seq      int64
	mode     Mode
	trip     safety.Trip
	accepted Event  // the latest such event
	outcome  *Event // of the latest experiment
}

func (l *Loop) emit(e Event) Event {
	l.published.seq++
	e.Seq = l.published.seq
	e.Instance = l.output.Instance
	e.K = l.output.K
	if e.Event == "accepted" {
		l.published.accepted = e
	}
	if e.Ends() {
		l.published.outcome = &e
	}
	l.noteMode() // whoever has seen an event finds the status up to date
	l.effects.notify(Notice{Event: &e})
	return e
}

// noteMode queues the status if the mode has changed, so that even a brief one is published.
func (l *Loop) noteMode() {
	if mode := l.Mode(); mode != l.published.mode {
		l.published.mode = mode
		l.effects.notify(Notice{Status: l.Status()})
	}
}
