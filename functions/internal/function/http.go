package function

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"golang.org/x/sync/semaphore"

	"github.com/ghasi-sms/cdr-mediation/internal/base/trace"
)

const probeTimeout = 2 * time.Second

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

	admit := r.admission()
	for _, pattern := range append(r.Paths, "/{$}") {
		mux.Handle("POST "+pattern, admit(r.post))
		mux.HandleFunc(pattern, refuseMethod)
	}
	if r.API != nil {
		mux.Handle("/v1/", r.certified(r.API))
	}
	if r.Callbacks == nil {
		return mux
	}
	callbacks := admit(r.callback)
	// Callbacks go around the mux, whose redirect from a doubled slash would echo the token in the query.
	return http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		if _, isCallback := callbackRoute(request); isCallback {
			callbacks.ServeHTTP(w, request)
			return
		}
		mux.ServeHTTP(w, request)
	})
}

// admission returns a wrapper that puts a route under the limits and metrics that all wrapped routes share.
func (r *Runtime) admission() func(route func(*Request) Answer) http.Handler {
	requests := r.Metrics.NewCounterVec(
		prometheus.CounterOpts{Name: "cdr_requests_total", Help: "Requests, by the status answered."}, []string{"code"})
	inFlight := r.Metrics.NewGauge(
		prometheus.GaugeOpts{Name: "cdr_requests_in_flight", Help: "Requests that wait for their answer."})
	bodies := semaphore.NewWeighted(maxBodiesSize)
	items := semaphore.NewWeighted(maxHeldItems)

	return func(route func(*Request) Answer) http.Handler {
		serve := func(w http.ResponseWriter, incoming *http.Request) {
			inFlight.Inc()
			defer inFlight.Dec()
			// The margin lets the answer out before the platform gives up on it.
			ctx, cancel := context.WithTimeout(incoming.Context(), r.timeout*9/10)
			defer cancel()
			request := &Request{Request: incoming.WithContext(ctx), writer: w, bytes: share{of: bodies}, items: share{of: items}}
			defer request.bytes.keep(0)
			defer request.items.keep(0)
			route(request).write(w)
		}
		return r.certified(promhttp.InstrumentHandlerCounter(requests, http.HandlerFunc(serve)))
	}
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

// post serves a wake-up, or input for [Runtime.Accept].
func (r *Runtime) post(request *Request) Answer {
	body, err := request.ReadBody()
	if err != nil {
		return Failed(err)
	}
	deliveries, err := Split(request, body, func() ([]Delivery, error) {
		return decode(request.Context(), request.Header, body)
	})
	if err != nil {
		return Failed(err)
	}
	traceParent := cmp.Or(request.Header.Get(trace.Header), traceOf(deliveries))
	ctx := trace.Start(request.Context(), traceParent)
	if r.Accept != nil {
		if answer, answered := r.Accept(request.WithContext(ctx), deliveries); answered {
			return answer
		}
	}
	if r.misdirected(request.URL.RawQuery, deliveries) {
		return Answer{Status: http.StatusBadRequest, Err: ErrMisdirected}
	}
	if slices.ContainsFunc(deliveries, func(d Delivery) bool { return d.Invalid }) {
		return Answer{Status: http.StatusBadRequest, Err: errors.New("send a valid CloudEvent, or an empty body")}
	}
	status, err := r.wake(ctx, deliveries)
	return Answer{Status: status, Err: err}
}

func refuseMethod(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Allow", http.MethodPost)
	http.Error(w, ErrMisdirected.Error(), http.StatusMethodNotAllowed)
}

func (r *Runtime) callback(request *Request) Answer {
	ctx := trace.Start(request.Context(), request.Header.Get(trace.Header))
	request.Request = request.WithContext(ctx)
	route, _ := callbackRoute(request.Request)
	return r.Callbacks(request, route)
}

// callbackRoute returns what follows /sources/ in a request's path.
func callbackRoute(request *http.Request) (route string, isCallback bool) {
	cleaned := path.Clean("/" + request.URL.EscapedPath())
	first, route, _ := strings.Cut(cleaned[1:], "/")
	return route, first == "sources"
}
