// Package mqtt is the wire protocol between the daemon and a plant: its topics,
// its payloads, and the plant's whole side of the exchange.
package mqtt

import "crypto/tls"

// The topics, each under the plant's prefix.
const (
	StateTopic      = "/state"
	InputTopic      = "/input"
	CommandTopic    = "/cmd"
	EventTopic      = "/event"
	StatusTopic     = "/status"
	ControllerTopic = "/controller"
	ProposedTopic   = "/proposed"
	TelemetryTopic  = "/telemetry"
)

// MaxPayload is the size in bytes past which a sample, an input or a command is refused unread.
const MaxPayload = 64 << 10

// Broker is an address with its credentials.
type Broker struct {
	URL                string // tcp://, ssl://, ws:// or wss://, with the port
	Username, Password string
	TLS                *tls.Config // nil for the system's defaults
}
