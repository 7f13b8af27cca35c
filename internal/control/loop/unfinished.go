package loop

import "fmt"

// interrupted is the stored outcome of an experiment in progress. It stays if the daemon dies.
const interrupted = "interrupted"

const shuttingDown = "the daemon is shutting down"

// Each save rewrites the experiment's file, so one waits until the data have grown by this share.
const unsavedShare = 0.01

// unfinished is an experiment that a shutdown or a crash cut short. The next one of its kind builds on it.
type unfinished struct {
	kind string // empty for none
	data pool
}

func (u *unfinished) dataOf(kind string) pool {
	if u.kind != kind || u.data.transitions() == 0 {
		return nil
	}
	return u.data
}

func (u *unfinished) warning() string {
	switch n := u.data.transitions(); {
	case u.kind == "":
		return ""
	case n == 0:
		return fmt.Sprintf("%s was interrupted before it had any data; send it again", u.kind)
	default:
		return fmt.Sprintf("%s was interrupted after %d samples; send it again, and it builds on them", u.kind, n)
	}
}

// saveProgress queues the data of an experiment in progress for the store.
func (l *Loop) saveProgress() {
	if l.state != exciting && l.state != refining {
		return
	}
	e := l.experiment
	recording := e.runner.Recording()
	if float64(recording.Transitions()-e.saved) > unsavedShare*float64(e.saved) {
		e.saved = recording.Transitions()
		l.effects.archive(e.record(interrupted, ""))
	}
}

// interruptExperiment is abort for an experiment that is to go on after a restart.
func (l *Loop) interruptExperiment() {
	e := l.experiment
	if e == nil {
		l.abort(shuttingDown) // A redesign has nothing to go on from.
		return
	}
	e.addsTo = nil // they join the controller's data when the experiment ends
	l.abort(shuttingDown)
	l.unfinished = unfinished{e.kind, e.own()}
}
