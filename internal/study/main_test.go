package study

import (
	"runtime/debug"
	"testing"
)

func TestMain(m *testing.M) {
	debug.SetGCPercent(800) // The heap is small and the solver makes much garbage.
	m.Run()
}
