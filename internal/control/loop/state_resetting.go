package loop

// resetWait is a request that the plant be reset before the controller starts.
type resetWait struct {
	epoch int64
	left  int // ticks to wait for it
}

func (l *Loop) becomeResetting() {
	l.enter(resetting, nil)
	l.reset = resetWait{epoch: l.reading.Epoch + 1, left: l.resetPatience()}
}

func (l *Loop) driveResetting() {
	if l.reading.Epoch == l.reset.epoch || l.reset.left == 0 {
		l.enter(running, nil)
		l.driveRunning()
		return
	}
	l.reset.left--
	l.driveSafe()
	l.output.Reset = new(l.reset.epoch)
}
