package rig

import (
	"bytes"
	"io"
	"net/http"
	"testing"
	"time"
)

// Client keeps no connection, so a stopped program is noticed at once.
var Client = &http.Client{Transport: &http.Transport{DisableKeepAlives: true}, Timeout: 2 * time.Minute}

// Call sends a request, with headers given as name and value in turn, and returns the answer's status and body.
// If there was no answer, it returns 0 and the error's text.
func Call(t testing.TB, method, url, body string, headers ...string) (status int, answer string) {
	t.Helper()
	request := Must(http.NewRequest(method, url, bytes.NewBufferString(body)))(t)
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	response, err := Client.Do(request)
	if err != nil {
		return 0, err.Error()
	}
	defer func() { _ = response.Body.Close() }()
	return response.StatusCode, string(Must(io.ReadAll(response.Body))(t))
}

// Get returns the status, or 0 if there was no answer.
func Get(t testing.TB, url string) int {
	t.Helper()
	status, _ := Call(t, http.MethodGet, url, "")
	return status
}

// Post fails the test unless it gets the wanted status, with no body if that is a success.
func Post(t testing.TB, want int, url, body string, headers ...string) {
	t.Helper()
	status, answer := Call(t, http.MethodPost, url, body, headers...)
	if status != want || status < 300 && answer != "" {
		t.Errorf("POST %.80q %v: %d %q, want %d", body, headers, status, answer, want)
	}
}
