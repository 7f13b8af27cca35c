//go:build linux

package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"os/exec"
	"strings"
	"time"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/network/link"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
	"github.com/coarseid/coarseid/plant/mqtt"
)

// Each round is as long as the window of the daemon's own quantiles.
const rounds, roundTicks = 5, 10_000

// lateness runs the daemon's clock at 1 kHz, with cyclictest beside it under the same scheduling policy.
func (b *bench) lateness() {
	fmt.Println("At 1 kHz, medians of 5 rounds of 10 s   late p99   cyclictest   ratio   missed   cyclictest   solving")
	// A long filter whose gain is searched for keeps the solver on both cores.
	stopDaemon := start(b.command("run", "TICK_CLOCK=daemon", "SYNTHESIZE_LENGTH=256", "SYNTHESIZE_GAMMA=search",
		"IDENTIFY_UNCERTAINTY=ball", "IDENTIFY_TRIALS=100", "STORE_KEEP=1"))
	defer stopDaemon()
	// A plant on a 1 kHz clock of its own would drift across the daemon's, and trip it for late inputs. This one follows the inputs.
	stopPlant := start(b.command("sim", "TICK_CLOCK=lockstep", "SIM_SPEED=1000"))
	defer stopPlant()
	b.await(loop.Running)
	b.timeRounds("idle", false)
	b.timeRounds("while FIR syntheses run", true)
}

// timeRounds prints one row.
func (b *bench) timeRounds(label string, busy bool) {
	var ours, theirs, ratios []float64
	var solving, peerMissed float64
	first := *b.telemetry.Load()
	for range rounds {
		ctx, stop := context.WithCancel(context.Background())
		share := make(chan float64)
		go func() { share <- b.keepSolving(ctx, busy) }()
		peer, skipped := cyclictest()
		now := b.telemetry.Load()
		stop()
		solving += <-share / rounds
		if now.Mode == loop.Tripped {
			log.Panic("the loop has tripped: ", b.status.Load().Reason)
		}
		peerMissed += skipped / rounds
		ours = append(ours, now.Timing.LateP99)
		theirs = append(theirs, peer)
		ratios = append(ratios, now.Timing.LateP99/peer)
	}
	last := b.telemetry.Load()
	missed := float64(last.Timing.Missed - first.Timing.Missed)
	missedShare := missed / (missed + float64(last.Ticks-first.Ticks))
	fmt.Printf("%-39s %5.0f µs %9.0f µs %7.2f %7.3f%% %11.3f%% %8.0f%%\n",
		label, median(ours), median(theirs), median(ratios), 100*missedShare, 100*peerMissed, 100*solving)
}

func median(values []float64) float64 { return scalar.Quantile(values, 0.5) }

// keepSolving starts a short refine whenever none is in progress, and returns the share of the time spent solving.
func (b *bench) keepSolving(ctx context.Context, busy bool) float64 {
	var polls, solving float64
	for ; ctx.Err() == nil; time.Sleep(20 * time.Millisecond) {
		polls++
		if e := b.status.Load().Experiment; e == nil && busy {
			_ = b.conn.Publish(ctx, link.Message{Topic: prefix + mqtt.CommandTopic, Payload: []byte(`{"cmd":"refine","ticks":2}`)})
		} else if e != nil && e.Phase == "solving" {
			solving++
		}
	}
	return solving / polls
}

// cyclictest returns its 99th percentile of lateness, in µs, and the share of periods that it slept through.
func cyclictest() (p99, missed float64) {
	const periodMicros, longestMicros = 1000, 20_000
	cmd := exec.Command("cyclictest", "--quiet", "--default-system", "--policy=other",
		fmt.Sprint("--interval=", periodMicros), fmt.Sprint("--loops=", roundTicks), fmt.Sprint("--histogram=", longestMicros))
	histogram := string(must(cmd.Output()))
	p99 = longestMicros
	seen := 0
	for line := range strings.Lines(histogram) {
		var micros, count float64
		if _, err := fmt.Sscan(line, &micros, &count); err != nil {
			continue
		}
		seen += int(count)
		if seen >= roundTicks*99/100 {
			p99 = min(p99, micros)
		}
		missed += count * math.Floor(micros/periodMicros)
	}
	return p99, missed / (missed + roundTicks)
}
