// Package logging sets up zap: lines for people on a terminal, JSON elsewhere,
// and never a wait for whoever reads them.
package logging

import (
	"io"
	"os"
	"sync/atomic"
	"time"

	"go.uber.org/zap"
	"go.uber.org/zap/zapcore"
	"golang.org/x/term"
)

const (
	// queuedLines is how many lines wait for a slow reader before some are dropped.
	queuedLines = 1024
	// flushPatience is how long a blocked reader may hold up the exit.
	flushPatience = time.Second
)

// IsTerminal reports whether a person is likely to be reading w.
func IsTerminal(w io.Writer) bool {
	f, ok := w.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}

// New returns a logger, and a function that waits briefly for its last lines.
// format is auto, text or json.
func New(w io.Writer, level, format string) (*zap.Logger, func()) {
	least, _ := zapcore.ParseLevel(level)
	q := &queue{lines: make(chan []byte, queuedLines), flush: make(chan chan struct{})}
	var core zapcore.Core = &textCore{LevelEnabler: least, out: q, colour: IsTerminal(w) && os.Getenv("NO_COLOR") == ""}
	if format == "json" || format != "text" && !IsTerminal(w) {
		c := zap.NewProductionEncoderConfig()
		c.EncodeTime = zapcore.RFC3339NanoTimeEncoder
		c.EncodeDuration = zapcore.SecondsDurationEncoder
		core = zapcore.NewCore(zapcore.NewJSONEncoder(c), zapcore.AddSync(q), least)
	}
	log := zap.New(core)
	go q.drain(w, log)
	return log, q.close
}

// queue stands between the logger and a pipe that may be full. It drops lines sooner than block.
type queue struct {
	lines   chan []byte
	flush   chan chan struct{}
	dropped atomic.Int64
}

func (q *queue) Write(line []byte) (int, error) {
	select {
	case q.lines <- append([]byte(nil), line...):
	default:
		q.dropped.Add(1)
	}
	return len(line), nil
}

func (q *queue) drain(w io.Writer, log *zap.Logger) {
	for {
		select {
		case line := <-q.lines:
			_, _ = w.Write(line)
			if len(q.lines) == 0 && q.dropped.Load() > 0 {
				dropped := q.dropped.Swap(0)
				log.Warn("log lines were dropped, because nothing was reading them", zap.Int64("lines", dropped))
			}
		case done := <-q.flush:
			for len(q.lines) > 0 {
				_, _ = w.Write(<-q.lines)
			}
			close(done)
			return
		}
	}
}

func (q *queue) close() {
	done := make(chan struct{})
	timeout := time.After(flushPatience)
	select {
	case q.flush <- done:
	case <-timeout:
		return
	}
	select {
	case <-done:
	case <-timeout:
	}
}
