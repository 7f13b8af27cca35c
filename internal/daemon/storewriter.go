package daemon

import (
	"slices"
	"time"

	"github.com/coarseid/coarseid/internal/control/loop"
)

const (
	diskPatience  = time.Second     // how long an event waits for the disk
	flushPatience = 5 * time.Second // how long the exit waits for each of two writes
	diskRetry     = 5 * time.Second
	maxUnsaved    = 8 // experiments held in memory while the disk fails
)

// storeWriter writes to the store, one batch at a time, and tries again after a failure.
type storeWriter struct {
	d       *Daemon
	waiting *batch // the next to be written
	writing *batch // the one in progress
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
	excess := max(len(all)-maxUnsaved, 0)
	w.waiting = &batch{records: all[excess:], state: state, done: make(chan error, 1)}
	w.retryAt = time.Time{}
}

// save starts to write the waiting batch, and gives it a moment to finish.
func (w *storeWriter) save() {
	w.collect(0)
	if w.writing != nil || w.waiting == nil || time.Now().Before(w.retryAt) {
		return
	}
	b := w.waiting
	w.writing = b
	w.waiting = nil
	go func() { b.done <- w.d.store.Save(b.records, b.state) }()
	w.collect(diskPatience)
}

// flush writes what is left at the daemon's exit, with more patience.
func (w *storeWriter) flush() {
	w.collect(flushPatience)
	w.save()
	w.collect(flushPatience)
}

// collect takes the result of the batch being written, if it comes in time.
func (w *storeWriter) collect(patience time.Duration) {
	b := w.writing
	if b == nil || patience == 0 && len(b.done) == 0 {
		return
	}
	trouble := ""
	select {
	case err := <-b.done:
		w.writing = nil
		if err != nil {
			trouble = "the store cannot be written, so a restart would lose the latest changes: " + err.Error()
			w.retry(b)
		}
	case <-time.After(max(patience, time.Millisecond)):
		trouble = "the store is slow to answer; check the disk"
	}
	w.d.locked(func() { w.d.health.diskError = trouble })
}

// retry queues a failed batch again, with any newer changes on top of it.
func (w *storeWriter) retry(failed *batch) {
	newer := w.waiting
	w.waiting = failed
	w.retryAt = time.Now().Add(diskRetry)
	if newer != nil {
		w.add(newer.records, newer.state)
	}
}
