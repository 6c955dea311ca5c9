package safehttp

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"
	"time"
)

const (
	// Timeout is how long a question and its answer may take.
	Timeout = 10 * time.Second
	// MaxAnswer is the most bytes that an answer may have.
	MaxAnswer = 64 << 10
)

// client talks only to the address that was set: no proxy, and no redirect.
var client = &http.Client{
	Timeout:       Timeout,
	Transport:     &http.Transport{IdleConnTimeout: time.Minute, MaxResponseHeaderBytes: MaxAnswer},
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
}

// Post posts body, and returns the answer whatever its status.
func Post(ctx context.Context, url, contentType string, body []byte) (status int, answer []byte, err error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, url, bytes.NewReader(body))
	if err != nil {
		return 0, nil, err
	}
	request.Header.Set("Content-Type", contentType)
	response, err := client.Do(request)
	if err != nil {
		return 0, nil, err
	}
	defer func() { _ = response.Body.Close() }()
	if answer, err = io.ReadAll(io.LimitReader(response.Body, MaxAnswer+1)); err != nil {
		return 0, nil, fmt.Errorf("read the answer: %w", err)
	}
	if len(answer) > MaxAnswer {
		return 0, nil, fmt.Errorf("the answer has more than %d bytes", MaxAnswer)
	}
	return response.StatusCode, answer, nil
}
