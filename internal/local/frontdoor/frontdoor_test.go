package frontdoor

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
)

func TestAddress(t *testing.T) {
	for _, c := range []struct {
		text, want string
		exposed    bool
	}{
		{"8080", "127.0.0.1:8080", false},
		{":8080", "127.0.0.1:8080", false},
		{"0", "127.0.0.1:0", false},
		{"localhost:8080", "localhost:8080", false},
		{"[::1]:8080", "[::1]:8080", false},
		{"0.0.0.0:8080", "0.0.0.0:8080", true},
		{"[::]:8080", "[::]:8080", true},
		{"192.0.2.1:8080", "192.0.2.1:8080", true},
		{"cdr.example:8080", "cdr.example:8080", true},
	} {
		var a Address
		err := a.UnmarshalText([]byte(c.text))
		if err != nil || !a.Given() || a.String() != c.want || a.Exposed() != c.exposed {
			t.Errorf("%q is %s, exposed: %v, %v", c.text, a, a.Exposed(), err)
		}
	}
	for _, text := range []string{"", ":", "localhost", "127.0.0.1", "65536", "-1", ":http", "::1", "http://127.0.0.1:8080"} {
		if new(Address).UnmarshalText([]byte(text)) == nil {
			t.Errorf("%q is taken", text)
		}
	}
	if got := FromHere(&net.TCPAddr{IP: net.IPv6unspecified, Port: 8080}); got != "127.0.0.1:8080" {
		t.Errorf("all interfaces are reached at %s", got)
	}
}

// serve runs a door in front of two handlers, and returns its URL.
func serve(t *testing.T, ingest, api http.HandlerFunc) string {
	behind := func(handler http.HandlerFunc) string {
		server := httptest.NewServer(handler)
		t.Cleanup(server.Close)
		return server.Listener.Addr().String()
	}
	door := Door{Ingest: behind(ingest), API: behind(api), Log: slog.New(slog.DiscardHandler)}
	listener := expect.Must(Address{Host: loopback}.Listen())(t)
	ctx, stop := context.WithCancel(context.Background())
	ended := make(chan error)
	go func() { ended <- door.Serve(ctx, listener) }()
	t.Cleanup(func() {
		stop()
		if err := <-ended; err != nil {
			t.Error(err)
		}
	})
	return "http://" + listener.Addr().String()
}

// call follows no redirect.
func call(t *testing.T, method, url, body string) (int, string) {
	request := expect.Must(http.NewRequestWithContext(t.Context(), method, url, strings.NewReader(body)))(t)
	response, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	return response.StatusCode, string(expect.Must(io.ReadAll(response.Body))(t))
}

func echo(t testing.TB, name string) http.HandlerFunc {
	return func(w http.ResponseWriter, request *http.Request) {
		_, _ = fmt.Fprintf(w, "%s %s %s %s", name, request.Method, request.RequestURI, expect.Must(io.ReadAll(request.Body))(t))
	}
}

func TestRoutes(t *testing.T) {
	url := serve(t, echo(t, "ingest"), echo(t, "api"))
	for target, want := range map[string]string{
		"/ingest":                               "ingest POST /",
		"/ingest/":                              "ingest POST /",
		"//ingest/messages/":                    "ingest POST /messages",
		"/ingest/sources/kannel?N=%N&a=b;c&d=1": "ingest POST /sources/kannel?N=%N&a=b;c&d=1",
		"/sources/jasmin/messages":              "ingest POST /sources/jasmin/messages",
		"/v1/cdr/messages/a%2Fb":                "api POST /v1/cdr/messages/a%2Fb",
	} {
		if status, got := call(t, http.MethodPost, url+target, "body"); status != http.StatusOK || got != want+" body" {
			t.Errorf("%s: %d %s", target, status, got)
		}
	}
	for _, target := range []string{
		"/?d=1", "/metrics", "/messages", "/ingest/metrics", "/ingest/readyz", "/ingest/_/health", "/sources/../metrics", "/v1/cdr/../../metrics", "/v1/other",
	} {
		if status, got := call(t, http.MethodGet, url+target, ""); status != http.StatusNotFound || got != directory {
			t.Errorf("%s: %d %s", target, status, got)
		}
	}
	if status, got := call(t, http.MethodGet, url, ""); status != http.StatusOK || got != directory {
		t.Errorf("the root: %d %s", status, got)
	}
	if status, _ := call(t, http.MethodPost, url, "{}"); status != http.StatusNotFound {
		t.Errorf("a POST to the root: %d", status)
	}
}

func TestOnlyIngestIsSentAgainAfterADeath(t *testing.T) {
	dyingOnce := func(name string) http.HandlerFunc {
		var died atomic.Bool
		return func(w http.ResponseWriter, request *http.Request) {
			if !died.Swap(true) {
				panic(http.ErrAbortHandler)
			}
			echo(t, name)(w, request)
		}
	}
	url := serve(t, dyingOnce("ingest"), dyingOnce("api"))
	if status, got := call(t, http.MethodPost, url+"/ingest/", "receipt"); status != http.StatusOK || got != "ingest POST / receipt" {
		t.Errorf("a receipt: %d %s", status, got)
	}
	if status, got := call(t, http.MethodPost, url+"/v1/cdr/topups", "money"); status != http.StatusServiceUnavailable {
		t.Errorf("a write of the API: %d %s", status, got)
	}
}
