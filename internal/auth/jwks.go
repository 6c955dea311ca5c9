package auth

import (
	"context"
	"net/http"
	"time"

	"github.com/MicahParks/keyfunc/v3"
	"golang.org/x/time/rate"
)

// FetchKeys returns the keys at url, which it fetches again every five minutes until ctx ends.
// A token with an unknown key id makes it look sooner, but at most every ten seconds.
func FetchKeys(ctx context.Context, url string, client *http.Client) (keyfunc.Keyfunc, error) {
	return keyfunc.NewDefaultOverrideCtx(ctx, []string{url}, keyfunc.Override{
		Client: client, HTTPTimeout: 5 * time.Second, NoErrorReturnFirstHTTPReq: new(false),
		RefreshInterval: 5 * time.Minute, RefreshUnknownKID: rate.NewLimiter(rate.Every(10*time.Second), 1), RateLimitWaitMax: 5 * time.Second,
	})
}
