package regulator

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"

	"github.com/ghasi-sms/cdr-mediation/internal/base/safehttp"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// HTTPSConfig says how to reach the regulator over mutual TLS.
type HTTPSConfig struct {
	URL         string          // of the folder that files are put in
	Certificate tls.Certificate // ours
	Roots       *x509.CertPool  // by default the system's
}

// HTTPS sends files by the protocol of docs/exports.md. It is safe for concurrent use.
type HTTPS struct {
	folder *url.URL
	client *http.Client
}

// NewHTTPS returns a client. It makes no request.
func NewHTTPS(cfg HTTPSConfig) (*HTTPS, error) {
	folder, err := url.Parse(cfg.URL)
	if err != nil || folder.Scheme != "https" || folder.Host == "" || cfg.Certificate.PrivateKey == nil {
		return nil, errors.New("HTTPS needs an https:// URL and a client certificate")
	}
	transport := safehttp.Transport(stallTimeout)
	transport.TLSClientConfig = &tls.Config{
		Certificates: []tls.Certificate{cfg.Certificate},
		RootCAs:      cfg.Roots,
		MinVersion:   tls.VersionTLS12,
	}
	// A redirect would send phone numbers to a place that no one has set.
	client := &http.Client{Transport: transport, CheckRedirect: safehttp.NoRedirect}
	return &HTTPS{folder: folder, client: client}, nil
}

func (h *HTTPS) urlOf(name string) string { return h.folder.JoinPath(url.PathEscape(name)).String() }

// Put delivers content as the file name. It succeeds only if the regulator says
// that it holds a file of that hash, and can be repeated.
func (h *HTTPS) Put(ctx context.Context, name string, sha256 [32]byte, size int64, content io.Reader) error {
	if err := h.put(ctx, name, sha256, size, content); err != nil {
		return fmt.Errorf("send %.80s by HTTPS: %w", name, err)
	}
	return nil
}

func (h *HTTPS) put(ctx context.Context, name string, want cdr.Hash, size int64, content io.Reader) error {
	if err := checkName(name); err != nil {
		return err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPut, h.urlOf(name), io.NopCloser(content))
	if err != nil {
		return err
	}
	request.ContentLength = size
	request.Header.Set("Content-Type", "application/octet-stream")
	request.Header.Set("Content-Digest", "sha-256=:"+base64.StdEncoding.EncodeToString(want[:])+":")
	response, err := h.client.Do(request)
	if err != nil {
		return err
	}
	defer func() { _ = response.Body.Close() }() // the answer alone decides
	if response.StatusCode != http.StatusOK && response.StatusCode != http.StatusCreated {
		return statusError(response)
	}
	var answer struct {
		SHA256 cdr.Hash `json:"fileSha256"`
	}
	err = json.NewDecoder(io.LimitReader(response.Body, MaxAnswerSize)).Decode(&answer)
	if err != nil || answer.SHA256 != want {
		return errors.New("the regulator's answer does not give the file's hash as fileSha256")
	}
	return nil
}
