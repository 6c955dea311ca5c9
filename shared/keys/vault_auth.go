package keys

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"path"
	"strings"
	"time"

	"github.com/hashicorp/vault/api"
	"golang.org/x/sync/semaphore"

	"github.com/ghasi-sms/cdr-mediation/internal/base/safefile"
)

const (
	serviceAccountToken = "/var/run/secrets/kubernetes.io/serviceaccount/token"

	lookupPath = "auth/token/lookup-self"
	renewPath  = "auth/token/renew-self"

	minRenewalWait = 250 * time.Millisecond
	maxRenewalWait = 30 * time.Second // between failed attempts
)

// vaultAuth keeps a live token in its client.
type vaultAuth struct {
	cfg       VaultConfig
	client    *api.Client
	anonymous *api.Client // for logging in, which a dead token must not spoil

	loggingIn *semaphore.Weighted // one login at a time
	stop      func()              // ends the renewals and waits for that
}

func startVaultAuth(ctx context.Context, cfg VaultConfig, httpClient *http.Client) (*vaultAuth, error) {
	a := &vaultAuth{cfg: cfg, loggingIn: semaphore.NewWeighted(1), stop: func() {}}
	var err error
	a.client, err = cfg.client(httpClient)
	if err != nil {
		return nil, err
	}
	a.anonymous, err = cfg.client(httpClient)
	if err != nil {
		return nil, err
	}
	life, err := a.begin(ctx)
	if err != nil || life == 0 {
		return a, err
	}
	background, cancel := context.WithCancel(context.WithoutCancel(ctx))
	done := make(chan struct{})
	a.stop = func() {
		cancel()
		<-done
	}
	go func() {
		defer close(done)
		a.keepAlive(background, life)
	}()
	return a, nil
}

func (a *vaultAuth) canLogIn() bool { return a.cfg.KubernetesRole != "" }

// begin gets the first token, and returns its life, or zero if there is nothing to renew.
func (a *vaultAuth) begin(ctx context.Context) (time.Duration, error) {
	if a.canLogIn() {
		return a.logIn(ctx, "")
	}
	a.client.SetToken(strings.TrimSpace(a.cfg.Token))
	answer, err := ask(ctx, a.client, lookupPath, nil)
	if err != nil || !answer.Data.Renewable {
		return 0, err
	}
	return a.renew(ctx)
}

// logIn replaces the stale token, and returns the new one's life. If another
// caller has replaced it already, it does nothing and returns zero.
func (a *vaultAuth) logIn(ctx context.Context, stale string) (time.Duration, error) {
	if err := a.loggingIn.Acquire(ctx, 1); err != nil {
		return 0, err
	}
	defer a.loggingIn.Release(1)
	if a.client.Token() != stale {
		return 0, nil
	}
	// Read each time: Kubernetes replaces the file.
	tokenFile := cmp.Or(a.cfg.KubernetesTokenFile, serviceAccountToken)
	jwt, err := safefile.ReadWhole(tokenFile, maxSecretFile)
	if err != nil {
		return 0, err
	}
	route := path.Join("auth", cmp.Or(a.cfg.KubernetesMount, "kubernetes"), "login")
	login := &vaultRequest{Role: a.cfg.KubernetesRole, JWT: strings.TrimSpace(string(jwt))}
	answer, err := ask(ctx, a.anonymous, route, login)
	if err != nil {
		return 0, err
	}
	if answer.Auth.Token == "" {
		return 0, fmt.Errorf("%s: the answer holds no token", route)
	}
	a.client.SetToken(answer.Auth.Token)
	return answer.life(), nil
}

func (a *vaultAuth) renew(ctx context.Context) (time.Duration, error) {
	answer, err := ask(ctx, a.client, renewPath, &vaultRequest{})
	if err != nil {
		return 0, err
	}
	return answer.life(), nil
}

func (a *vaultAnswer) life() time.Duration { return time.Duration(a.Auth.Seconds) * time.Second }

// keepAlive renews the token when half its life is over. It reports nothing:
// if the token does end, the next call logs in or says why it cannot.
func (a *vaultAuth) keepAlive(ctx context.Context, fullLife time.Duration) {
	wait := fullLife / 2
	retry := minRenewalWait // the wait after the next failure
	for {
		select {
		case <-ctx.Done():
			return
		case <-time.After(max(wait, minRenewalWait)):
		}
		token := a.client.Token()
		life, err := a.renew(ctx)
		if a.canLogIn() && life < fullLife { // not renewed, or near its greatest age
			life, err = a.logIn(ctx, token)
			if life > 0 {
				fullLife = life
			}
		}
		if err != nil {
			wait = retry
			retry = min(2*retry, maxRenewalWait)
		} else {
			wait = life / 2
			retry = minRenewalWait
		}
	}
}

// ask makes a request with the current token. If that token has ended unnoticed,
// as it does while a process is frozen, ask logs in again and repeats the request.
func (a *vaultAuth) ask(ctx context.Context, path string, request *vaultRequest) (*vaultAnswer, error) {
	token := a.client.Token()
	answer, err := ask(ctx, a.client, path, request)
	if !hasStatus(err, http.StatusForbidden) {
		return answer, err
	}
	// Vault answers 403 both to a dead token and to one whose policy is too narrow.
	// Only a live token can look itself up.
	_, lookupErr := ask(ctx, a.client, lookupPath, nil)
	switch {
	case a.client.Token() != token: // replaced meanwhile
	case lookupErr == nil:
		return nil, fmt.Errorf("%w; check the token's policy", err)
	case !hasStatus(lookupErr, http.StatusForbidden):
		return nil, errors.Join(err, lookupErr)
	case !a.canLogIn():
		return nil, fmt.Errorf("%w; the token has ended: start again with a new one", err)
	default:
		if _, err := a.logIn(ctx, token); err != nil {
			return nil, fmt.Errorf("log in to Vault again: %w", err)
		}
	}
	return ask(ctx, a.client, path, request)
}
