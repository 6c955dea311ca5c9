package function

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/base/pacing"
	"github.com/ghasi-sms/cdr-mediation/internal/base/trace"
	"github.com/ghasi-sms/cdr-mediation/internal/program/catalog"
	"github.com/ghasi-sms/cdr-mediation/internal/program/settings"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/pgtest"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

type given = map[settings.Name]string

// running is a function that does the test's work on a real database.
type running struct {
	*Runtime
	t    *testing.T
	url  string
	stop func()
}

func start(t *testing.T, defaults given, work Work) running {
	t.Parallel()
	defaults[settings.DatabaseURL], defaults[settings.LogLevel] = pgtest.URL(t), "error"
	env := &settings.Env{Defaults: defaults}
	ctx, cancel := context.WithCancel(context.Background())
	r := newRuntime(ctx, catalog.SealHour, env, func(context.Context, *Runtime) Work { return work })
	if err := errors.Join(env.Err(), r.DB.Migrate(ctx)); err != nil {
		t.Fatal(err)
	}
	listener, ended := expect.Must(net.Listen("tcp", "127.0.0.1:0"))(t), make(chan error)
	go func() { ended <- r.serve(ctx, listener) }()
	stop := sync.OnceFunc(func() {
		cancel()
		if err := <-ended; err != nil {
			t.Error(err)
		}
		env.Close()
	})
	t.Cleanup(stop)
	return running{r, t, "http://" + listener.Addr().String(), stop}
}

// call sends a request with headers given as name and value in turn.
func (r running) call(method, path string, body io.Reader, headers ...string) (int, string) {
	request := expect.Must(http.NewRequestWithContext(r.t.Context(), method, r.url+path, body))(r.t)
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	request.Close = true
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return 0, err.Error()
	}
	defer func() { _ = response.Body.Close() }()
	return response.StatusCode, string(expect.Must(io.ReadAll(response.Body))(r.t))
}

func (r running) expect(status int, body string, headers ...string) {
	r.t.Helper()
	got, answer := r.call(http.MethodPost, "/", strings.NewReader(body), headers...)
	if got != status || got < 300 && answer != "" || strings.Contains(answer, "secret") {
		r.t.Errorf("%.80q %v: got %d %q, want %d", body, headers, got, answer, status)
	}
}

const (
	ping           = `{"specversion":"1.0","id":"1","source":"/s","type":"dev.knative.sources.ping"}`
	structuredType = "application/cloudevents+json; charset=utf-8"
	batchType      = "application/cloudevents-batch+json; charset=utf-8"
)

func binary(kind string, more ...string) []string {
	return append([]string{"Ce-Specversion", "1.0", "Ce-Id", "1", "Ce-Source", "/s", "Ce-Type", kind}, more...)
}

func TestWhatWakesAFunction(t *testing.T) {
	var passes atomic.Int64
	r := start(t, given{}, func(context.Context, bool) error {
		passes.Add(1)
		return nil
	})
	r.expect(204, "", "X-Topic", "cron-function", "X-Connector", "cron-connector")
	r.expect(204, "", binary("dev.knative.sources.ping")...)
	r.expect(204, "<a>🌎</a>", binary("any.other", "Content-Type", "application/xml", "Ce-Extension", `{"a": 5}`)...)
	r.expect(204, ping, "Content-Type", structuredType)
	r.expect(204, "["+ping+","+ping+"]", "Content-Type", batchType)
	r.expect(204, "{}")

	r.expect(204, "{}", binary("cdr.work.paused.v1", "Ce-Subject", "another-function")...)
	r.expect(400, "", "Ce-Specversion", "1.0")
	r.expect(400, "", binary("x", "Ce-Specversion", "9")...)
	r.expect(400, `{"specversion":"1.0"}`, "Content-Type", structuredType)
	r.expect(400, "["+ping+",null]", "Content-Type", batchType)
	r.expect(400, ping, "Content-Type", batchType)
	r.expect(400, "garbage")
	r.expect(413, strings.Repeat("1\n", MaxItems+1))
	if passes.Load() != 6 {
		t.Errorf("%d passes, want 6", passes.Load())
	}
	for path, want := range map[string]int{"/healthz": 200, "/readyz": 200, "/_/health": 200, "/_/ready": 200, "/": 405, "/other": 404} {
		if got, _ := r.call(http.MethodGet, path, nil); got != want {
			t.Errorf("GET %s: %d", path, got)
		}
	}
	if _, metrics := r.call(http.MethodGet, "/metrics", nil); !strings.Contains(metrics, `cdr_requests_total{code="400"} 6`) {
		t.Error(metrics)
	}
}

