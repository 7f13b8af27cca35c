package link

import (
	"errors"
	"net"
	"strings"
	"testing"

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
