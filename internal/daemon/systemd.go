package daemon

import (
	"context"
	"os"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"
)

const (
	// readyPoll is how often the connections are checked until all are up.
	readyPoll = 50 * time.Millisecond
	// Several pings fit in the watchdog's limit, so that one late ping does no harm.
	pingsPerLimit = 4
)

// reportToSystemd announces readiness once all connections are up, and from
// then on feeds the watchdog for as long as the loop is live.
func (d *Daemon) reportToSystemd(ctx context.Context) {
	if os.Getenv("NOTIFY_SOCKET") == "" {
		return
	}
	defer notify(systemd.SdNotifyStopping)
	for !d.connectionsUp() {
		pause(ctx, readyPoll)
		if ctx.Err() != nil {
			return
		}
	}
	notify(systemd.SdNotifyReady)

	interval := time.Second
	if limit, _ := systemd.SdWatchdogEnabled(false); limit > 0 {
		interval = min(interval, limit/pingsPerLimit)
	}
	for ctx.Err() == nil {
		if d.Live() == nil {
			notify(systemd.SdNotifyWatchdog + "\nSTATUS=" + string(d.Snapshot().Status.Mode))
		}
		pause(ctx, interval)
	}
}

func notify(state string) { _, _ = systemd.SdNotify(false, state) }

// pause waits for a time, or until ctx ends.
func pause(ctx context.Context, length time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(length):
	}
}
