package link

import (
	"net"
	"testing"

	"github.com/eclipse/paho.mqtt.golang/packets"

	. "github.com/coarseid/coarseid/internal/testkit"
)

// refuseAll serves a client, and refuses its subscriptions, aloud or by hanging up.
func refuseAll(conn net.Conn, hangsUp bool) {
	defer conn.Close()
	for {
		switch p, _ := packets.ReadPacket(conn); p := p.(type) {
		case *packets.ConnectPacket:
			_ = packets.NewControlPacket(packets.Connack).Write(conn)
		case *packets.SubscribePacket:
			if hangsUp {
				return
			}
			ack := packets.NewControlPacket(packets.Suback).(*packets.SubackPacket)
			ack.MessageID = p.MessageID
			ack.ReturnCodes = []byte{refusedQoS}
			_ = ack.Write(conn)
		default:
			return
		}
	}
}

func TestAnOptionalSubscriptionMayBeRefused(t *testing.T) {
	for _, hangsUp := range []bool{false, true} {
		l := Must(net.Listen("tcp", "127.0.0.1:0"))
		go func() {
			for conn, err := l.Accept(); err == nil; conn, err = l.Accept() {
				refuseAll(conn, hangsUp)
			}
		}()
		refused := ""
		c := New(Options{Broker: Broker{URL: "tcp://" + l.Addr().String()}, ClientID: "c",
			Optional: map[string]byte{"a/set/#": 1}, Refused: func(topic string) { refused = topic }})
		err := c.Connect(t.Context())
		if hangsUp && err != nil {
			err = c.Connect(t.Context())
		}
		if err != nil || refused != "a/set/#" {
			t.Errorf("hanging up is %t: %v, and %q was refused", hangsUp, err, refused)
		}
		c.Close()
		_ = l.Close()
	}
}
