//go:build !linux

package solver

import (
	"os"
	"os/exec"
	"time"
)

// Only Linux has a scheduling class for idle time, so elsewhere the child runs as it is.

func self() (string, error) { return os.Executable() }

func detach(*exec.Cmd) {}

func volunteerForOOMKill() {}

func yield() {}

func cpuTime(int) time.Duration { return -1 }
