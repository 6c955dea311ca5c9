package auth

import (
	"cmp"
	"context"
	"net/http"
	"time"

	"github.com/MicahParks/keyfunc/v3"
	"golang.org/x/time/rate"
)

const maxJWKSSize = 1 << 20

// bounded fails an answer that is larger than any set of keys.
type bounded struct{ http.RoundTripper }

func (b bounded) RoundTrip(request *http.Request) (*http.Response, error) {
	response, err := b.RoundTripper.RoundTrip(request)
	if err == nil {
		response.Body = http.MaxBytesReader(nil, response.Body, maxJWKSSize)
	}
	return response, err
}

// FetchKeys returns the keys at url, which it fetches again every five minutes until ctx ends.
// A token with an unknown key id makes it look sooner, but at most every ten seconds.
func FetchKeys(ctx context.Context, url string, client *http.Client) (keyfunc.Keyfunc, error) {
	limited := *client
	limited.Transport = bounded{cmp.Or(client.Transport, http.DefaultTransport)}
	return keyfunc.NewDefaultOverrideCtx(ctx, []string{url}, keyfunc.Override{
		Client:                    &limited,
		HTTPTimeout:               5 * time.Second,
		NoErrorReturnFirstHTTPReq: new(false),
		RefreshInterval:           5 * time.Minute,
		RefreshUnknownKID:         rate.NewLimiter(rate.Every(10*time.Second), 1),
		RateLimitWaitMax:          5 * time.Second,
	})
}
