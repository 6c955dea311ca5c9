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

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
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
	expect.NoError(t, folder.Generate())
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
	expect.NoError(t, os.WriteFile(in(folder, transitFile), pemOf("CDR TRANSIT KEY", "0123456789abcdef0123456789abcdef"), 0o600))
	transit := expect.Must(folder.Transit())(t)
	if got := fmt.Sprintf("%x", expect.Must(transit.HMAC(t.Context(), "fingerprint"))(t)); got != salt {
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
		seen[i] = fmt.Sprintf("%s %x %x", expect.Must(folder.Signer(keys.RollupSigner))(t).Fingerprint(),
			expect.Must(folder.PublicKey(keys.ExportSigner))(t), expect.Must(expect.Must(folder.Transit())(t).HMAC(t.Context(), "tenant"))(t))
	})
	for _, view := range seen {
		if view != seen[0] {
			t.Errorf("one saw %s, another %s", seen[0], view)
		}
	}
	files := expect.Must(os.ReadDir(in(folder, "private")))(t)
	if len(files) != 4 {
		t.Errorf("private/ holds %v, want four keys", files)
	}
	for _, file := range files {
		if mode := expect.Must(file.Info())(t).Mode(); mode != 0o600 {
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
		whole := expect.Must(os.ReadFile(path))(t)
		for _, damaged := range [][]byte{nil, whole[:len(whole)/2], pemOf(file.kind, "short"), pemOf("CERTIFICATE", string(dataKey))} {
			expect.NoError(t, os.WriteFile(path, damaged, 0o600))
			expect.Error(t, file.read(folder), path)
			expect.Error(t, file.read(folder), "restore it from a backup")
		}
		expect.NoError(t, os.Remove(path))
		if err := file.read(folder); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("without %s: %v", file.name, err)
		}
	}
}

func TestGenerateMendsAPublicKeyButNeverAPrivateOne(t *testing.T) {
	folder := generated(t)
	public := expect.Must(folder.PublicKey(keys.RollupSigner))(t)
	expect.NoError(t, os.Remove(in(folder, publicFile)))
	expect.NoError(t, folder.Generate())
	if !public.Equal(expect.Must(folder.PublicKey(keys.RollupSigner))(t)) {
		t.Error("the public key changed")
	}

	expect.NoError(t, os.Remove(in(folder, privateFile)))
	expect.Error(t, folder.Generate(), "restore it from a backup")
	expect.Error(t, errOf(folder.Signer(keys.RollupSigner)), "does not exist")
}

func TestRacingRotationsLoseNoKey(t *testing.T) {
	ctx, folder := t.Context(), generated(t)
	var wrapped [8]string
	together(len(wrapped), func(i int) {
		transit := expect.Must(folder.Transit())(t)
		expect.Must(transit.Rotate(ctx, nil))(t)
		wrapped[i] = expect.Must(transit.Wrap(ctx, "AWCC", dataKey))(t)
	})
	for _, text := range wrapped {
		if key, err := expect.Must(folder.Transit())(t).Unwrap(ctx, "AWCC", text); !bytes.Equal(key, dataKey) {
			t.Errorf("%s: unwrapped %q, error %v", text, key, err)
		}
	}
}

func TestLostVersionsOfTheTransitKeyAreNamedAndNotMadeAgain(t *testing.T) {
	ctx, folder := t.Context(), generated(t)
	transit := expect.Must(folder.Transit())(t)
	expect.Must(transit.Rotate(ctx, nil))(t)
	wrapped := expect.Must(transit.Wrap(ctx, "AWCC", dataKey))(t)
	expect.Must(transit.Rotate(ctx, nil))(t)

	expect.NoError(t, os.Remove(in(folder, "private/cdr-transit-v2.pem")))
	if version := expect.Must(transit.Rotate(ctx, nil))(t); version != 4 {
		t.Errorf("rotated to version %d, want 4", version)
	}
	expect.Error(t, errOf(transit.Unwrap(ctx, "AWCC", wrapped)), "cdr-transit-v2.pem")
	expect.NoError(t, os.WriteFile(in(folder, "private/cdr-transit-v4.pem"), nil, 0o600))
	expect.Error(t, errOf(transit.Wrap(ctx, "AWCC", dataKey)), "cdr-transit-v4.pem")
	expect.NoError(t, os.Remove(in(folder, transitFile)))
	expect.Error(t, folder.Generate(), transitFile)
}

func TestPublicKeysOfARole(t *testing.T) {
	folder := generated(t)
	want := []ed25519.PublicKey{expect.Must(folder.PublicKey(keys.LogSigner))(t)}
	for _, id := range []cdr.KeyID{"cdr-log-signer-v2", "cdr-log-signer-v10"} {
		expect.NoError(t, folder.GenerateSigner(id))
		want = append(want, expect.Must(folder.PublicKey(id))(t))
	}
	if got := expect.Must(folder.PublicKeys(keys.Next(keys.LogSigner)))(t); !reflect.DeepEqual(got, want) {
		t.Errorf("got %x, want %x", got, want)
	}
	for _, empty := range []keys.Folder{keys.Folder(t.TempDir()), folder + "/absent"} {
		if got, err := empty.PublicKeys(keys.LogSigner); len(got) > 0 || err != nil {
			t.Errorf("%s has %x, error %v", empty, got, err)
		}
	}
	expect.NoError(t, os.WriteFile(in(folder, "cdr-log-signer-v2.pub.pem"), nil, 0o600))
	expect.Error(t, errOf(folder.PublicKeys(keys.LogSigner)), "cdr-log-signer-v2.pub.pem")
}

func TestABadNameWritesNoKey(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	expect.Error(t, keys.Folder(dir).GenerateSigner("../stray"), "not a key's name")
	if made := expect.Must(os.ReadDir(dir))(t); len(made) != 0 {
		t.Errorf("it made %v", made)
	}
}
