package daemon

import (
	"context"
	"os"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"
)

// reportToSystemd announces readiness once all connections are up, and from
// then on feeds the watchdog for as long as the loop is live.
func (d *Daemon) reportToSystemd(ctx context.Context) {
	if os.Getenv("NOTIFY_SOCKET") == "" {
		return
	}
	notify := func(state string) { _, _ = systemd.SdNotify(false, state) }
	defer notify(systemd.SdNotifyStopping)
	interval := time.Second
	if limit, _ := systemd.SdWatchdogEnabled(false); limit > 0 {
		interval = min(interval, limit/4)
	}
	for ready := false; ; {
		pause := 50 * time.Millisecond
		if !ready && d.downConnection() == "" && d.commandConn.Up() {
			ready = true
			notify(systemd.SdNotifyReady)
		}
		if ready {
			if pause = interval; d.Live() == nil {
				notify(systemd.SdNotifyWatchdog + "\nSTATUS=" + string(d.Snapshot().Status.Mode))
			}
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
	}
}
