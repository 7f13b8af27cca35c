package web

import (
	"cmp"
	"context"
	"maps"
	"net/http"
	"sync"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/control/summary"
	"github.com/coarseid/coarseid/internal/report"
	"github.com/coarseid/coarseid/internal/store"
	"github.com/coarseid/coarseid/synthesize"
)

// designsView is the answer of /api/designs.
type designsView struct {
	report.Fragments
	ProposedID string `json:"proposed_id,omitempty"` // of the proposal that the fragments show
	Partial    bool   `json:"partial,omitempty"`     // the store lacked something, which it may have a moment later
}

// designs draws the current controller, the proposed one and the latest refusal. Each is worked
// out when a browser first asks for it, away from the loop's lock, and kept while it is shown.
type designs struct {
	d       Daemon
	archive store.Archive

	mu    sync.Mutex         // lets one request compute at a time
	known map[int]*described // by experiment
}

// described is a design as far as it has been worked out.
type described struct {
	design  *report.Design
	stride  int
	hasData bool
}

func (s *designs) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	view, err := s.view(r.Context())
	if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	writeJSON(w, view)
}

func (s *designs) view(ctx context.Context) (out designsView, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now, shown := s.d.Snapshot(), map[int]bool{}
	draw := func(experiment int, result *synthesize.Result) *report.Design {
		shown[experiment] = true
		design, whole := s.design(ctx, experiment, result)
		out.Partial = out.Partial || !whole
		return design
	}
	view := report.View{}
	if d := now.Design; d != nil {
		view.Current = draw(d.Experiment, d.Result)
	}
	if d := now.Proposed; d != nil {
		view.Proposed = draw(d.Experiment, d.Result)
		out.ProposedID = d.ID()
	}
	if e := now.Status.LastOutcome; refusedWithModel(e) {
		view.Refused = cmp.Or(draw(e.Experiment, nil), sentencesAlone(e))
	}
	maps.DeleteFunc(s.known, func(experiment int, _ *described) bool { return !shown[experiment] })
	out.Fragments, err = view.Render()
	return out, err
}

func refusedWithModel(e *loop.Event) bool {
	return e != nil && e.Event == "refused" && e.Summary != nil
}

// sentencesAlone stands in for a refusal whose model the store does not have.
func sentencesAlone(e *loop.Event) *report.Design {
	design := report.Describe(&synthesize.Result{Summary: e.Summary}, summary.Subject{})
	return design.WithoutData("The model cannot be set against the data, since the store does not have this model.")
}

// design returns an experiment's design, and whether the store had all of it. A nil result is read from the store.
func (s *designs) design(ctx context.Context, experiment int, result *synthesize.Result) (*report.Design, bool) {
	if s.known[experiment] == nil {
		var err error
		if result == nil {
			result, err = s.archive.Result(ctx, experiment)
		}
		if err != nil {
			return nil, false
		}
		s.known[experiment] = s.describe(result)
	}
	own := s.known[experiment]
	if !own.hasData {
		data, padded, err := s.archive.Fitted(experiment, own.stride)
		if err != nil {
			return own.design.WithoutData("The model cannot be set against the data, since they cannot be read: " + err.Error() + "."), false
		}
		own.design = own.design.WithData(summary.Data{Data: data, Padded: padded, Disturbances: s.archive.Config.DisturbanceNames()})
		own.hasData = true
	}
	return own.design, true
}

func (s *designs) describe(result *synthesize.Result) *described {
	goal := s.archive.Config.Goal()
	subject, hasModel := summary.SubjectOf(result, goal.Sensors, goal.Actuators)
	own := &described{design: report.Describe(result, subject), stride: 1}
	if hasModel {
		own.stride = max(subject.Model.Stride, 1)
	}
	return own
}
