package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/internal/base/trace"
	"github.com/ghasi-sms/cdr-mediation/internal/program/auth"
)

// bodyTimeout is how long a body has to arrive, and a large answer to leave.
const bodyTimeout = time.Minute

func busy() reply { return problem(http.StatusTooManyRequests, "busy; try again") }

// server does what all operations have in common: it checks the token, applies the limits, and writes the answer.
type server struct {
	*ledger
	tokens    auth.Checker
	limits    *limits
	durations *prometheus.HistogramVec
}

func newServer(l *ledger, tokens auth.Checker, perSecond int) http.Handler {
	durations := l.Metrics.NewHistogramVec(
		prometheus.HistogramOpts{Name: "cdr_api_duration_seconds", Help: "Requests to the API."}, []string{"operation", "code"})
	s := &server{ledger: l, tokens: tokens, limits: newLimits(perSecond), durations: durations}

	mux := http.NewServeMux()
	known := http.NewServeMux() // the operations without the catch-all, to look routes up in
	for _, o := range operations() {
		pattern := o.method + " " + o.path
		known.Handle(pattern, http.NotFoundHandler())
		mux.HandleFunc(pattern, func(w http.ResponseWriter, request *http.Request) { s.serve(o, w, request) })
	}
	asJSON := sync.OnceValues(documentAsJSON)
	mux.HandleFunc("GET "+basePath+"/openapi.json", func(w http.ResponseWriter, request *http.Request) {
		text, err := asJSON()
		s.write(w, request, reply{status: http.StatusOK, body: text}, err)
	})
	mux.HandleFunc("/", func(w http.ResponseWriter, request *http.Request) {
		// The path is unknown, unless another method would have matched it.
		status := http.StatusNotFound
		other := request.Clone(request.Context())
		for _, method := range []string{http.MethodGet, http.MethodPost} {
			other.Method = method
			if _, pattern := known.Handler(other); pattern != "" {
				status = http.StatusMethodNotAllowed
				w.Header().Add("Allow", method)
			}
		}
		s.write(w, request, problem(status, "see "+basePath+"/openapi.json"), nil)
	})
	return mux
}

func (s *server) serve(o *operation, w http.ResponseWriter, request *http.Request) {
	started := time.Now()
	ctx := trace.Start(request.Context(), request.Header.Get(trace.Header))
	request = request.WithContext(ctx)
	answer, err := s.admit(o, w, request)
	// A large answer needs its share of memory while it is sent. That to a POST is never withheld, since the work is done.
	share := shareOf(int64(len(answer.body)))
	if share > 0 && request.Method != http.MethodPost {
		if s.limits.answers.TryAcquire(share) {
			defer s.limits.answers.Release(share)
			// The server lifts the deadline after this answer.
			_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(bodyTimeout))
		} else {
			answer = busy()
		}
	}
	status := s.write(w, request, answer, err)
	s.durations.WithLabelValues(o.ID, strconv.Itoa(status)).Observe(time.Since(started).Seconds())
}

// admit checks the caller, reads the query and the body, and then runs the operation.
func (s *server) admit(o *operation, w http.ResponseWriter, request *http.Request) (reply, error) {
	caller, err := s.tokens.Check(request)
	switch {
	case errors.Is(err, auth.ErrRefused):
		return problem(http.StatusUnauthorized, err.Error()), nil
	case err != nil:
		return reply{}, err
	case !s.limits.allow(caller):
		return problem(http.StatusTooManyRequests, fmt.Sprintf("over %d requests a second; slow down", s.limits.perSecond)), nil
	case !caller.Has(o.scopes()...):
		return reply{}, fault.Forbidden.Errorf("the token needs one of the scopes %v", o.scopes())
	case !caller.Tenant.IsZero() && !o.Tenants:
		return reply{}, fault.Forbidden.Errorf("a tenant's token reads only that tenant's own data")
	}
	c := &call{ledger: s.ledger, request: request, caller: caller}
	c.query, err = queryOf(o, request)
	if err != nil {
		return problem(http.StatusBadRequest, err.Error()), nil
	}
	mostMiB := cmp.Or(o.MaxBody, 1)
	mostBytes := mostMiB << 20
	size := min(request.ContentLength, mostBytes)
	if size < 0 { // the request does not say
		size = mostBytes
	}
	leave, admitted := enter(request.Context(), s.limits.laneOf(o).bodies, shareOf(size))
	if !admitted {
		return busy(), nil
	}
	defer leave()
	c.body, err = readBody(w, request, mostBytes)
	if err != nil {
		return bodyProblem(err, mostMiB), nil
	}
	return s.run(o, c)
}

func bodyProblem(err error, mostMiB int64) reply {
	if _, over := errors.AsType[*http.MaxBytesError](err); over {
		return problem(http.StatusRequestEntityTooLarge, fmt.Sprintf("the body is over %d MiB", mostMiB))
	}
	return problem(http.StatusBadRequest, "the body did not arrive whole: "+err.Error())
}

func readBody(w http.ResponseWriter, request *http.Request, limit int64) ([]byte, error) {
	// A body that is too large is refused unread only if the caller waits to be
	// asked for it. One that is already sending may never see so early an answer.
	if request.ContentLength > limit && request.Header.Get("Expect") != "" {
		return nil, &http.MaxBytesError{Limit: limit}
	}
	if request.Method != http.MethodPost {
		return nil, nil
	}
	control := http.NewResponseController(w)
	if err := control.SetReadDeadline(time.Now().Add(bodyTimeout)); err != nil {
		return nil, err
	}
	body, err := io.ReadAll(http.MaxBytesReader(w, request.Body, limit))
	if err != nil {
		return nil, err
	}
	return body, control.SetReadDeadline(time.Time{})
}

// run waits for the operation's turn, and calls its handler with a time limit.
func (s *server) run(o *operation, c *call) (reply, error) {
	leave, admitted := enter(c.request.Context(), s.limits.laneOf(o).turns, 1)
	if !admitted {
		return busy(), nil
	}
	defer leave()
	ctx := c.request.Context()
	key := c.request.Header.Get(idempotencyHeader)
	writes := o.takes(idempotencyHeader)
	if writes {
		// A write goes on if its caller leaves, so that a retry finds its answer.
		ctx = context.WithoutCancel(ctx)
		defer s.Announce()
	}
	ctx, cancel := context.WithTimeout(ctx, s.Timeout()*9/10)
	defer cancel()
	serve := o.serve
	if writes && key != "" {
		serve = once(strings.Trim(key, `"`), serve)
	}
	answer, err := serve(ctx, c)
	if err != nil && ctx.Err() != nil {
		return problem(http.StatusGatewayTimeout, "it took too long; ask for less at a time, or use cdrctl"), nil
	}
	return answer, err
}
