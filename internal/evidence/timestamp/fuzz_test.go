package timestamp

import (
	"crypto/x509"
	"os"
	"testing"
	"time"
)

// No token but the authority's own statement verifies. testdata has one that `openssl ts` made, and its root.
func FuzzVerify(f *testing.F) {
	token, tokenErr := os.ReadFile("testdata/token.tsr")
	root, rootErr := os.ReadFile("testdata/root.pem")
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(root)
	want, err := Verify(token, message, roots)
	if err != nil {
		f.Fatal(tokenErr, rootErr, err)
	}
	f.Add(token)
	f.Fuzz(func(t *testing.T, token []byte) {
		if at, err := Verify(token, message, roots); err == nil && !at.Equal(want) {
			t.Errorf("stamped at %s", at.Format(time.RFC3339))
		}
	})
}
