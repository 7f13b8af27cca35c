//go:build !linux

package link

import (
	"io"
	"net"
)

func quickAck(c *net.TCPConn) io.Reader { return c }

func sender(*promptConn) func([]byte) { return nil }
