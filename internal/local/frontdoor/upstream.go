package frontdoor

import (
	"bytes"
	"context"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httputil"
	"net/url"
	"time"

	"golang.org/x/time/rate"
)

const (
	// holdTime is how long a caller waits for a function that is restarting. Kannel, by default, never calls twice.
	holdTime  = 30 * time.Second
	retryWait = 50 * time.Millisecond
	// maxRepeatedBody is ample for a callback, and small enough to hold for every connection.
	maxRepeatedBody = 16 << 10
	// maxSends keeps a request that itself kills the function from doing so again and again.
	maxSends = 3
)

// upstream is a function that requests are passed on to.
type upstream struct {
	address string
	// repeatable is set if a request may be sent again when the function dies before it answers.
	repeatable bool

	serving   context.Context // no one is held once this has ended
	transport *http.Transport
	log       *slog.Logger
	warnings  rate.Sometimes
}

func newUpstream(serving context.Context, address string, log *slog.Logger) *upstream {
	u := &upstream{address: address, serving: serving, log: log, warnings: rate.Sometimes{Interval: time.Minute}}
	u.transport = &http.Transport{
		DialContext:         u.dial,
		DisableCompression:  true,
		MaxIdleConnsPerHost: 64,
		IdleConnTimeout:     time.Minute,
		// A caller that asks before it sends its body gets the function's own answer.
		ExpectContinueTimeout: time.Minute,
	}
	return u
}

// forward passes a request on to the function's route, which is an escaped path.
func (u *upstream) forward(w http.ResponseWriter, request *http.Request, route string) {
	unescaped, _ := url.PathUnescape(route) // the server has refused any path that is badly escaped
	proxy := httputil.ReverseProxy{
		Rewrite: func(r *httputil.ProxyRequest) {
			// The query goes as it came. ReverseProxy would drop each parameter with a stray % or a semicolon.
			r.Out.URL = &url.URL{Scheme: "http", Host: u.address, Path: unescaped, RawPath: route, RawQuery: r.In.URL.RawQuery}
		},
		Transport:    u,
		ErrorHandler: u.fail,
		ErrorLog:     slog.NewLogLogger(u.log.Handler(), slog.LevelWarn),
	}
	proxy.ServeHTTP(w, request)
}

func (u *upstream) fail(w http.ResponseWriter, request *http.Request, err error) {
	if request.Context().Err() == nil {
		u.warnings.Do(func() {
			u.log.Warn("a function did not answer, so its caller got 503", "address", u.address, "error", err)
		})
	}
	w.Header().Set("Retry-After", "5")
	http.Error(w, "failed for now; try again", http.StatusServiceUnavailable)
}

// RoundTrip sends a request, and sends a small one again if the function died with it in hand.
func (u *upstream) RoundTrip(request *http.Request) (*http.Response, error) {
	small := request.ContentLength >= 0 && request.ContentLength <= maxRepeatedBody
	if !u.repeatable || !small || request.Header.Get("Expect") != "" {
		return u.transport.RoundTrip(request)
	}
	body := make([]byte, request.ContentLength)
	if len(body) > 0 {
		if _, err := io.ReadFull(request.Body, body); err != nil {
			return nil, err
		}
	}
	deadline := time.Now().Add(holdTime)
	for sends := 1; ; sends++ {
		attempt := request.Clone(request.Context())
		if len(body) > 0 {
			attempt.Body = io.NopCloser(bytes.NewReader(body))
		}
		response, err := u.transport.RoundTrip(attempt)
		if err == nil || sends == maxSends || !u.pause(request.Context(), deadline) {
			return response, err
		}
	}
}

// dial waits for a function that is not listening.
func (u *upstream) dial(ctx context.Context, network, address string) (net.Conn, error) {
	var dialer net.Dialer
	deadline := time.Now().Add(holdTime)
	for {
		conn, err := dialer.DialContext(ctx, network, address)
		if err == nil || !u.pause(ctx, deadline) {
			return conn, err
		}
	}
}

// pause waits a moment, and reports whether it is worth trying again.
func (u *upstream) pause(ctx context.Context, deadline time.Time) bool {
	select {
	case <-time.After(retryWait):
		return time.Now().Before(deadline)
	case <-ctx.Done():
		return false
	case <-u.serving.Done():
		return false
	}
}
