package keys_test

import (
	"bytes"
	"crypto/ed25519"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
)

const (
	transitFile = "private/cdr-transit-v1.pem"
	privateFile = "private/cdr-rollup-signer-v1.pem"
	publicFile  = "cdr-rollup-signer-v1.pub.pem"
)

func generated(t *testing.T) keys.Folder {
	t.Helper()
	folder := keys.Folder(t.TempDir())
	check(t, folder.Generate())
	return folder
}

func in(folder keys.Folder, name string) string { return filepath.Join(string(folder), name) }

func pemOf(kind, content string) []byte {
	return pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: []byte(content)})
}

// Ledgers depend on these bytes for life.
func TestFileTransitIsFrozen(t *testing.T) {
	const (
		salt    = "40c328404bf85e93b99e0566cc7089cae22e88728f2d270f267f658a96bda0f8"
		wrapped = "file:v1:QAs11wzY8GttYmJ62CGjtTUGlTSjuns8mEhQqpY6qGHOBHSDTnP83JyDaMg9XuSQ+ov10yx3AejWLBcz"
	)
	folder := generated(t)
	check(t, os.WriteFile(in(folder, transitFile), pemOf("CDR TRANSIT KEY", "0123456789abcdef0123456789abcdef"), 0o600))
	transit := must(folder.Transit())
	if got := fmt.Sprintf("%x", must(transit.HMAC(t.Context(), "fingerprint"))); got != salt {
		t.Errorf("the salt is %s, want %s", got, salt)
	}
	if got, err := transit.Unwrap(t.Context(), "AWCC", wrapped); !bytes.Equal(got, dataKey) {
		t.Errorf("unwrapped %q, error %v", got, err)
	}
}

func TestRacingGenerateAgreesOnOneSetOfKeys(t *testing.T) {
	folder := keys.Folder(filepath.Join(t.TempDir(), "new", "keys"))
	var seen [8]string
	together(len(seen), func(i int) {
		if err := folder.Generate(); err != nil {
			t.Error(err)
			return
		}
		seen[i] = fmt.Sprintf("%s %x %x", must(folder.Signer(keys.RollupSigner)).Fingerprint(),
			must(folder.PublicKey(keys.ExportSigner)), must(must(folder.Transit()).HMAC(t.Context(), "tenant")))
	})
	for _, view := range seen {
		if view != seen[0] {
			t.Errorf("one saw %s, another %s", seen[0], view)
		}
	}
	files := must(os.ReadDir(in(folder, "private")))
	if len(files) != 4 {
		t.Errorf("private/ holds %v, want four keys", files)
	}
	for _, file := range files {
		if mode := must(file.Info()).Mode(); mode != 0o600 {
			t.Errorf("%s has mode %s", file.Name(), mode)
		}
	}
}

func TestDamagedAndMissingFilesAreNamed(t *testing.T) {
	for _, file := range []struct {
		name, kind string
		read       func(keys.Folder) error
	}{
		{transitFile, "CDR TRANSIT KEY", func(f keys.Folder) error { return errOf(f.Transit()) }},
		{privateFile, "PRIVATE KEY", func(f keys.Folder) error { return errOf(f.Signer(keys.RollupSigner)) }},
		{publicFile, "PUBLIC KEY", func(f keys.Folder) error { return errOf(f.PublicKey(keys.RollupSigner)) }},
	} {
		folder := generated(t)
		path := in(folder, file.name)
		whole := must(os.ReadFile(path))
		for _, damaged := range [][]byte{nil, whole[:len(whole)/2], pemOf(file.kind, "short"), pemOf("CERTIFICATE", string(dataKey))} {
			check(t, os.WriteFile(path, damaged, 0o600))
			wantError(t, file.read(folder), path)
			wantError(t, file.read(folder), "restore it from a backup")
		}
		check(t, os.Remove(path))
		if err := file.read(folder); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("without %s: %v", file.name, err)
		}
	}
}

func TestGenerateMendsAPublicKeyButNeverAPrivateOne(t *testing.T) {
	folder := generated(t)
	public := must(folder.PublicKey(keys.RollupSigner))
	check(t, os.Remove(in(folder, publicFile)))
	check(t, folder.Generate())
	if !public.Equal(must(folder.PublicKey(keys.RollupSigner))) {
		t.Error("the public key changed")
	}

	check(t, os.Remove(in(folder, privateFile)))
	wantError(t, folder.Generate(), "restore it from a backup")
	wantError(t, errOf(folder.Signer(keys.RollupSigner)), "does not exist")
}

func TestRacingRotationsLoseNoKey(t *testing.T) {
	ctx, folder := t.Context(), generated(t)
	var wrapped [8]string
	together(len(wrapped), func(i int) {
		transit := must(folder.Transit())
		must(transit.Rotate(ctx, nil))
		wrapped[i] = must(transit.Wrap(ctx, "AWCC", dataKey))
	})
	for _, text := range wrapped {
		if key, err := must(folder.Transit()).Unwrap(ctx, "AWCC", text); !bytes.Equal(key, dataKey) {
			t.Errorf("%s: unwrapped %q, error %v", text, key, err)
		}
	}
}

func TestLostVersionsOfTheTransitKeyAreNamedAndNotMadeAgain(t *testing.T) {
	ctx, folder := t.Context(), generated(t)
	transit := must(folder.Transit())
	must(transit.Rotate(ctx, nil))
	wrapped := must(transit.Wrap(ctx, "AWCC", dataKey))
	must(transit.Rotate(ctx, nil))

	check(t, os.Remove(in(folder, "private/cdr-transit-v2.pem")))
	if version := must(transit.Rotate(ctx, nil)); version != 4 {
		t.Errorf("rotated to version %d, want 4", version)
	}
	wantError(t, errOf(transit.Unwrap(ctx, "AWCC", wrapped)), "cdr-transit-v2.pem")
	check(t, os.WriteFile(in(folder, "private/cdr-transit-v4.pem"), nil, 0o600))
	wantError(t, errOf(transit.Wrap(ctx, "AWCC", dataKey)), "cdr-transit-v4.pem")
	check(t, os.Remove(in(folder, transitFile)))
	wantError(t, folder.Generate(), transitFile)
}

func TestPublicKeysOfARole(t *testing.T) {
	folder := generated(t)
	want := []ed25519.PublicKey{must(folder.PublicKey(keys.LogSigner))}
	for _, id := range []cdr.KeyID{"cdr-log-signer-v2", "cdr-log-signer-v10"} {
		check(t, folder.GenerateSigner(id))
		want = append(want, must(folder.PublicKey(id)))
	}
	if got := must(folder.PublicKeys(keys.Next(keys.LogSigner))); !reflect.DeepEqual(got, want) {
		t.Errorf("got %x, want %x", got, want)
	}
	for _, empty := range []keys.Folder{keys.Folder(t.TempDir()), folder + "/absent"} {
		if got, err := empty.PublicKeys(keys.LogSigner); len(got) > 0 || err != nil {
			t.Errorf("%s has %x, error %v", empty, got, err)
		}
	}
	check(t, os.WriteFile(in(folder, "cdr-log-signer-v2.pub.pem"), nil, 0o600))
	wantError(t, errOf(folder.PublicKeys(keys.LogSigner)), "cdr-log-signer-v2.pub.pem")
}
