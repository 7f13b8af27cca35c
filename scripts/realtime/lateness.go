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
	// Where the daemon's tick falls too near the plant's, inputs act late and the loop trips.
	for tries := 1; !b.timeTicks(); tries++ {
		if tries == 8 {
			log.Panic("the loop keeps tripping")
		}
		b.await(loop.Offline)
		b.learn()
	}
}

func (b *bench) timeTicks() (ok bool) {
	// A long filter whose gain is searched for keeps the solver on both cores.
	defer start(b.command("run", "TICK_CLOCK=daemon", "SYNTHESIZE_LENGTH=256", "SYNTHESIZE_GAMMA=search", "IDENTIFY_UNCERTAINTY=ball", "IDENTIFY_TRIALS=100", "STORE_KEEP=1"))()
	defer start(b.command("sim"))()
	b.await(loop.Running)
	for _, busy := range []bool{false, true} {
		var ours, theirs, ratios []float64
		first, solving, peerMissed := *b.telemetry.Load(), 0.0, 0.0
		for range rounds {
			ctx, stop := context.WithCancel(context.Background())
			share := make(chan float64)
			go func() { share <- b.keepSolving(ctx, busy) }()
			peer, skipped := cyclictest()
			peerMissed += skipped / rounds
			own := b.telemetry.Load().Timing.LateP99
			if stop(); b.telemetry.Load().Mode == loop.Tripped {
				<-share
				return false
			}
			ours, theirs, ratios, solving = append(ours, own), append(theirs, peer), append(ratios, own/peer), solving+<-share/rounds
		}
		last := b.telemetry.Load()
		missed := float64(last.Timing.Missed - first.Timing.Missed)
		fmt.Printf("%-39s %5.0f µs %9.0f µs %7.2f %7.3f%% %11.3f%% %8.0f%%\n", map[bool]string{false: "idle", true: "while FIR syntheses run"}[busy],
			median(ours), median(theirs), median(ratios), 100*missed/(missed+float64(last.Ticks-first.Ticks)), 100*peerMissed, 100*solving)
	}
	return true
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
	const longest = 20_000
	out := must(exec.Command("cyclictest", "--quiet", "--default-system", "--policy=other", "--interval=1000", fmt.Sprint("--loops=", roundTicks), fmt.Sprint("--histogram=", longest)).Output())
	seen, p99 := 0, longest
	for line := range strings.Lines(string(out)) {
		var us, count float64
		if _, err := fmt.Sscan(line, &us, &count); err == nil {
			if seen += int(count); seen >= roundTicks*99/100 {
				p99 = min(p99, us)
			}
			missed += count * math.Floor(us/1000)
		}
	}
	return p99, missed / (missed + roundTicks)
}
