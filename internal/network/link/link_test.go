package link

import (
	"errors"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/eclipse/paho.mqtt.golang/packets"
	"go.uber.org/goleak"

	. "github.com/coarseid/coarseid/internal/testkit"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// Mosquitto's ACL file never refuses a subscription aloud, so a stand-in does.
func TestRefusedSubscriptionIsAnError(t *testing.T) {
	l := Must(net.Listen("tcp", "127.0.0.1:0"))
	defer l.Close()
	go func() {
		conn := Must(l.Accept())
		defer conn.Close()
		for {
			switch p, _ := packets.ReadPacket(conn); p := p.(type) {
			case *packets.ConnectPacket:
				_ = packets.NewControlPacket(packets.Connack).Write(conn)
			case *packets.SubscribePacket:
				ack := packets.NewControlPacket(packets.Suback).(*packets.SubackPacket)
				ack.MessageID, ack.ReturnCodes = p.MessageID, []byte{refusedQoS}
				_ = ack.Write(conn)
			default:
				return
			}
		}
	}()
	err := New(Options{Broker: Broker{URL: "tcp://" + l.Addr().String()}, ClientID: "c", Topics: map[string]byte{"a/state": 0}}).Run(t.Context())
	if !errors.As(err, new(Denied)) || !strings.Contains(err.Error(), "subscription to a/state") {
		t.Error(err)
	}
}

// accept answers one client's CONNECT, and hands over its socket.
func accept(t *testing.T) (Broker, <-chan net.Conn) {
	l, accepted := Must(net.Listen("tcp", "127.0.0.1:0")), make(chan net.Conn, 1)
	go func() {
		defer l.Close()
		conn := Must(l.Accept())
		t.Cleanup(func() { _ = conn.Close() })
		Must(packets.ReadPacket(conn))
		_ = packets.NewControlPacket(packets.Connack).Write(conn)
		accepted <- conn
	}()
	return Broker{URL: "tcp://" + l.Addr().String()}, accepted
}

func TestPostedMessagesArriveAndAKeptWillIsNotCancelled(t *testing.T) {
	for _, keep := range []bool{false, true} {
		broker, accepted := accept(t)
		c := New(Options{Broker: broker, ClientID: "a"})
		if err := c.Connect(t.Context()); err != nil {
			t.Fatal(err)
		}
		out, server, payload := NewOutbox(c, time.Hour), <-accepted, strings.Repeat("x", 300)
		out.Post(Message{Topic: "a/é", Payload: []byte(payload)})
		if p := Must(packets.ReadPacket(server)).(*packets.PublishPacket); p.TopicName != "a/é" || string(p.Payload) != payload || p.Retain || p.Qos != 0 {
			t.Errorf("the broker got %v", p)
		}
		if out.Close(); keep {
			c.KeepWill()
		}
		c.Close()
		if goodbye, _ := packets.ReadPacket(server); (goodbye == nil) != keep {
			t.Errorf("keeping the will is %v, and the broker got %v", keep, goodbye)
		}
	}
}

func TestABrokerThatStopsReadingIsLost(t *testing.T) {
	broker, _ := accept(t)
	c := New(Options{Broker: broker, ClientID: "a"})
	if err := c.Connect(t.Context()); err != nil {
		t.Fatal(err)
	}
	s, out := c.session.Load(), NewOutbox(c, time.Hour)
	defer out.Close()
	if s.socket.send == nil {
		c.Close()
		t.Skip("this system has no direct writes")
	}
	for len(s.lost) == 0 {
		out.Post(Message{Topic: "a", Payload: make([]byte, 10_000)})
	}
	if err := <-s.lost; !strings.Contains(err.Error(), "stopped taking messages") {
		t.Error(err)
	}
}

func TestKeepAliveFollowsTheTimeToLive(t *testing.T) {
	for ttl, want := range map[time.Duration]time.Duration{0: 2 * time.Second, 40 * time.Second: 26 * time.Second, time.Hour: time.Minute} {
		if got := keepAlive(ttl); got != want {
			t.Errorf("a time to live of %v gives %v, want %v", ttl, got, want)
		}
	}
}

// paho sends one ping and waits for its answer, so two unanswered pings show that ours are sent too.
func TestPingsDoNotWaitForPaho(t *testing.T) {
	broker, accepted := accept(t)
	ended := make(chan error, 1)
	t.Cleanup(func() {
		if err := <-ended; err != nil {
			t.Error(err)
		}
	})
	go func() { ended <- New(Options{Broker: broker, ClientID: "a"}).Run(t.Context()) }()
	server := <-accepted
	for range 2 {
		p, err := packets.ReadPacket(server)
		if _, ok := p.(*packets.PingreqPacket); !ok {
			t.Fatalf("the broker got %v: %v", p, err)
		}
	}
}
