package main

import (
	"fmt"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"go.uber.org/zap"

	"github.com/coarseid/coarseid/internal/daemon/logging"
	"github.com/coarseid/coarseid/internal/files/text"
)

// progress shows long work: as a bar on a terminal, and elsewhere as a log line for each tenth.
// While the total is 0, that is, not known, it shows the phase.
func progress(work string) (show func(phase string, done, total int), finish func()) {
	if logging.IsTerminal(os.Stderr) {
		return progressBar(work)
	}
	return progressLog(work)
}

func progressLog(work string) (show func(phase string, done, total int), finish func()) {
	log, flush := plainLog()
	lastTenth, lastPhase := -1, ""
	show = func(phase string, done, total int) {
		fields := []zap.Field{zap.String("work", work), zap.String("phase", phase), zap.Int("done", done)}
		switch {
		case total == 0 && phase != lastPhase:
			log.Info("progress", fields...)
		case total > 0 && 10*done/total != lastTenth:
			lastTenth = 10 * done / total
			log.Info("progress", append(fields, zap.Int("of", total))...)
		}
		lastPhase = phase
	}
	return show, flush
}

func progressBar(work string) (show func(phase string, done, total int), finish func()) {
	bar := progressbar.NewOptions(1,
		progressbar.OptionSetWriter(os.Stderr),
		progressbar.OptionSetWidth(30),
		progressbar.OptionShowCount(),
		progressbar.OptionThrottle(50*time.Millisecond))
	lastDone := 0
	show = func(phase string, done, total int) {
		if done < lastDone { // the estimate of the time left starts again
			bar.Reset()
		}
		lastDone = done
		if total == 0 && done == 0 {
			fmt.Fprintf(os.Stderr, "\r%s: %-12s", work, text.Printable(phase))
			return
		}
		if total == 0 {
			fmt.Fprintf(os.Stderr, "\r%s: %-12s %d ticks so far", work, text.Printable(phase), done)
			return
		}
		bar.ChangeMax(total)
		bar.Describe(fmt.Sprintf("%s: %-12s", work, text.Printable(phase)))
		_ = bar.Set(min(done, total-1)) // a full bar would stop drawing
	}
	finish = func() { _ = bar.Clear() }
	return show, finish
}
