package main

import (
	"cmp"
	"encoding/json"
	"io"
	"mime"
	"net/http"
	"strconv"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
)

// reply is an answer. Its body is JSON, unless it says otherwise.
type reply struct {
	status      int
	body        []byte
	contentType string
	fileName    string // if it is to be saved
	// stream, if set, takes the place of body, and has size bytes.
	stream io.ReadCloser
	size   int64
	// replayed is set if it was first given to an earlier request.
	replayed bool
}

// withStatus answers with value as JSON. If err is set it returns that instead.
func withStatus[T any](status int, value T, err error) (reply, error) {
	if err != nil {
		return reply{}, err
	}
	body, err := json.Marshal(value)
	return reply{status: status, body: append(body, '\n')}, err
}

// ok is [withStatus] for 200. It takes the two results of a call as they are: ok(c.DB.Job(ctx, id)).
func ok[T any](value T, err error) (reply, error) { return withStatus(http.StatusOK, value, err) }

// problem returns an RFC 9457 document.
func problem(status int, detail string) reply {
	details := struct {
		Type   string `json:"type"`
		Title  string `json:"title"`
		Status int    `json:"status"`
		Detail string `json:"detail"`
	}{"about:blank", http.StatusText(status), status, detail}
	answer, _ := withStatus(status, details, nil) // strings and numbers always encode
	return answer
}

var faultStatuses = map[fault.Kind]int{
	fault.Invalid:   http.StatusUnprocessableEntity,
	fault.NotFound:  http.StatusNotFound,
	fault.Conflict:  http.StatusConflict,
	fault.Forbidden: http.StatusForbidden,
}

// write sends the answer or, with an error, a problem. It returns the status.
func (s *server) write(w http.ResponseWriter, request *http.Request, answer reply, err error) int {
	if status, isFault := faultStatuses[fault.KindOf(err)]; isFault {
		answer = problem(status, err.Error())
	} else if err != nil {
		s.Log.ErrorContext(request.Context(), "a request failed", "route", request.Pattern, "error", err)
		answer = problem(http.StatusServiceUnavailable, "failed for now; try again")
	}
	header := w.Header()
	if answer.status >= http.StatusBadRequest {
		answer.contentType = "application/problem+json"
	}
	header.Set("Content-Type", cmp.Or(answer.contentType, "application/json"))
	header.Set("Content-Length", strconv.FormatInt(answer.size+int64(len(answer.body)), 10))
	header.Set("Cache-Control", "no-store")
	header.Set("X-Content-Type-Options", "nosniff")
	switch answer.status {
	case http.StatusUnauthorized:
		header.Set("WWW-Authenticate", "Bearer")
	case http.StatusTooManyRequests, http.StatusServiceUnavailable:
		header.Set("Retry-After", "1")
	}
	if answer.fileName != "" {
		header.Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": answer.fileName}))
	}
	if answer.replayed {
		header.Set("Idempotent-Replayed", "true")
	}
	// A failed write is not reported: the caller sees that it got less than the Content-Length.
	w.WriteHeader(answer.status)
	_, _ = w.Write(answer.body)
	if answer.stream != nil {
		_, _ = io.Copy(w, answer.stream)
		_ = answer.stream.Close()
	}
	return answer.status
}
