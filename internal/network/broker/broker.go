// Package broker is the embedded MQTT broker: nats-server's MQTT listener, on loopback.
package broker

import (
	"errors"
	"fmt"
	"net"
	"os"
	"strconv"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

// maxPayload leaves room for the file of a long controller.
const maxPayload = 64 << 20

// startTimeout leaves room for a slow disk on a busy host.
const startTimeout = 20 * time.Second

// Broker is a running broker.
type Broker struct {
	Port   int
	server *server.Server
	dir    string
}

// Start listens on a port of 127.0.0.1; on any free one if port is 0.
func Start(port int) (*Broker, error) {
	// The server would only log that the port is taken, so it is tried here first.
	if port != 0 {
		l, err := net.Listen("tcp", net.JoinHostPort("127.0.0.1", strconv.Itoa(port)))
		if err != nil {
			return nil, fmt.Errorf("%w; choose another port", err)
		}
		_ = l.Close()
	}
	// Retained messages need JetStream, and JetStream needs a folder.
	dir, err := os.MkdirTemp("", "coarseid-broker-")
	if err != nil {
		return nil, err
	}
	o := &server.Options{
		ServerName: "coarseid",
		Host:       "127.0.0.1",
		Port:       server.RANDOM_PORT,
		NoLog:      true,
		NoSigs:     true,
		JetStream:  true,
		StoreDir:   dir,
		MaxPayload: maxPayload,
		MaxPending: 2 * maxPayload,
		MQTT:       server.MQTTOpts{Host: "127.0.0.1", Port: port},
	}
	if port == 0 {
		o.MQTT.Port = server.RANDOM_PORT
	}
	b := &Broker{dir: dir}
	b.server, err = server.NewServer(o)
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(dir))
	}
	b.server.Start()
	if !b.server.ReadyForConnections(startTimeout) {
		b.Stop()
		return nil, errors.New("the embedded broker did not start")
	}
	b.Port = o.MQTT.Port
	return b, nil
}

// URL is the address for clients.
func (b *Broker) URL() string { return "tcp://127.0.0.1:" + strconv.Itoa(b.Port) }

// Stop shuts the broker down and removes its files.
func (b *Broker) Stop() {
	b.server.Shutdown()
	b.server.WaitForShutdown()
	_ = os.RemoveAll(b.dir)
}