func TestAReceiptIsNoWakeUp(t *testing.T) {
	var passes atomic.Int64
	r := start(t, given{}, func(context.Context, bool) error {
		passes.Add(1)
		return nil
	})
	const receipt = `{"messageId":"m1","finalState":"DELIVRD"}`
	r.expect(400, receipt)
	r.expect(400, `[{"id":"a1","to":"+93700000001","status":"ok"}]`)
	r.expect(400, "{}", binary("sms.dlr.inbound")...)
	r.expect(400, receipt, binary("dev.knative.sources.ping")...)
	r.expect(400, strings.TrimSuffix(ping, "}")+`,"messageid":"m1"}`, "Content-Type", structuredType)
	for method, want := range map[string]int{http.MethodPost: 400, http.MethodGet: 405} {
		status, answer := r.call(method, "/?d=1&F=00a1b201", nil)
		if status != want || !strings.Contains(answer, "/sources/NAME") {
			t.Errorf("%s with a query: %d %s", method, status, answer)
		}
	}
	if passes.Load() != 0 {
		t.Errorf("%d passes", passes.Load())
	}

	r.expect(204, `{"reason":"by hand","from":"2026-03-01","to":"2026-03-02"}`)
	r.expect(204, `{"message":"Hello world!"}`, binary("dev.knative.sources.ping")...)
	r.expect(204, receipt, binary("billing.events", "Ce-Source", eventSource)...)
	if status, answer := r.call(http.MethodPost, "/?at=1797736974", nil); status != 204 {
		t.Errorf("a scheduler's own parameter: %d %s", status, answer)
	}
}

func TestLargeBodyIsRefusedUnread(t *testing.T) {
	r := start(t, given{}, nil)
	conn := expect.Must(net.Dial("tcp", strings.TrimPrefix(r.url, "http://")))(t)
	defer func() { _ = conn.Close() }()
	expect.Must(fmt.Fprintf(conn, "POST / HTTP/1.1\r\nHost: f\r\nContent-Length: %d\r\n\r\n", maxBodySize+1))(t)
	if answer := string(expect.Must(io.ReadAll(io.LimitReader(conn, 12)))(t)); answer != "HTTP/1.1 413" {
		t.Error(answer)
	}
	for size, want := range map[int]int{maxBodySize: 204, maxBodySize + 1: 413} {
		unsized := io.MultiReader(strings.NewReader(strings.Repeat(" ", size)))
		if got, answer := r.call(http.MethodPost, "/", unsized); got != want {
			t.Errorf("%d bytes in chunks: %d %s", size, got, answer)
		}
	}
}

func TestWakeUpsDuringAPassShareTheNext(t *testing.T) {
	started, release := make(chan string), make(chan struct{})
	r := start(t, given{}, func(ctx context.Context, _ bool) error {
		started <- trace.ID(ctx)
		<-release
		return nil
	})
	const id = "4bf92f3577b34da6a3ce929d0e0e4736"
	var calls sync.WaitGroup
	calls.Go(func() { r.expect(204, "", binary("x", "Ce-Traceparent", "00-"+id+"-00f067aa0ba902b7-01")...) })
	if got := <-started; got != id {
		t.Errorf("the work's trace is %s", got)
	}
	next := r.worker.wake(t.Context(), true)
	if next != r.worker.wake(t.Context(), true) || next == r.worker.wake(t.Context(), false) {
		t.Error("ticks must share the next pass, and a request to go on must join the one in hand")
	}
	close(release)
	<-started
	<-next.done
	calls.Wait()
}

