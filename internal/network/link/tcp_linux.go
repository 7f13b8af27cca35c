package link

import (
	"io"
	"net"
	"syscall"

	"golang.org/x/sys/unix"
)

// quickAck returns a reader that acknowledges each segment at once. A broker that
// leaves Nagle's algorithm on, as Mosquitto does by default, holds its next message
// until then, and Linux would wait 40 ms. The option lapses, so it is set after each read.
func quickAck(c *net.TCPConn) io.Reader {
	raw, err := c.SyscallConn()
	if err != nil {
		return c
	}
	return &acking{c, raw}
}

// acking is a reader that sets TCP_QUICKACK after each read.
type acking struct {
	conn *net.TCPConn
	raw  syscall.RawConn
}

func (a *acking) Read(p []byte) (int, error) {
	n, err := a.conn.Read(p)
	_ = a.raw.Control(func(fd uintptr) { _ = syscall.SetsockoptInt(int(fd), syscall.IPPROTO_TCP, syscall.TCP_QUICKACK, 1) })
	return n, err
}

// sender returns a function that writes to the socket without waiting, not even for
// another writer. The kernel keeps whole writes apart. A socket that cannot take one
// is full of old inputs, and is closed.
func sender(c *promptConn) func([]byte) {
	raw, err := c.SyscallConn()
	if err != nil {
		return nil
	}
	return func(packets []byte) {
		sent := 0
		_ = raw.Control(func(fd uintptr) {
			sent, _ = unix.SendmsgN(int(fd), packets, nil, nil, unix.MSG_DONTWAIT|unix.MSG_NOSIGNAL)
		})
		if sent != len(packets) {
			c.jammed.Store(true)
			_ = c.Close()
		}
	}
}
