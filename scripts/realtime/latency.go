//go:build linux

package main

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"

	"github.com/coarseid/coarseid/internal/control/loop"
	"github.com/coarseid/coarseid/internal/daemon/clock"
	"github.com/coarseid/coarseid/internal/files/example"
	"github.com/coarseid/coarseid/internal/network/link"
	"github.com/coarseid/coarseid/internal/numeric/scalar"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/plant/mqtt"
)

const (
	exchanges = 20_000
	// sendEvery gives each of the two peers a sample every millisecond.
	sendEvery     = 500 * time.Microsecond
	answerTimeout = 100 * time.Millisecond
)

// answer is a message, with the time at which it arrived.
type answer struct {
	link.Message
	at time.Time
}

// echo is the peer: a paho client that sends each sample straight back, unread.
func echo(broker string) {
	options := paho.NewClientOptions().AddBroker(broker).SetClientID("echo").SetLogger(slog.New(slog.DiscardHandler))
	client := paho.NewClient(options)
	client.Connect().Wait()
	client.Subscribe("echo"+mqtt.StateTopic, 0, func(c paho.Client, m paho.Message) {
		c.Publish("echo"+mqtt.InputTopic, 0, false, m.Payload())
	})
	select {}
}

// latency plays the plant. It sends each sample to the daemon and to the echo client in turn.
func (b *bench) latency() {
	stopEcho := start(exec.Command(must(os.Executable()), "echo", b.broker))
	defer stopEcho()
	stopDaemon := start(b.command("run", "TICK_CLOCK=plant"))
	defer stopDaemon()
	answers := make(chan answer, 4096)
	receive := func(m link.Message) { answers <- answer{m, time.Now()} }
	conn := b.subscribe("plant", receive, prefix+mqtt.InputTopic, "echo"+mqtt.InputTopic)
	cfg := must(example.Config("laplacian", nil))
	device := must(cfg.Simulator(1))
	sample := plant.Sample{X: device.Read()}
	peers := []string{prefix, "echo"}
	times := map[string][]float64{} // by peer, in µs
	turn := 0
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	clock.Every(ctx, sendEvery, func(clock.Tick) {
		turn++
		peer := peers[turn%len(peers)]
		payload := must(json.Marshal(sample))
		sent := time.Now()
		timeout := time.After(answerTimeout)
		check(conn.Publish(ctx, link.Message{Topic: peer + mqtt.StateTopic, Payload: payload}))
		in, at, ok := awaitInput(answers, timeout, peer, sample.K)
		if !ok {
			return
		}
		if b.status.Load().Mode == loop.Running {
			times[peer] = append(times[peer], at.Sub(sent).Seconds()*1e6)
		}
		if peer == prefix {
			device.Step(in.U)
			sample = plant.Sample{K: sample.K + 1, X: device.Read(), U: in.U}
		}
		if len(times[prefix]) >= exchanges {
			stop()
		}
	})
	conn.Close()
	fmt.Println("Sample to input, at 1 kHz   daemon   echo client   ratio")
	for _, q := range []float64{0.5, 0.99} {
		ours, theirs := scalar.Quantile(times[prefix], q), scalar.Quantile(times["echo"], q)
		fmt.Printf("p%-24.0f %5.0f µs %10.0f µs %7.2f\n", 100*q, ours, theirs, ours/theirs)
	}
}

// awaitInput returns a peer's answer to sample k and its time of arrival, or false at the timeout.
func awaitInput(answers <-chan answer, timeout <-chan time.Time, peer string, k int64) (plant.Input, time.Time, bool) {
	for {
		var in plant.Input
		select {
		case a := <-answers:
			check(json.Unmarshal(a.Payload, &in))
			if a.Topic == peer+mqtt.InputTopic && in.K == k {
				return in, a.at, true
			}
		case <-timeout:
			return in, time.Time{}, false
		}
	}
}
