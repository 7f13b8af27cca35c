package main

import (
	"fmt"
	"math"
	"time"

	"github.com/coarseid/coarseid/internal/files/config"
)

const (
	// A dead-man timer of this many ticks bears a lost message or two.
	timerTicks = 4
	// Tasmota's PulseTime counts tenths of a second up to this value.
	lastTenths = 111
	// Above that it counts seconds from this value on.
	secondsFrom = 100
	// It takes no larger value than this.
	longestPulseTime = 64900
)

// describeTimer says what dead-man timer suits the tick.
func describeTimer(cfg *config.Config) {
	timer := lasting(cfg, timerTicks)
	row("Timer", "mapped actuators know no time to live, so give each device a dead-man timer of %v, which is %d ticks", timer, timerTicks)
	row("", "that is %sdelay: %.0[2]fs in ESPHome, toggle_after: %.0[2]f on a Shelly, and on_time: %.0[2]f in Zigbee2MQTT", tasmotaTimer(timer), math.Ceil(timer.Seconds()))
}

// tasmotaTimer is empty for a timer that Tasmota cannot hold.
func tasmotaTimer(timer time.Duration) string {
	value := math.Ceil(10 * timer.Seconds())
	if value > lastTenths {
		value = math.Ceil(timer.Seconds()) + secondsFrom
	}
	if value > longestPulseTime {
		return ""
	}
	return fmt.Sprintf("PulseTime %.0f in Tasmota, ", value)
}
