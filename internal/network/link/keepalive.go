package link

import (
	"context"
	"sync"
	"time"

	"github.com/eclipse/paho.mqtt.golang/packets"
)

const (
	// Brokers count in whole seconds, so a keep-alive below minKeepAlive would drop healthy clients.
	minKeepAlive = 2 * time.Second
	// maxKeepAlive bounds how long a dead link goes unnoticed on a slow plant.
	maxKeepAlive = time.Minute
	// With two pings in each keep-alive, one may be late by a whole keep-alive.
	pingsPerKeepAlive = 2
)

// keepAlive returns the MQTT keep-alive for a time to live. A broker declares a silent
// client dead after 1.5 keep-alives, so the will comes no later than an input would expire.
func keepAlive(ttl time.Duration) time.Duration {
	return min(max((ttl/3*2).Truncate(time.Second), minKeepAlive), maxKeepAlive)
}

// keepUp pings the broker until the session is lost, and returns the cause. It returns nil if ctx ends first.
//
// paho notices a dead broker, but its own ping can leave as late as 1.5 keep-alives after
// the last packet. That is the very moment at which the broker gives up.
func (c *Conn) keepUp(ctx context.Context) error {
	s := c.session.Load()
	ticker := time.NewTicker(keepAlive(c.o.TTL) / pingsPerKeepAlive)
	defer ticker.Stop()
	var pinging sync.Mutex // held while a ping waits for a full socket
	for {
		select {
		case <-ctx.Done():
			return nil
		case err := <-s.lost:
			c.session.Store(nil)
			return c.explainLoss(s, err)
		case <-ticker.C:
		}
		free := pinging.TryLock()
		if free {
			go func() {
				defer pinging.Unlock()
				s.socket.write([]byte{packets.Pingreq << 4, 0})
			}()
		}
	}
}
