package main

import (
	"testing"
	"time"
)

func TestTasmotaCountsTenthsAndThenSeconds(t *testing.T) {
	for timer, want := range map[time.Duration]string{
		4 * time.Second:  "PulseTime 40 in Tasmota, ",
		12 * time.Second: "PulseTime 112 in Tasmota, ",
		4 * time.Minute:  "PulseTime 340 in Tasmota, ",
		20 * time.Hour:   "",
	} {
		if got := tasmotaTimer(timer); got != want {
			t.Errorf("%v gives %q, want %q", timer, got, want)
		}
	}
}
