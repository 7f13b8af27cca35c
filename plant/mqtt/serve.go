package mqtt

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	mathrand "math/rand/v2"
	"sync"
	"time"

	"github.com/coarseid/coarseid/internal/daemon/clock"
	"github.com/coarseid/coarseid/internal/network/link"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
)

const (
	// repeatInterval is how often a lockstep plant repeats a sample that has no answer.
	repeatInterval = 200 * time.Millisecond
	// remembered is how many samples' sending times are kept; an input for an older one has expired.
	remembered = 1024
	// maxCatchUp is how far a lockstep plant may fall behind its period and still make up the time.
	maxCatchUp = 10 * time.Millisecond
	// leastTTLPeriods is the shortest time to live that a daemon gives an input.
	leastTTLPeriods = 2
)

// Endpoint is a plant's side of the link.
type Endpoint struct {
	Broker    Broker
	Prefix    string
	Actuators []plant.Actuator // for their limits and safe inputs

	// Period is the time between samples. In lockstep it is the least time, and may be 0.
	Period time.Duration
	// Lockstep makes the plant wait for the answer to each sample.
	Lockstep bool

	// OnLink, if not nil, gets nil when the broker is reached, and the cause when it is not.
	OnLink func(error)
}

type server struct {
	Endpoint
	device   plant.Device
	out      *link.Outbox
	sample   plant.Sample
	answered chan struct{}

	mu     sync.Mutex
	latest plant.Input
	k      int64
	sent   [remembered]time.Time
}

// Serve runs a device against the daemon until ctx ends. It samples, obeys the
// latest input, carries out resets, and applies the safe input once an input's
// time to live has passed, and at the end. It calls the device from one goroutine.
func Serve(ctx context.Context, e Endpoint, device plant.Device) error {
	if e.Period <= 0 && !e.Lockstep || len(e.Actuators) == 0 {
		return errors.New("a plant needs its actuators, and a period unless it is in lockstep")
	}
	s := &server{Endpoint: e, device: device, answered: make(chan struct{}, 1), sample: plant.Sample{Boot: float64(1 + mathrand.Int32())}}
	conn := link.New(link.Options{
		Broker:   link.Broker(e.Broker),
		ClientID: "coarseidP" + rand.Text()[:12],
		TTL:      leastTTLPeriods * e.Period,
		Topics:   map[string]byte{e.Prefix + InputTopic: 0},
		Receive:  s.receive,
		Change:   e.OnLink,
	})
	s.out = link.NewOutbox(conn, e.Period)
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var wg sync.WaitGroup
	wg.Go(func() {
		s.publish()
		if e.Lockstep {
			s.lockstep(ctx)
		} else {
			clock.Every(ctx, e.Period, func(clock.Tick) { s.step() })
		}
		device.Step(s.input(plant.Input{}))
	})
	err := conn.Run(ctx)
	cancel()
	wg.Wait()
	s.out.Close()
	return err
}

func (s *server) receive(m link.Message) {
	in, err := DecodeInput(m.Payload, len(s.Actuators))
	s.mu.Lock()
	defer s.mu.Unlock()
	if err != nil || m.Retained || !s.answersOurSample(in) {
		return
	}
	s.latest = in
	select {
	case s.answered <- struct{}{}:
	default:
	}
}

// answersOurSample reports whether an input is for a sample that we remember. In lockstep it must be for the latest.
func (s *server) answersOurSample(in plant.Input) bool {
	if s.Lockstep {
		return in.K == s.k
	}
	oldest := max(s.k-remembered+1, 0)
	return in.K >= oldest && in.K <= s.k
}

// expired reports whether an input has outlived its time to live. In lockstep none does.
func (s *server) expired(in plant.Input) bool {
	if s.Lockstep {
		return false
	}
	age := time.Since(s.sent[in.K%remembered])
	return age.Seconds()*1000 >= in.TTL || s.k-in.K >= remembered
}

// step ends a tick: it lets the latest live input act, or resets, and sends the next sample.
func (s *server) step() {
	s.mu.Lock()
	in := s.latest
	if s.expired(in) {
		in = plant.Input{}
	}
	s.mu.Unlock()
	if in.Reset != nil && *in.Reset != s.sample.Epoch {
		s.device.Reset()
		s.sample.Epoch = *in.Reset
		s.sample.U = nil
	} else {
		s.sample.U = s.input(in)
		s.device.Step(s.sample.U)
	}
	s.sample.K++
	s.publish()
}

// input returns what the actuators get: in's values within their limits, or the safe ones.
func (s *server) input(in plant.Input) []float64 {
	u := make([]float64, len(s.Actuators))
	for j, a := range s.Actuators {
		u[j] = a.Safe
		if in.U != nil {
			u[j] = a.Clip(in.U[j])
		}
	}
	return u
}

// publish reads the device, and sends a new sample.
func (s *server) publish() {
	s.sample.X = s.device.Read()
	s.sample.D = disturbancesOf(s.device)
	s.mu.Lock()
	s.k = s.sample.K
	s.sent[s.k%remembered] = time.Now()
	select {
	case <-s.answered:
	default:
	}
	s.mu.Unlock()
	s.post()
}

// disturbancesOf returns a device's disturbances, or nil if it measures none.
func disturbancesOf(device plant.Device) []float64 {
	if disturbed, ok := device.(plant.Disturbed); ok {
		return disturbed.Disturbances()
	}
	return nil
}

// post sends the present sample.
func (s *server) post() {
	s.out.Post(link.Message{Topic: s.Prefix + StateTopic, Payload: encodeSample(s.sample)})
}

// encodeSample writes null for what JSON has no number for: the whole reading, or a single disturbance.
func encodeSample(s plant.Sample) []byte {
	if !la.Finite(s.X...) {
		s.X = nil
	}
	message := struct {
		plant.Sample
		D []*float64 `json:"d,omitempty"`
	}{s, make([]*float64, len(s.D))}
	for k, v := range s.D {
		if la.Finite(v) {
			message.D[k] = &v
		}
	}
	payload, _ := json.Marshal(message) // every number is finite
	return payload
}

// lockstep makes a step for each answer, and repeats a sample that has none.
func (s *server) lockstep(ctx context.Context) {
	repeat := time.NewTimer(repeatInterval)
	defer repeat.Stop()
	due := time.Now()
	for {
		select {
		case <-ctx.Done():
			return
		case <-repeat.C:
			s.post()
			repeat.Reset(repeatInterval)
			continue
		case <-s.answered:
		}
		due = due.Add(s.Period)
		if time.Since(due) > maxCatchUp {
			due = time.Now() // Time spent waiting for the daemon is not made up.
		} else if wait := time.Until(due); wait > 0 {
			select {
			case <-time.After(wait):
			case <-ctx.Done():
			}
		}
		s.step()
		repeat.Reset(repeatInterval)
	}
}
