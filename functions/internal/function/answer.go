package function

import (
	"errors"
	"io"
	"net/http"
)

// Answer is what a request is answered with.
type Answer struct {
	Status int
	// Reply is the body of a success. Only a callback may have one: Knative's broker would take it for a broken event.
	Reply string
	// Err says what is wrong, if Status is 400 or more. The caller is shown it only below 500.
	Err error
}

// Failed returns the answer to a request that could not be read or kept.
func Failed(err error) Answer {
	status := http.StatusServiceUnavailable
	switch {
	case errors.Is(err, errTooLarge), errors.Is(err, errTooMany):
		status = http.StatusRequestEntityTooLarge
	case errors.Is(err, ErrEncoding):
		status = http.StatusUnsupportedMediaType
	case errors.Is(err, ErrNotGzip):
		status = http.StatusBadRequest
	case errors.Is(err, errBusy):
		status = http.StatusTooManyRequests
	}
	return Answer{Status: status, Err: err}
}

// AddHeader adds a header to the answer that the request will get.
func (r *Request) AddHeader(name, value string) { r.writer.Header().Add(name, value) }

func (a Answer) write(w http.ResponseWriter) {
	switch a.Status {
	case http.StatusTooManyRequests, http.StatusServiceUnavailable:
		w.Header().Set("Retry-After", "5")
	case http.StatusUnauthorized:
		w.Header().Add("WWW-Authenticate", "Bearer")
	}
	switch {
	case a.Status >= http.StatusInternalServerError:
		// Anyone may call a function, so its troubles are for the log alone.
		http.Error(w, "failed for now; try again", a.Status)
	case a.Status >= http.StatusBadRequest:
		http.Error(w, a.Err.Error(), a.Status)
	default:
		w.WriteHeader(a.Status)
		_, _ = io.WriteString(w, a.Reply) // it fails only if the caller has left
	}
}
