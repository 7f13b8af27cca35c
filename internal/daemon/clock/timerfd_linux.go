package clock

import (
	"context"
	"runtime"
	"time"

	"golang.org/x/sys/unix"
)

// shortSlice is the shortest time slice that Linux gives.
const shortSlice = 100 * time.Microsecond

// everyPrecisely sleeps on a timerfd. Go's own timers wake in whole milliseconds.
// It reports false if the kernel gives no timer.
func everyPrecisely(ctx context.Context, period time.Duration, f func(Tick)) bool {
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_CLOEXEC)
	if err != nil {
		return false
	}
	defer unix.Close(fd)
	start := monotonic()
	spec := unix.ItimerSpec{Interval: unix.NsecToTimespec(int64(period)), Value: unix.NsecToTimespec(int64(start + period))}
	if err := unix.TimerfdSettime(fd, unix.TFD_TIMER_ABSTIME, &spec, nil); err != nil {
		return false
	}
	woken := make(chan struct{})
	context.AfterFunc(ctx, func() {
		// The timer is made to fire now and each millisecond, which ends the read below.
		_ = unix.TimerfdSettime(fd, 0, &unix.ItimerSpec{Value: unix.NsecToTimespec(1), Interval: unix.NsecToTimespec(1e6)}, nil)
		close(woken)
	})
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	restoreSlice := shortenSlice()
	defer restoreSlice()
	var count [8]byte
	s := schedule{period: period}
	for {
		_, _ = unix.Read(fd, count[:]) // The clock, not the count, says what is due.
		if ctx.Err() != nil {
			<-woken // The descriptor must outlive its last use.
			return true
		}
		t, ok := s.advance(monotonic() - start)
		if ok {
			f(t)
		}
	}
}

// shortenSlice lets this thread take a core from a busy one as soon as it wakes. It needs
// no privileges, and kernels before 6.12 ignore it.
func shortenSlice() (restore func()) {
	usual, err := unix.SchedGetAttr(0, 0)
	if err != nil || usual.Policy != unix.SCHED_NORMAL {
		return func() {}
	}
	short := *usual
	short.Runtime = uint64(shortSlice)
	_ = unix.SchedSetAttr(0, &short, 0)
	return func() { _ = unix.SchedSetAttr(0, usual, 0) }
}

func monotonic() time.Duration {
	var now unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_MONOTONIC, &now)
	return time.Duration(now.Nano())
}
