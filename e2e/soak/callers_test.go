//go:build linux

package soak

import (
	"io"
	"math/rand/v2"
	"net/http"
	"runtime"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
	"github.com/ghasi-sms/cdr-mediation/internal/program/catalog"
)

const retryWait = 100 * time.Millisecond

// caller does its jobs in order, beside the faults.
type caller struct {
	jobs chan func()
	left atomic.Int64
}

func (d *deployment) newCaller() *caller {
	c := &caller{jobs: make(chan func(), 10_000)}
	d.background.Go(func() {
		for {
			select {
			case job := <-c.jobs:
				job()
				c.left.Add(-1)
			case <-d.t.Context().Done():
				return
			}
		}
	})
	return c
}

func (c *caller) add(job func()) {
	c.left.Add(1)
	c.jobs <- job
}

func (c *caller) idle() bool { return c.left.Load() == 0 }

// pause waits before another try, or ends the caller if the test has ended.
func (d *deployment) pause() {
	select {
	case <-time.After(retryWait):
	case <-d.t.Context().Done():
		runtime.Goexit()
	}
}

// call returns 0 if there was no answer. Headers are given as name and value in turn.
func (p *instance) call(method, path, body string, headers ...string) (status int, answer []byte) {
	url := p.url.Load()
	if url == nil {
		return 0, nil
	}
	request := Must(http.NewRequestWithContext(p.t.Context(), method, *url+path, strings.NewReader(body)))(p.t)
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	response, err := Client.Do(request)
	if err != nil {
		return 0, nil
	}
	defer func() { _ = response.Body.Close() }()
	if answer, err = io.ReadAll(response.Body); err != nil {
		return 0, nil
	}
	return response.StatusCode, answer
}

// tick is sent once, like a platform's. It is lost if the instance is down.
func (p *instance) tick() {
	p.ticks.Add(1)
	p.background.Go(func() {
		defer p.ticks.Add(-1)
		p.call(http.MethodPost, "/", "")
	})
}

// insist calls either instance until one gives an answer that is not "try again".
func (d *deployment) insist(f catalog.Function, method, path, body string, headers ...string) (status int, answer []byte) {
	for ; ; d.pause() {
		status, answer = d.instancesOf(f)[rand.IntN(2)].call(method, path, body, headers...)
		if status != 0 && status != http.StatusServiceUnavailable && status != http.StatusTooManyRequests {
			return status, answer
		}
	}
}

// publish returns once NATS has acknowledged those of the inputs that go by it.
func (d *deployment) publish(js jetstream.JetStream, inputs []input) {
	for _, in := range inputs {
		subject := map[bool]string{true: "sms.message.submitted", false: "sms.dlr.inbound"}[in.submission]
		for ; !in.byHTTP; d.pause() {
			if _, err := js.Publish(d.t.Context(), subject, []byte(in.text)); err == nil {
				break
			}
		}
	}
}

// post returns once project-dlr has accepted those of the inputs that go by HTTP.
func (d *deployment) post(inputs []input) {
	bodies := map[string]string{}
	for _, in := range inputs {
		if in.byHTTP {
			bodies[map[bool]string{true: "/messages", false: "/"}[in.submission]] += in.text + "\n"
		}
	}
	for path, body := range bodies {
		if status, answer := d.insist(catalog.ProjectDLR, http.MethodPost, path, body, "Authorization", "Bearer "+d.clerkToken); status != http.StatusNoContent {
			d.t.Errorf("POST %s: %d %s", path, status, answer)
		}
	}
}
