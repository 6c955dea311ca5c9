package function

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"golang.org/x/sync/semaphore"

	"github.com/ghasi-sms/cdr-mediation/internal/base/trace"
)

const (
	maxBodySize = 16 << 20
	// maxBodiesSize bounds the bodies that are held at once.
	maxBodiesSize = 2 * maxBodySize
	// maxHeldItems bounds their items, each of which costs some hundreds of bytes however short it is.
	maxHeldItems = maxDeliveries * 3 / 2
	// A request waits so long for its share of either, and has so long to arrive.
	queueTimeout = 5 * time.Second
	bodyTimeout  = time.Minute

	probeTimeout = 2 * time.Second
)

var (
	errTooLarge = fmt.Errorf("the body is larger than %d MiB; send it in smaller batches", maxBodySize>>20)
	errBusy     = errors.New("busy; try again")
)

// await takes a share, and reports whether that came in time.
func await(ctx context.Context, room *semaphore.Weighted, share int64) bool {
	ctx, cancel := context.WithTimeout(ctx, queueTimeout)
	defer cancel()
	return share == 0 || room.Acquire(ctx, share) == nil
}

func (r *Runtime) routes(serving context.Context) http.Handler {
	mux := http.NewServeMux()
	alive := func(http.ResponseWriter, *http.Request) {}
	ready := func(w http.ResponseWriter, request *http.Request) {
		ctx, cancel := context.WithTimeout(request.Context(), probeTimeout)
		defer cancel()
		if err := cmp.Or(serving.Err(), r.DB.CheckSchema(ctx)); err != nil {
			r.Log.Warn("not ready", "error", err)
			http.Error(w, "not ready; see the log", http.StatusServiceUnavailable)
		}
	}
	// Kubernetes' customary routes, and OpenFaaS's.
	mux.HandleFunc("GET /healthz", alive)
	mux.HandleFunc("GET /_/health", alive)
	mux.HandleFunc("GET /readyz", ready)
	mux.HandleFunc("GET /_/ready", ready)
	mux.Handle("GET /metrics", promhttp.HandlerFor(r.Registry, promhttp.HandlerOpts{MaxRequestsInFlight: 2}))

	requests := r.Metrics.NewCounterVec(prometheus.CounterOpts{Name: "cdr_requests_total", Help: "Requests, by the status answered."}, []string{"code"})
	bodies, items := semaphore.NewWeighted(maxBodiesSize), semaphore.NewWeighted(maxHeldItems)
	inFlight := r.Metrics.NewGauge(prometheus.GaugeOpts{Name: "cdr_requests_in_flight", Help: "Requests that wait for their answer."})
	posts := promhttp.InstrumentHandlerCounter(requests, http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		inFlight.Inc()
		defer inFlight.Dec()
		status, err := r.handle(w, request, bodies, items)
		answer(w, status, err)
	}))
	for _, path := range append(r.Paths, "/{$}") {
		mux.Handle("POST "+path, r.certified(posts))
	}
	if r.API != nil {
		mux.Handle("/v1/", r.certified(r.API))
	}
	return mux
}

// certified demands a client's certificate under mutual TLS. Probes and scrapes have none, and go without.
func (r *Runtime) certified(next http.Handler) http.Handler {
	if r.tls == nil || r.tls.ClientCAs == nil {
		return next
	}
	return http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		if len(request.TLS.VerifiedChains) > 0 {
			next.ServeHTTP(w, request)
			return
		}
		w.Header().Set("Content-Type", "application/problem+json")
		w.WriteHeader(http.StatusForbidden)
		_, _ = io.WriteString(w, `{"type":"about:blank","title":"Forbidden","status":403,"detail":"show a client certificate"}`)
	})
}

