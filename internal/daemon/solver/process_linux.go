package solver

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// self names the running binary, even after an upgrade has replaced its file.
func self() (string, error) { return "/proc/self/exe", nil }

// detach keeps a terminal's Ctrl-C for the daemon, which then ends the child in order.
func detach(cmd *exec.Cmd) { cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true} }

// volunteerForOOMKill makes this the process to be killed if memory runs out.
func volunteerForOOMKill() { _ = os.WriteFile("/proc/self/oom_score_adj", []byte("1000"), 0) }

// yield puts every thread under SCHED_IDLE. Later threads inherit it.
func yield() {
	threads, _ := os.ReadDir("/proc/self/task")
	for _, t := range threads {
		if id, err := strconv.Atoi(t.Name()); err == nil {
			_ = unix.SchedSetAttr(id, &unix.SchedAttr{Policy: unix.SCHED_IDLE, Nice: 19}, 0)
		}
	}
}

// cpuTime returns the processor time that a process has had, or −1.
func cpuTime(pid int) time.Duration {
	stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	fields := bytes.Fields(stat[bytes.LastIndexByte(stat, ')')+1:])
	// These count from the field after the command's name; see proc(5).
	const userField, systemField = 11, 12
	const clockTick = 10 * time.Millisecond
	if len(fields) <= systemField {
		return -1
	}
	user, _ := strconv.Atoi(string(fields[userField]))
	system, _ := strconv.Atoi(string(fields[systemField]))
	return time.Duration(user+system) * clockTick
}