func TestFailedWorkIsRetriedUnasked(t *testing.T) {
	passes, release := 0, make(chan struct{})
	r := start(t, given{}, func(_ context.Context, fresh bool) error {
		if passes++; passes == 1 {
			return fmt.Errorf("%w: secret", keys.ErrCannotSign)
		}
		if release <- struct{}{}; !fresh {
			t.Error("the retry forgot that it was asked for afresh")
		}
		return nil
	})
	r.expect(503, "")
	if failing := expect.Must(r.DB.Health(t.Context()))(t).Failing; len(failing) != 1 || failing[0].Cause != "signer" {
		t.Errorf("noted %v", failing)
	}
	<-release
	for len(expect.Must(r.DB.Health(t.Context()))(t).Failing) > 0 {
		time.Sleep(5 * time.Millisecond)
	}
}

// sink refuses the first event that it is sent, and reports the headers of each.
func sink(t *testing.T) (url string, received chan http.Header) {
	received = make(chan http.Header, 100)
	var refused atomic.Bool
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		if received <- request.Header; !refused.Swap(true) {
			http.Redirect(w, request, "/elsewhere", http.StatusFound)
		}
	}))
	t.Cleanup(server.Close)
	return server.URL, received
}

func untilPaused(ctx context.Context) (err error) {
	for ; err == nil; time.Sleep(time.Millisecond) {
		err = pacing.PauseBefore(ctx, 1)
	}
	return err
}

func TestWorkPausesBeforeTheDeadlineAndGoesOn(t *testing.T) {
	url, received := sink(t)
	resumed := make(chan struct{}, 10)
	r := start(t, given{settings.RequestTimeout: "1s", settings.Sink: url}, func(ctx context.Context, fresh bool) error {
		if fresh {
			return untilPaused(ctx)
		}
		resumed <- struct{}{}
		return nil
	})
	r.expect(202, "")
	<-resumed
	first := <-received
	r.relay.poke()
	again := <-received
	for _, name := range []string{"Ce-Id", "Ce-Source", "Ce-Time", "Ce-Traceparent"} {
		if first.Get(name) == "" || first.Get(name) != again.Get(name) {
			t.Errorf("%s was %q, then %q", name, first.Get(name), again.Get(name))
		}
	}
	if got := again.Get("Ce-Type") + " " + again.Get("Ce-Subject"); got != "cdr.work.paused.v1 seal-hour" {
		t.Error(got)
	}
	for expect.Must(r.DB.Health(t.Context()))(t).OldestEvent != 0 {
		time.Sleep(5 * time.Millisecond)
	}
}

func TestLongStepOutlivesItsRequest(t *testing.T) {
	answered, ended := make(chan struct{}), make(chan error)
	r := start(t, given{settings.RequestTimeout: "200ms"}, func(ctx context.Context, _ bool) error {
		<-answered
		ended <- ctx.Err()
		return nil
	})
	r.expect(202, "")
	if close(answered); <-ended != nil {
		t.Error("the step was cancelled")
	}
}

func TestShutdownLetsWorkReachItsPause(t *testing.T) {
	url, received := sink(t)
	started := make(chan struct{})
	r := start(t, given{settings.Sink: url}, func(ctx context.Context, _ bool) error {
		close(started)
		return errors.Join(untilPaused(ctx), ctx.Err())
	})
	var calls sync.WaitGroup
	calls.Go(func() { r.expect(202, "") })
	<-started
	r.stop()
	calls.Wait()
	if len(received) == 0 {
		t.Error("no other instance was told to go on")
	}
}

func FuzzDecode(f *testing.F) {
	for _, seed := range []string{ping, "[" + ping + "]", "{}\n{", "null", `{"specversion":"1.0","id":"1","source":"/","type":"t","data_base64":"e30="}`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, body string) {
		for _, contentType := range []string{"", structuredType, batchType} {
			items, err := decode(t.Context(), http.Header{"Content-Type": {contentType}}, []byte(body))
			if err == nil && len(items) == 0 && strings.TrimSpace(strings.NewReplacer("[", "", "]", "").Replace(body)) != "" {
				t.Fatalf("as %q, the body was dropped", contentType)
			}
		}
	})
}
