package safehttp

import (
	"context"
	"net"
	"net/http"
	"time"
)

// Transport returns a transport whose requests fail once no byte has moved for
// so long. It uses no proxy.
func Transport(limit time.Duration) *http.Transport {
	return &http.Transport{
		IdleConnTimeout: limit / 2,
		DialContext: func(ctx context.Context, network, address string) (net.Conn, error) {
			conn, err := (&net.Dialer{Timeout: limit}).DialContext(ctx, network, address)
			if err != nil {
				return nil, err
			}
			return watched{conn, limit}, nil
		},
	}
}

// watched moves both deadlines on each call, since the read of an answer is
// already waiting while a long request is written.
type watched struct {
	net.Conn
	limit time.Duration
}

func (c watched) Read(p []byte) (int, error) {
	if err := c.SetDeadline(time.Now().Add(c.limit)); err != nil {
		return 0, err
	}
	return c.Conn.Read(p)
}

func (c watched) Write(p []byte) (int, error) {
	if err := c.SetDeadline(time.Now().Add(c.limit)); err != nil {
		return 0, err
	}
	return c.Conn.Write(p)
}
