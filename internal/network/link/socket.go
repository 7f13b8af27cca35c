package link

import (
	"bufio"
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/url"
	"sync"
	"sync/atomic"

	paho "github.com/eclipse/paho.mqtt.golang"
)

// socket opens one session's connection, tuned for a control loop.
type socket struct {
	orderly atomic.Bool  // the session is ending on purpose
	send    func([]byte) // writes packets at once; nil under TLS or WebSockets

	mu   sync.Mutex
	conn net.Conn
}

func (s *socket) opener(ctx context.Context) paho.OpenConnectionFunc {
	return func(u *url.URL, o paho.ClientOptions) (net.Conn, error) {
		conn, err := s.open(ctx, u, o)
		if err != nil {
			return nil, err
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		s.conn = conn
		if ctx.Err() != nil {
			_ = conn.Close()
		}
		return conn, ctx.Err()
	}
}

// write sends a whole packet beside paho. paho's reader reports a broken connection.
func (s *socket) write(packet []byte) {
	s.mu.Lock()
	conn := s.conn
	s.mu.Unlock()
	_, _ = conn.Write(packet)
}

// dialled reports whether the connection was ever open.
func (s *socket) dialled() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.conn != nil
}

// abort closes the connection under paho.
func (s *socket) abort() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.conn != nil {
		_ = s.conn.Close()
	}
}

func (s *socket) open(ctx context.Context, u *url.URL, o paho.ClientOptions) (net.Conn, error) {
	if u.Scheme == "ws" || u.Scheme == "wss" {
		return paho.NewWebsocket(u.String(), o.TLSConfig, o.ConnectTimeout, nil, nil)
	}
	raw, err := new(net.Dialer).DialContext(ctx, "tcp", u.Host)
	if err != nil {
		return nil, err
	}
	tcp := raw.(*net.TCPConn)
	conn := &promptConn{TCPConn: tcp, socket: s, reader: bufio.NewReader(quickAck(tcp))}
	if u.Scheme == "tcp" || u.Scheme == "mqtt" {
		s.send = sender(conn)
		return conn, nil
	}
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if o.TLSConfig != nil {
		config = o.TLSConfig.Clone()
	}
	if config.ServerName == "" {
		config.ServerName = u.Hostname()
	}
	secure := tls.Client(conn, config)
	if err := secure.HandshakeContext(ctx); err != nil {
		_ = conn.Close()
		return nil, err
	}
	return secure, nil
}

// promptConn reads through a buffer, since paho takes a packet's header byte by byte.
type promptConn struct {
	*net.TCPConn
	socket *socket
	reader *bufio.Reader
	jammed atomic.Bool
}

func (c *promptConn) Read(p []byte) (int, error) {
	n, err := c.reader.Read(p)
	if err != nil && c.jammed.Load() {
		// paho would take a closed socket for its own doing, and report no loss.
		err = errors.New("it has stopped taking messages")
	}
	return n, err
}

// Close throws away what a broken connection has not sent: those inputs are old by now.
func (c *promptConn) Close() error {
	if !c.socket.orderly.Load() {
		_ = c.SetLinger(0)
	}
	return c.TCPConn.Close()
}
