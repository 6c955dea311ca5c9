package keys_test

import (
	"bytes"
	"crypto/ed25519"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
)

func FuzzKeyFiles(f *testing.F) {
	folder := keys.Folder(f.TempDir())
	if err := folder.Generate(); err != nil {
		f.Fatal(err)
	}
	names := []string{publicFile, privateFile, transitFile}
	for _, name := range names {
		text, _ := os.ReadFile(in(folder, name))
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		for _, name := range names {
			if err := os.WriteFile(in(folder, name), text, 0o600); err != nil {
				t.Fatal(err)
			}
		}
		public, publicErr := folder.PublicKey(keys.RollupSigner)
		_, signerErr := folder.Signer(keys.RollupSigner)
		_, transitErr := folder.Transit()
		taken := 0
		for _, err := range []error{publicErr, signerErr, transitErr} {
			if err == nil {
				taken++
			} else if !strings.Contains(err.Error(), filepath.Clean(string(folder))) {
				t.Errorf("no file in %q", err)
			}
		}
		if taken > 1 || publicErr == nil && len(public) != ed25519.PublicKeySize {
			t.Errorf("read as %d kinds of key, and as %x", taken, public)
		}
	})
}

func FuzzWrappedKeysAndNames(f *testing.F) {
	folder := keys.Folder(f.TempDir())
	if err := folder.GenerateTransit(); err != nil {
		f.Fatal(err)
	}
	transit, _ := folder.Transit()
	key := bytes.Repeat([]byte{7}, 32)
	wrapped, err := transit.Wrap(f.Context(), "AWCC", key)
	if err != nil {
		f.Fatal(err)
	}
	for _, seed := range []string{wrapped, "file:v999999999:", "cdr-log-signer-v9", "a-v01"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if got, err := transit.Unwrap(t.Context(), "AWCC", text); err == nil && !bytes.Equal(got, key) || err != nil && text == wrapped {
			t.Errorf("%q unwraps to %x, %v", text, got, err)
		}
		if id := cdr.KeyID(text); !strings.HasSuffix(text, "-v999999999") && (keys.Next(id) == id || !keys.SameRole(id, keys.Next(id))) {
			t.Errorf("%q is followed by %q", id, keys.Next(id))
		}
	})
}
