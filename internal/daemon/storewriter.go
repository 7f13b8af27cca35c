package daemon

import (
	"slices"
	"time"

	"github.com/coarseid/coarseid/internal/control/loop"
)

const (
	diskPatience = time.Second // how long an event waits for the disk
	diskRetry    = 5 * time.Second
	maxUnsaved   = 8 // experiments held in memory while the disk fails
)

// storeWriter writes to the store, one batch at a time, and tries again after a failure.
type storeWriter struct {
	d       *Daemon
	waiting *batch
	writing *batch
	retryAt time.Time
}

type batch struct {
	records []loop.Record
	state   loop.State
	done    chan error
}

// add queues records and the state. They replace older versions that still wait.
func (w *storeWriter) add(records []loop.Record, state loop.State) {
	var all []loop.Record
	if w.waiting != nil {
		all = slices.DeleteFunc(w.waiting.records, func(old loop.Record) bool {
			return slices.ContainsFunc(records, func(r loop.Record) bool { return r.Number == old.Number })
		})
	}
	all = append(all, records...)
	w.waiting, w.retryAt = &batch{all[max(len(all)-maxUnsaved, 0):], state, make(chan error, 1)}, time.Time{}
}

// save starts on what waits, and gives it a moment to finish.
func (w *storeWriter) save() {
	if w.collect(0); w.writing == nil && w.waiting != nil && !time.Now().Before(w.retryAt) {
		b := w.waiting
		w.writing, w.waiting = b, nil
		go func() { b.done <- w.d.store.Save(b.records, b.state) }()
		w.collect(diskPatience)
	}
}

// flush waits longer, at the end.
func (w *storeWriter) flush() {
	w.collect(5 * diskPatience)
	w.save()
	w.collect(5 * diskPatience)
}

// collect takes the result of the batch being written, if it comes in time.
func (w *storeWriter) collect(patience time.Duration) {
	b := w.writing
	if b == nil || patience == 0 && len(b.done) == 0 {
		return
	}
	trouble := "the store is slow to answer; check the disk"
	select {
	case err := <-b.done:
		if w.writing, trouble = nil, ""; err != nil {
			trouble = "the store cannot be written, so a restart would lose the latest changes: " + err.Error()
			newer := w.waiting
			if w.waiting, w.retryAt = b, time.Now().Add(diskRetry); newer != nil {
				w.add(newer.records, newer.state)
			}
		}
	case <-time.After(max(patience, time.Millisecond)):
	}
	w.d.locked(func() { w.d.health.diskError = trouble })
}
