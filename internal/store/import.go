package store

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/plant"
)

// Import adds a log's record to what Load found. If the record has a controller, that becomes the
// current one, or under review the proposed one, in a stopped loop, and Import returns the event that says so. Otherwise the state stays as it is.
//
// The state is written last, and only once the experiment has been read back as a daemon will read it.
// So an error or a crash leaves the old state in force. Nothing is pruned; the daemon's next experiment does that.
func (s *Store) Import(ctx context.Context, stored loop.Stored, r loop.Record) (*loop.Event, error) {
	dir := s.Experiment(r.Number)
	if exists(dir) {
		return nil, fmt.Errorf("%s is there already; move it away", dir)
	}
	outcome, err := s.addImported(ctx, stored, r)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("the log was not imported, and the store is as it was: %w", err), os.RemoveAll(dir))
	}
	return outcome, nil
}

func (s *Store) addImported(ctx context.Context, stored loop.Stored, r loop.Record) (*loop.Event, error) {
	if r.Report.Result.Certificate != nil && s.cfg.Synthesize.Review {
		r.Outcome = "proposed"
	}
	if err := s.saveRecord(r); err != nil {
		return nil, err
	}
	if r.Report.Result.Certificate == nil {
		return nil, nil
	}
	if _, err := s.record(r.Number); err != nil {
		return nil, err
	}
	design, err := s.design(ctx, r.Number)
	if err != nil {
		return nil, err
	}
	if stored.Current == nil {
		// Load does not look behind a controller that cannot run. If this one cannot either, it stays nil.
		stored.Before, _ = s.design(ctx, stored.Previous)
	}
	state := stored.AfterImport(design, s.cfg)
	state.LastOutcome.Time = time.Now().UTC().Format(time.RFC3339)
	if err := writeJSON(s.statePath(s.generation), stateFile{plant.Format, state}); err != nil {
		return nil, err
	}
	s.needed = named(state)
	return state.LastOutcome, nil
}
