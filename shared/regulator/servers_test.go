package regulator_test

import (
	"bytes"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/httpstest"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/sshdtest"
	"github.com/ghasi-sms/cdr-mediation/shared/regulator"
)

// putsOnce checks that a file can be sent twice, and that nothing else can take its name.
func putsOnce(t *testing.T, folder string, put func(hash [32]byte, content []byte) error) {
	t.Helper()
	file, other := newFile(300_000), newFile(10)
	expect.Error(t, put(file.hash, other.content), name)
	expect.NoError(t, put(file.hash, file.content))
	expect.NoError(t, put(file.hash, file.content))
	expect.Error(t, put(other.hash, other.content), name)
	arrived, err := os.ReadFile(filepath.Join(folder, name))
	if all, _ := os.ReadDir(folder); err != nil || !bytes.Equal(arrived, file.content) || len(all) != 1 {
		t.Errorf("the regulator has %v, with %d bytes (%v)", all, len(arrived), err)
	}
}

func TestOpenSSH(t *testing.T) {
	server := sshdtest.Start(t)
	expect.NoError(t, os.WriteFile(filepath.Join(server.Folder(), partName), []byte("left by a try that died"), 0o600))
	link := dial(t, server.Config())
	putsOnce(t, server.Folder(), func(hash [32]byte, content []byte) error {
		return link.Put(t.Context(), name, hash, bytes.NewReader(content))
	})

	impostor := server.Config()
	impostor.HostKey = impostor.Key.PublicKey()
	_, err := regulator.DialSFTP(t.Context(), impostor)
	expect.Error(t, err, "not the pinned")
}

func putter(t *testing.T, cfg regulator.HTTPSConfig) func([32]byte, []byte) error {
	client, err := regulator.NewHTTPS(cfg)
	expect.NoError(t, err)
	return func(hash [32]byte, content []byte) error {
		return client.Put(t.Context(), name, hash, int64(len(content)), bytes.NewReader(content))
	}
}

func TestHTTPS(t *testing.T) {
	server, file := httpstest.Start(t), newFile(10)
	stranger, distrusting := server.Config(), server.Config()
	stranger.Certificate, distrusting.Roots = httpstest.Start(t).Config().Certificate, nil
	expect.Error(t, putter(t, stranger)(file.hash, file.content), name)
	expect.Error(t, putter(t, distrusting)(file.hash, file.content), "certificate")
	putsOnce(t, server.Folder(), putter(t, server.Config()))

	stranger.URL = "http://127.0.0.1/drop"
	_, err := regulator.NewHTTPS(stranger)
	expect.Error(t, err, "https://")
}

func TestHTTPSTrustsOnlyTheRightHash(t *testing.T) {
	file := newFile(10)
	for want, handler := range map[string]http.HandlerFunc{
		"fileSha256":  func(w http.ResponseWriter, _ *http.Request) { _, _ = fmt.Fprintf(w, `{"fileSha256":"%064x"}`, 1) },
		"answer does": func(http.ResponseWriter, *http.Request) {},
		"302":         func(w http.ResponseWriter, r *http.Request) { http.Redirect(w, r, "/elsewhere", http.StatusFound) },
	} {
		expect.Error(t, putter(t, httpstest.Serve(t, handler))(file.hash, file.content), want)
	}
}
