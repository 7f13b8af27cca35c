package web

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/daemon"
	"github.com/coarseid/coarseid/internal/files/example"
	"github.com/coarseid/coarseid/internal/store"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/synthesize"
)

const freeRunTitle = "The model against the data"

// restarted is a daemon that has only its store, with two experiments.
type restarted struct {
	*still
	server *httptest.Server
	store  *store.Store
	stored loop.Stored
}

func restart(t *testing.T) restarted {
	dir := t.TempDir()
	check(t, os.CopyFS(dir, os.DirFS(filepath.Join(Root(), "internal", "store", "testdata", "format1"))))
	cfg := Must(example.Config("heater", map[string]string{"store.dir": dir}))
	s := Must(store.Open(cfg))
	t.Cleanup(s.Close)
	stored, _, err := s.Load(t.Context())
	check(t, err)
	d := &still{snapshot: daemon.Snapshot{Status: &loop.Status{}, Design: stored.Current}}
	server := httptest.NewServer(handler(d, cfg, ""))
	t.Cleanup(server.Close)
	return restarted{d, server, s, stored}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (r restarted) file(experiment int, name string) string {
	return filepath.Join(r.store.Experiment(experiment), name)
}

func (r restarted) designs(t *testing.T) (view designsView, whole string) {
	t.Helper()
	_, reply, _ := request(r.server, "GET /api/designs", "")
	check(t, json.Unmarshal([]byte(reply), &view))
	return view, string(view.Lead + view.Detail)
}

func TestDesignIsDrawnFromTheStoreOnce(t *testing.T) {
	r := restart(t)
	data := r.file(2, "data.csv")
	check(t, os.Rename(data, data+".away"))
	if view, html := r.designs(t); !view.Partial || !strings.Contains(html, "cannot be set against the data") || !strings.Contains(html, "A setpoint step") {
		t.Errorf("without data: %v, %s", view.Partial, view.Lead)
	}
	check(t, os.Rename(data+".away", data))
	view, first := r.designs(t)
	if view.Partial || !strings.Contains(first, freeRunTitle) || !strings.Contains(first, r.stored.Current.ID()) {
		t.Errorf("with data: %v, %s", view.Partial, view.Lead)
	}
	check(t, os.Remove(data))
	if _, again := r.designs(t); again != first {
		t.Error("the design was worked out again")
	}

	r.snapshot.Proposed = r.stored.Before
	if view, html := r.designs(t); view.ProposedID != r.stored.Before.ID() || !strings.Contains(html, "The proposed controller") {
		t.Errorf("with a proposal: %s", view.Lead)
	}
}

func TestRefusalIsDrawnOnceItsEndIsStored(t *testing.T) {
	r := restart(t)
	result := r.stored.Before.Result
	refusal := synthesize.Result{Outcome: synthesize.Infeasible, Summary: result.Summary, BestModel: &result.Certificate.Problem().Model}
	check(t, os.WriteFile(r.file(1, "controller.json"), Must(json.Marshal(refusal)), 0o600))
	r.snapshot = daemon.Snapshot{Status: &loop.Status{LastOutcome: &loop.Event{Event: "refused", Experiment: 1, Summary: result.Summary}}}
	for _, outcome := range []string{"solving", "refused"} {
		check(t, os.WriteFile(r.file(1, "experiment.json"), []byte(`{"format":1,"samples":40,"outcome":"`+outcome+`"}`), 0o600))
		view, html := r.designs(t)
		said, drawn := strings.Contains(html, "moves temperature"), strings.Contains(html, freeRunTitle)
		if ended := outcome == "refused"; !said || drawn != ended || view.Partial == ended {
			t.Errorf("%s: %v, %s", outcome, view.Partial, view.Lead)
		}
	}
}

func TestExperimentsAreListedAndOnlyTheirDataServed(t *testing.T) {
	r := restart(t)
	var entries []store.Entry
	_, reply, _ := request(r.server, "GET /api/experiments", "")
	if json.Unmarshal([]byte(reply), &entries) != nil || len(entries) != 2 || entries[0].Kind != "refine" || entries[1].Samples != 40 {
		t.Errorf("the list is %s", reply)
	}
	status, csv, h := request(r.server, "GET /api/experiments/1/data.csv", "")
	if status != http.StatusOK || csv != string(Must(os.ReadFile(r.file(1, "data.csv")))) || h.Get("Content-Disposition") != "attachment; filename=heater-000001.csv" {
		t.Errorf("status %d, %v", status, h)
	}
	for _, path := range []string{"3/data.csv", "-1/data.csv", "..%2Fexperiments%2F000001/data.csv", "1/controller.json", "99999999999999999999/data.csv"} {
		if status, reply, _ := request(r.server, "GET /api/experiments/"+path, ""); status != http.StatusNotFound || strings.Contains(reply, r.store.Dir()) {
			t.Errorf("%s: status %d, %s", path, status, reply)
		}
	}
}

func TestEachPointOfTheTraceIsSentOnce(t *testing.T) {
	var sent cursor
	points := []daemon.Point{{Ticks: 4}, {Ticks: 9}}
	first := sent.advance(daemon.Snapshot{Trace: daemon.Trace{points}})
	second := sent.advance(daemon.Snapshot{Trace: daemon.Trace{points, points[:1]}})
	if len(first.Trace[0]) != 2 || len(second.Trace[0]) != 0 || len(second.Trace[1]) != 1 {
		t.Errorf("%v, and then %v", first.Trace, second.Trace)
	}
}