// answer never gives a 2xx a body: Knative's broker would take it for a broken event.
func answer(w http.ResponseWriter, status int, err error) {
	switch status {
	case http.StatusTooManyRequests, http.StatusServiceUnavailable:
		w.Header().Set("Retry-After", "5")
	case http.StatusUnauthorized:
		w.Header().Set("WWW-Authenticate", "Bearer")
	}
	switch {
	case status >= http.StatusInternalServerError:
		// Anyone may call a function, so its troubles are for the log alone.
		http.Error(w, "failed for now; try again", status)
	case status >= http.StatusBadRequest:
		http.Error(w, err.Error(), status)
	default:
		w.WriteHeader(status)
	}
}

func (r *Runtime) handle(w http.ResponseWriter, request *http.Request, bodies, items *semaphore.Weighted) (int, error) {
	// The margin lets the answer out before the platform gives up on it.
	ctx, cancel := context.WithTimeout(request.Context(), r.timeout*9/10)
	defer cancel()
	if request.ContentLength > maxBodySize {
		return http.StatusRequestEntityTooLarge, errTooLarge
	}
	coding := strings.ToLower(cmp.Or(request.Header.Get("Content-Encoding"), "identity"))
	if coding != "identity" && coding != "gzip" {
		return http.StatusUnsupportedMediaType, errors.New("send the body as it is, or with Content-Encoding: gzip")
	}
	share := request.ContentLength
	if share < 0 || coding == "gzip" {
		share = maxBodySize
	}
	if !await(ctx, bodies, share) {
		return http.StatusTooManyRequests, errBusy
	}
	body, err := readBody(w, request)
	if err == nil && coding == "gzip" {
		body, err = unpack(w, body)
	}
	used := min(int64(len(body)), share)
	bodies.Release(share - used)
	defer bodies.Release(used)
	if _, over := errors.AsType[*http.MaxBytesError](err); over {
		return http.StatusRequestEntityTooLarge, errTooLarge
	} else if errors.Is(err, errNotGzip) {
		return http.StatusBadRequest, err
	} else if err != nil {
		return http.StatusServiceUnavailable, err // it did not arrive, so nothing is kept
	}

	// Until it is decoded, a body may be all items of one byte and a separator.
	share = int64(min((len(body)+1)/2, maxDeliveries))
	if !await(ctx, items, share) {
		return http.StatusTooManyRequests, errBusy
	}
	deliveries, err := decode(ctx, request.Header, body)
	held := min(int64(len(deliveries)), share)
	items.Release(share - held)
	defer items.Release(held)
	if err != nil {
		return http.StatusRequestEntityTooLarge, err
	}
	ctx = trace.Start(ctx, cmp.Or(request.Header.Get(trace.Header), traceOf(deliveries)))
	if r.Accept != nil {
		if status, err := r.Accept(request.WithContext(ctx), deliveries); status != 0 {
			return status, err
		}
	}
	if slices.ContainsFunc(deliveries, func(d Delivery) bool { return d.Invalid }) {
		return http.StatusBadRequest, errors.New("send a valid CloudEvent, or an empty body")
	}
	return r.wake(ctx, deliveries)
}

func readBody(w http.ResponseWriter, request *http.Request) ([]byte, error) {
	control := http.NewResponseController(w)
	if err := control.SetReadDeadline(time.Now().Add(bodyTimeout)); err != nil {
		return nil, err
	}
	body, err := io.ReadAll(http.MaxBytesReader(w, request.Body, maxBodySize))
	if err != nil {
		return nil, err
	}
	// Left standing, the deadline would cancel the request while it waits for its work.
	return body, control.SetReadDeadline(time.Time{})
}

var errNotGzip = errors.New("the body is not whole gzip data")

func unpack(w http.ResponseWriter, packed []byte) (body []byte, err error) {
	unpacked, err := gzip.NewReader(bytes.NewReader(packed))
	if err == nil {
		body, err = io.ReadAll(http.MaxBytesReader(w, unpacked, maxBodySize))
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %w", errNotGzip, err)
	}
	return body, nil
}
