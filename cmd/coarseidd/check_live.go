package main

import (
	"context"
	"crypto/rand"
	"fmt"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/network/link"
	"github.com/coarseid/coarseid/plant/mqtt"
)

// By default check --live listens for listenTicks or twice the longest max_age, within these bounds.
const (
	listenTicks                   = 10
	shortestListen, longestListen = 3 * time.Second, time.Minute
)

// checkLive listens to the plant's topics, and reports on each signal. Its connection has no will, and publishes nothing.
func checkLive(cfg *config.Config, listen time.Duration) error {
	if listen == 0 {
		listen = defaultListen(cfg)
	}
	signals := heardSignals(cfg)
	listened, err := listenTo(cfg, signals, listen)
	if err != nil {
		return failed(err)
	}
	var unusable []string
	for _, s := range signals {
		s.report(cfg, listened)
		if s.readings == 0 && s.needed {
			unusable = append(unusable, s.name)
		}
	}
	if unusable != nil {
		return failed(fmt.Errorf("no reading of %s came in %v; see the advice above", strings.Join(unusable, ", "), rounded(listened)))
	}
	return nil
}

func defaultListen(cfg *config.Config) time.Duration {
	listen := listenTicks * cfg.Tick.Period
	for _, s := range cfg.Sensors {
		listen = max(listen, 2*min(s.MaxAge, longestListen))
	}
	return min(max(listen, shortestListen), longestListen)
}

// heardSignals lists the sensors and the disturbances. One without a topic is a field of the protocol's sample.
func heardSignals(cfg *config.Config) []*heard {
	var signals []*heard
	add := func(h *heard, list string, i int) {
		h.mapped = h.topic != ""
		if !h.mapped {
			h.topic = cfg.MQTT.Prefix + mqtt.StateTopic
			h.field = list + "." + strconv.Itoa(i)
		}
		signals = append(signals, h)
	}
	for i, s := range cfg.Sensors {
		h := &heard{name: s.Name, topic: s.Topic, field: s.Field, min: s.Min, max: s.Max, needed: true}
		if s.GivenMaxAge() {
			h.maxAge = s.MaxAge
		}
		add(h, "x", i)
	}
	for i, d := range cfg.Disturbances {
		add(&heard{name: d.Name, topic: d.Topic, field: d.Field, maxAge: d.MaxAge}, "d", i)
	}
	return signals
}

// listenTo gives the signals their messages until the time is up or the user interrupts, and returns how long that was.
func listenTo(cfg *config.Config, signals []*heard, listen time.Duration) (time.Duration, error) {
	broker, err := cfg.Broker()
	if err != nil {
		return 0, err
	}
	topics := map[string]byte{}
	for _, s := range signals {
		topics[s.topic] = 0
	}
	var mu sync.Mutex
	ended := false
	conn := link.New(link.Options{
		Broker:   link.Broker(broker),
		ClientID: "coarseid" + rand.Text()[:12] + "C",
		TTL:      time.Minute,
		Topics:   topics,
		Receive: func(m link.Message) {
			now := time.Now()
			mu.Lock()
			defer mu.Unlock()
			for _, s := range signals {
				if s.topic == m.Topic && !ended {
					s.add(m, now)
				}
			}
		},
	})
	ctx, stop := untilSignal()
	defer stop()
	if err := conn.Connect(ctx); err != nil {
		return 0, err
	}
	defer conn.Close()
	fmt.Printf("\nListening for %v. Ctrl-C ends it early, and --for sets the time.\n", listen)
	start := time.Now()
	ctx, cancel := context.WithTimeout(ctx, listen)
	defer cancel()
	<-ctx.Done()
	mu.Lock()
	defer mu.Unlock()
	ended = true
	if !conn.Up() {
		return 0, fmt.Errorf("the connection to %s was lost meanwhile; check the broker, and try again", broker.URL)
	}
	return time.Since(start), nil
}
