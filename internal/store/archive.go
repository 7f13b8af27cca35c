package store

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/control/tune"
	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/synthesize"
)

// Archive reads stored experiments beside the daemon that writes them, which is safe since each file is replaced whole.
// It takes no lock and changes nothing, and may be used concurrently.
type Archive struct{ Config *config.Config }

// Entry describes a stored experiment.
type Entry struct {
	Number  int    `json:"number"`
	Kind    string `json:"kind"`
	Time    string `json:"time"`
	Outcome string `json:"outcome"`
	Samples int    `json:"samples"` // 0 if it has no data of its own
}

func (a Archive) path(number int, file string) string {
	return filepath.Join(at(a.Config).Experiment(number), file)
}

// List returns up to so many experiments, the newest first. It leaves out those that it cannot read.
func (a Archive) List(most int) []Entry {
	entries := []Entry{}
	for _, number := range slices.Backward(at(a.Config).numbers()) {
		if len(entries) == most {
			break
		}
		var e summary
		if readJSON(a.path(number, summaryFile), &e) == nil {
			entries = append(entries, Entry{number, e.Kind, e.Time, e.Outcome, e.Samples})
		}
	}
	return entries
}

// OpenData opens an experiment's CSV file.
func (a Archive) OpenData(number int) (*os.File, error) { return os.Open(a.path(number, dataFile)) }

// ended reads the summary of an experiment whose other files are final. The summary is written last.
func (a Archive) ended(number int) (summary, error) {
	var e summary
	err := readJSON(a.path(number, summaryFile), &e)
	if err == nil && (e.Outcome == "solving" || e.Outcome == "interrupted") {
		err = fmt.Errorf("the end of experiment %d is not stored yet", number)
	}
	return e, err
}

// Result returns what the solver made of an experiment.
func (a Archive) Result(ctx context.Context, number int) (*synthesize.Result, error) {
	if _, err := a.ended(number); err != nil {
		return nil, err
	}
	data, err := read(a.path(number, controllerFile))
	if err != nil {
		return nil, err
	}
	return synthesize.Load(ctx, data)
}

// Fitted returns the data that an experiment's model was fitted to, at that model's stride.
// Where the store does not name those, it returns the experiment's own.
// padded counts the ticks of rest that were put before the first, if that is a step test.
func (a Archive) Fitted(number, stride int) (all plant.Data, padded int, err error) {
	e, err := a.ended(number)
	if err != nil {
		return plant.Data{}, 0, err
	}
	numbers := []int{number}
	if e.Recipe != nil {
		numbers = e.Recipe.Data
	}
	for _, n := range numbers {
		r, err := at(a.Config).record(n)
		if err != nil {
			return plant.Data{}, 0, err
		}
		data := r.Data()
		if r.Kind == loop.ImportKind {
			data = tune.PreparedLog(data, stride)
		}
		if all.Runs == nil {
			padded = max(data.Transitions()-r.Data().Transitions(), 0)
		}
		all.Runs = append(all.Runs, data.Runs...)
	}
	return all, padded, nil
}
