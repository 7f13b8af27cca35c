package daemon

import (
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/coarseid/coarseid/internal/control/loop"
)

const (
	diskPatience = time.Second // how long an event waits for the disk
	diskRetry    = 5 * time.Second
	maxUnsaved   = 8 // experiments held in memory while the disk fails
)

// keeper writes to the store, one batch at a time, and tries again after a failure.
type keeper struct {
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
func (k *keeper) add(records []loop.Record, state loop.State) {
	var all []loop.Record
	if k.waiting != nil {
		all = slices.DeleteFunc(k.waiting.records, func(old loop.Record) bool {
			return slices.ContainsFunc(records, func(r loop.Record) bool { return r.Number == old.Number })
		})
	}
	all = append(all, records...)
	k.waiting, k.retryAt = &batch{all[max(len(all)-maxUnsaved, 0):], state, make(chan error, 1)}, time.Time{}
}

// save starts on what waits, and gives it a moment to finish.
func (k *keeper) save() {
	if k.collect(0); k.writing == nil && k.waiting != nil && !time.Now().Before(k.retryAt) {
		b := k.waiting
		k.writing, k.waiting = b, nil
		go func() { b.done <- k.d.store.Save(b.records, b.state) }()
		k.collect(diskPatience)
	}
}

// flush waits longer, at the end.
func (k *keeper) flush() {
	k.collect(5 * diskPatience)
	k.save()
	k.collect(5 * diskPatience)
}

// collect takes the result of the batch being written, if it comes in time.
func (k *keeper) collect(patience time.Duration) {
	b := k.writing
	if b == nil || patience == 0 && len(b.done) == 0 {
		return
	}
	trouble := "the store is slow to answer; check the disk"
	select {
	case err := <-b.done:
		if k.writing, trouble = nil, ""; err != nil {
			trouble = "the store cannot be written, so a restart would lose the latest changes: " + err.Error()
			newer := k.waiting
			if k.waiting, k.retryAt = b, time.Now().Add(diskRetry); newer != nil {
				k.add(newer.records, newer.state)
			}
			k.d.locked(func() { k.d.warn("store problem", zap.String("error", trouble)) })
		}
	case <-time.After(max(patience, time.Millisecond)):
	}
	k.d.locked(func() { k.d.board.diskError = trouble })
}
