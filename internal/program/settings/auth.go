package settings

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"

	"github.com/MicahParks/keyfunc/v3"

	"github.com/ghasi-sms/cdr-mediation/internal/base/safehttp"
	"github.com/ghasi-sms/cdr-mediation/internal/program/auth"
)

// Tokens returns the checker of JWTs. With no keys set, it refuses all.
func (e *Env) Tokens(ctx context.Context) (checker auth.Checker) {
	url := e.URL(JWKSURL, "https", "http")
	text := e.Get(JWKS)
	if url == nil && text == "" {
		return checker
	}
	checker.Issuer = e.Require(JWTIssuer, "the iss of the tokens to accept")
	checker.Audience = cmp.Or(e.Get(jwtAudience), auth.DefaultAudience)
	checker.TenantClaim = e.Get(jwtTenantClaim)
	if url == nil {
		keys, err := keyfunc.NewJWKSetJSON([]byte(text))
		if err != nil {
			e.Fail(JWKS, fmt.Errorf("must be a JWK Set; to name a file, set %s_FILE", JWKS))
		}
		checker.Keys = func(context.Context) (keyfunc.Keyfunc, error) { return keys, nil }
		return checker
	}
	if text != "" {
		e.Fail(JWKS, fmt.Errorf("%s is set too; keep one", JWKSURL))
	}
	onLoopback := url.Hostname() == "localhost" || net.ParseIP(url.Hostname()).IsLoopback()
	if url.Scheme == "http" && !onLoopback {
		e.Fail(JWKSURL, errors.New("must be https://, unless it is on loopback: whoever answers it can issue tokens"))
	}
	client := &http.Client{
		Transport:     &http.Transport{TLSClientConfig: &tls.Config{RootCAs: e.authorities(jwksCA), MinVersion: tls.VersionTLS12}},
		CheckRedirect: safehttp.NoRedirect,
	}
	checker.Keys = Once(func(context.Context) (keyfunc.Keyfunc, error) {
		refreshing, stop := context.WithCancel(ctx)
		keys, err := auth.FetchKeys(refreshing, url.String(), client)
		if err != nil {
			stop()
			return nil, err
		}
		e.onClose(stop)
		return keys, nil
	})
	return checker
}

// ServerTLS returns how a function serves HTTPS, or nil if it serves HTTP. With
// ClientCAs it checks a client's certificate, but leaves it to the routes to demand one.
func (e *Env) ServerTLS() *tls.Config {
	clients := e.authorities(TLSClientCA)
	if e.Get(tlsCertificate) == "" && clients == nil {
		return nil
	}
	certificatePEM := e.Require(tlsCertificate, "the server's certificate in PEM")
	keyPEM := e.Require(tlsKey, "its private key in PEM")
	certificate, err := tls.X509KeyPair([]byte(certificatePEM), []byte(keyPEM))
	e.Fail(tlsCertificate, err)
	config := &tls.Config{Certificates: []tls.Certificate{certificate}, ClientCAs: clients, MinVersion: tls.VersionTLS12}
	if clients != nil {
		config.ClientAuth = tls.VerifyClientCertIfGiven
	}
	return config
}
