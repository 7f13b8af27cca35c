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

const exchanges = 20_000

// echo is the peer: a paho client that sends each sample straight back, unread.
func echo(broker string) {
	client := paho.NewClient(paho.NewClientOptions().AddBroker(broker).SetClientID("echo").SetLogger(slog.New(slog.DiscardHandler)))
	client.Connect().Wait()
	client.Subscribe("echo"+mqtt.StateTopic, 0, func(c paho.Client, m paho.Message) { c.Publish("echo"+mqtt.InputTopic, 0, false, m.Payload()) })
	select {}
}

// latency plays the plant. It sends each sample to the daemon and to the echo client in turn.
func (b *bench) latency() {
	defer start(exec.Command(must(os.Executable()), "echo", b.broker))()
	defer start(b.command("run", "TICK_CLOCK=plant"))()
	type answer struct {
		link.Message
		at time.Time
	}
	answers := make(chan answer, 4096)
	conn := b.subscribe("plant", func(m link.Message) { answers <- answer{m, time.Now()} }, prefix+mqtt.InputTopic, "echo"+mqtt.InputTopic)
	device := must(must(example.Config("laplacian", nil)).Simulator(1))
	times, sample, turn := map[string][]float64{}, plant.Sample{X: device.Read()}, 0
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	clock.Every(ctx, 500*time.Microsecond, func(clock.Tick) {
		turn++
		peer, payload := []string{prefix, "echo"}[turn%2], must(json.Marshal(sample))
		sent, timeout := time.Now(), time.After(100*time.Millisecond)
		check(conn.Publish(ctx, link.Message{Topic: peer + mqtt.StateTopic, Payload: payload}))
		for waiting := true; waiting; {
			select {
			case a := <-answers:
				var in plant.Input
				if check(json.Unmarshal(a.Payload, &in)); a.Topic != peer+mqtt.InputTopic || in.K != sample.K {
					continue
				}
				if waiting = false; b.status.Load().Mode == loop.Running {
					times[peer] = append(times[peer], a.at.Sub(sent).Seconds()*1e6)
				}
				if peer == prefix {
					device.Step(in.U)
					sample = plant.Sample{K: sample.K + 1, X: device.Read(), U: in.U}
				}
			case <-timeout:
				waiting = false
			}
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
