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
	// Timeout is how long a call of [Post] may take.
	Timeout = 10 * time.Second
	// MaxAnswer is the most bytes that an answer to [Post] may have.
	MaxAnswer = 64 << 10
)

// postClient talks only to the address that was set: no proxy, and no redirect.
var postClient = &http.Client{
	Timeout:       Timeout,
	Transport:     &http.Transport{IdleConnTimeout: time.Minute, MaxResponseHeaderBytes: MaxAnswer},
	CheckRedirect: NoRedirect,
}

// Post posts body, and returns the answer whatever its status.
func Post(ctx context.Context, url, contentType string, body []byte) (status int, answer []byte, err error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, url, bytes.NewReader(body))
	if err != nil {
		return 0, nil, err
	}
	request.Header.Set("Content-Type", contentType)
	response, err := postClient.Do(request)
	if err != nil {
		return 0, nil, err
	}
	defer func() { _ = response.Body.Close() }()
	answer, err = io.ReadAll(io.LimitReader(response.Body, MaxAnswer+1))
	if err != nil {
		return 0, nil, fmt.Errorf("read the answer: %w", err)
	}
	if len(answer) > MaxAnswer {
		return 0, nil, fmt.Errorf("the answer has more than %d bytes", MaxAnswer)
	}
	return response.StatusCode, answer, nil
}
