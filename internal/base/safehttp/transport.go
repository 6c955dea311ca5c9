package safehttp

import (
	"context"
	"net"
	"net/http"
	"time"
)

// NoRedirect is the CheckRedirect of a client that talks only to the address it was given.
// The client then returns a redirect as it would any other answer.
func NoRedirect(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }

// Transport returns a transport whose requests fail once no byte has moved for the time limit.
// A request that keeps moving may take any time, as a large file does. It uses no proxy.
func Transport(limit time.Duration) *http.Transport {
	return &http.Transport{
		IdleConnTimeout: limit / 2,
		DialContext: func(ctx context.Context, network, address string) (net.Conn, error) {
			dialer := net.Dialer{Timeout: limit}
			conn, err := dialer.DialContext(ctx, network, address)
			if err != nil {
				return nil, err
			}
			return watchedConn{conn, limit}, nil
		},
	}
}

// watchedConn is a connection that fails when it has been silent for limit. Each call moves
// both deadlines, since the read of an answer is already waiting while a long request is written.
type watchedConn struct {
	net.Conn
	limit time.Duration
}

func (c watchedConn) Read(p []byte) (int, error) {
	if err := c.SetDeadline(time.Now().Add(c.limit)); err != nil {
		return 0, err
	}
	return c.Conn.Read(p)
}

func (c watchedConn) Write(p []byte) (int, error) {
	if err := c.SetDeadline(time.Now().Add(c.limit)); err != nil {
		return 0, err
	}
	return c.Conn.Write(p)
}
