package main

import (
	"testing"

	"github.com/coarseid/coarseid/internal/control/loop"
)

func TestAProgramIsToldWithItsTime(t *testing.T) {
	got := programWords(&loop.ProgramProgress{Step: 2, Steps: 3, Waiting: true, Within: 0.5, SecondsLeft: 1800, Then: "hold"})
	if want := "Step 2 of 3 is waiting for the plant to come within 0.5, with 30 min left in all; then hold."; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
