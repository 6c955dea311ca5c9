// Package frontdoor is the one fixed address of `cdrctl up --listen`. It passes
// requests on to project-dlr and cdr-api, which check the tokens, and exposes
// nothing else. It never redirects, and never logs a URL: a callback's query
// holds a token and phone numbers.
package frontdoor

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"path"
	"strings"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/base/safehttp"
)

const (
	// readTimeout is longer than a function gives a body, so that it is the function that answers a slow caller.
	readTimeout = 2 * time.Minute
	// stopTimeout is a little more than a function takes to answer its last requests.
	stopTimeout = 30 * time.Second
)

const directory = `CDR Mediation

POST      /ingest/                       receipts, as JSON
POST      /ingest/messages               submissions, as JSON
GET, POST /ingest/sources/NAME           a gateway's callbacks, such as kannel's or jasmin's
GET, POST /ingest/sources/NAME/messages  its submissions
          /v1/cdr                        the API, which /v1/cdr/openapi.json describes
`

// Door says where the two functions are, as HOST:PORT.
type Door struct {
	Ingest, API string
	Log         *slog.Logger
}

// Serve answers on the listener until ctx ends, and then waits for the requests in hand.
func (d Door) Serve(ctx context.Context, listener net.Listener) error {
	server := &http.Server{
		Handler:           d.routes(ctx),
		ReadHeaderTimeout: 10 * time.Second,
		ReadTimeout:       readTimeout,
		IdleTimeout:       2 * time.Minute,
		MaxHeaderBytes:    64 << 10,
		ErrorLog:          slog.NewLogLogger(d.Log.Handler(), slog.LevelWarn),
	}
	safehttp.LimitConnections(server)
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}
	stopping, cancel := context.WithTimeout(context.WithoutCancel(ctx), stopTimeout)
	defer cancel()
	if err := server.Shutdown(stopping); !errors.Is(err, context.DeadlineExceeded) {
		return err
	}
	return server.Close() // only callers that have stalled are left
}

// routes does without a ServeMux, which would answer /ingest, or a doubled slash, with a redirect.
func (d Door) routes(serving context.Context) http.Handler {
	ingest := newUpstream(serving, d.Ingest, d.Log)
	ingest.repeatable = true
	api := newUpstream(serving, d.API, d.Log)

	return http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		route := path.Clean("/" + request.URL.EscapedPath())
		switch {
		case route == "/ingest":
			ingest.forward(w, request, "/")
		case route == "/ingest/messages", within(route, "/ingest/sources"):
			ingest.forward(w, request, strings.TrimPrefix(route, "/ingest"))
		case within(route, "/sources"):
			ingest.forward(w, request, route)
		case within(route, "/v1/cdr"):
			api.forward(w, request, route)
		case route == "/" && onlyLooks(request):
			showDirectory(w, http.StatusOK)
		default:
			showDirectory(w, http.StatusNotFound)
		}
	})
}

func within(route, folder string) bool {
	return route == folder || strings.HasPrefix(route, folder+"/")
}

// onlyLooks reports whether a request carries no data. The sender of a receipt would take a 200 to mean that it is kept.
func onlyLooks(request *http.Request) bool {
	reads := request.Method == http.MethodGet || request.Method == http.MethodHead
	return reads && request.URL.RawQuery == "" && request.ContentLength == 0
}

func showDirectory(w http.ResponseWriter, status int) {
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	w.WriteHeader(status)
	_, _ = io.WriteString(w, directory) // it fails only if the caller has left
}
