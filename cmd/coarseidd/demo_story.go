package main

import (
	"context"
	"fmt"
	"math"
	"strings"
	"time"
	"unicode/utf8"

	"gonum.org/v1/gonum/floats"

	"github.com/coarseid/coarseid/internal/daemon"
	"github.com/coarseid/coarseid/internal/files/config"
)

const (
	// storyWidth fits the smallest usual terminal.
	storyWidth = 79
	// runawayTicks lets the paper's plant double its distance ten times.
	runawayTicks = 300
)

// say prints a paragraph for the viewer of a demo. It is one write, so that no log line splits it.
func say(paragraph string) {
	var lines []string
	for word := range strings.FieldsSeq(paragraph) {
		last := len(lines) - 1
		if last >= 0 && utf8.RuneCountInString(lines[last]+" "+word) <= storyWidth {
			lines[last] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	fmt.Print(strings.Join(lines, "\n") + "\n\n")
}

// showRunaway shows what the controller of an unstable plant is for, beside a copy of the plant that has none.
func showRunaway(ctx context.Context, d *daemon.Daemon, cfg *config.Config) {
	start, ok := awaitRunning(ctx, d, 0, 1)
	if !ok {
		return
	}
	alone, err := cfg.Simulator(config.RandomSeed())
	if err != nil {
		return // The demo has built this simulator before.
	}
	fmt.Println()
	say("The controller has taken over. The readings look much as before, because noise pushes them at every tick. " +
		"But the resets have stopped and the inputs are smaller: feedback alone holds the plant now. " +
		"To compare, a copy of the plant starts at 0 with no controller.")
	now, ok := awaitRunning(ctx, d, start.Ticks, runawayTicks)
	if !ok {
		return
	}
	ticks := now.Ticks - start.Ticks
	for range ticks {
		alone.Step(make([]float64, len(cfg.Actuators)))
	}
	largest := func(x []float64) float64 { return floats.Norm(x, math.Inf(1)) }
	fmt.Println()
	say(fmt.Sprintf("After %.1f s, the controlled plant is within %.1f of 0. The copy without a controller is %.0f away. "+
		"To see a runaway on the dashboard, press Stop now. Identify brings the plant back.",
		(time.Duration(ticks) * cfg.Tick.Period).Seconds(), largest(now.X), largest(alone.Truth())))
}
