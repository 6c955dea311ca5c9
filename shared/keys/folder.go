package keys

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// Folder keeps keys in files: public ones as ID.pub.pem, secret ones below private/.
type Folder string

const (
	publicKeyPEM  = "PUBLIC KEY"
	privateKeyPEM = "PRIVATE KEY"
	transitKeyPEM = "CDR TRANSIT KEY"

	publicSuffix  = ".pub.pem"
	privateSuffix = ".pem"

	transitKeyID cdr.KeyID = "cdr-transit-v1"
)

func (f Folder) publicPath(id cdr.KeyID) string {
	return filepath.Join(string(f), string(id)+publicSuffix)
}

func (f Folder) privateFolder() string { return filepath.Join(string(f), "private") }

func (f Folder) privatePath(id cdr.KeyID) string {
	return filepath.Join(f.privateFolder(), string(id)+privateSuffix)
}

// Generate makes each key that the folder lacks. Processes may do so at the same time.
func (f Folder) Generate() error {
	// Each key is tried, so that the error names every one that failed.
	errs := []error{f.GenerateTransit()}
	for _, id := range []cdr.KeyID{RollupSigner, ExportSigner, LogSigner} {
		errs = append(errs, f.GenerateSigner(id))
	}
	if err := errors.Join(errs...); err != nil {
		return fmt.Errorf("generate keys: %w", err)
	}
	return nil
}

// GenerateTransit makes the key of [Folder.Transit], unless it exists.
func (f Folder) GenerateTransit() error {
	latest, err := f.latestTransit()
	if err != nil {
		return err
	}
	if latest > firstVersion {
		// The key has been rotated, so its first version has been in use. If that is
		// missing, it must be restored: a new one would change every salt.
		_, err := f.transitSecret(firstVersion)
		return err
	}
	return f.createTransit(firstVersion)
}

func (f Folder) createTransit(version int) error {
	secret := make([]byte, transitKeySize)
	rand.Read(secret)
	return createPEM(f.privatePath(withVersion(transitKeyID, version)), transitKeyPEM, secret)
}

// GenerateSigner makes and publishes a signing key, unless it exists.
func (f Folder) GenerateSigner(id cdr.KeyID) error {
	if err := checkName(id); err != nil {
		return err
	}
	// A published key may have signed already, so no new key can take its name.
	if _, err := os.Stat(f.publicPath(id)); errors.Is(err, fs.ErrNotExist) {
		if err := f.createPrivate(id); err != nil {
			return err
		}
	}
	signer, err := f.Signer(id) // ours, or that of whoever was first
	if err != nil {
		return err
	}
	return f.Publish(signer)
}

func (f Folder) createPrivate(id cdr.KeyID) error {
	_, private, err := ed25519.GenerateKey(nil)
	if err != nil {
		return err
	}
	der, err := x509.MarshalPKCS8PrivateKey(private)
	if err != nil {
		return err
	}
	return createPEM(f.privatePath(id), privateKeyPEM, der)
}

// Publish writes the signer's public key as ID.pub.pem. The same key may be
// published again; another key under that name is refused.
func (f Folder) Publish(signer *Signer) error {
	der, err := x509.MarshalPKIXPublicKey(signer.public)
	if err != nil {
		return err
	}
	path := f.publicPath(signer.id)
	if err := createPEM(path, publicKeyPEM, der); err != nil {
		return err
	}
	published, err := f.PublicKey(signer.id)
	if err != nil {
		return err
	}
	if !published.Equal(signer.public) {
		return fmt.Errorf("%s: holds another key, which earlier signatures need; restore that key's private half", path)
	}
	return nil
}

// Signer returns the signer with the given key.
func (f Folder) Signer(id cdr.KeyID) (*Signer, error) {
	if err := checkName(id); err != nil {
		return nil, err
	}
	private, err := readKey[ed25519.PrivateKey](f.privatePath(id), privateKeyPEM, x509.ParsePKCS8PrivateKey)
	if err != nil {
		return nil, err
	}
	sign := func(_ context.Context, message []byte) ([]byte, error) { return ed25519.Sign(private, message), nil }
	return &Signer{id: id, public: private.Public().(ed25519.PublicKey), sign: sign}, nil
}

// PublicKey returns the public key with the given name. It needs no secret.
func (f Folder) PublicKey(id cdr.KeyID) (ed25519.PublicKey, error) {
	// The name comes from the evidence, which must not pick a file elsewhere.
	if err := checkName(id); err != nil {
		return nil, err
	}
	return readKey[ed25519.PublicKey](f.publicPath(id), publicKeyPEM, x509.ParsePKIXPublicKey)
}

// PublicKeys returns every published version of the key that role names, oldest
// first. Finding none is no error.
func (f Folder) PublicKeys(role cdr.KeyID) ([]ed25519.PublicKey, error) {
	ids, err := versionsIn(string(f), publicSuffix, role)
	if err != nil {
		return nil, err
	}
	found := make([]ed25519.PublicKey, len(ids))
	for i, id := range ids {
		found[i], err = f.PublicKey(id)
		if err != nil {
			return nil, err
		}
	}
	return found, nil
}

// versionsIn returns the versions of role that have a file in folder, oldest first.
func versionsIn(folder, suffix string, role cdr.KeyID) ([]cdr.KeyID, error) {
	files, err := os.ReadDir(filepath.Clean(folder))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	var ids []cdr.KeyID
	for _, file := range files {
		if name, isKey := strings.CutSuffix(file.Name(), suffix); isKey && SameRole(cdr.KeyID(name), role) {
			ids = append(ids, cdr.KeyID(name))
		}
	}
	slices.SortFunc(ids, func(a, b cdr.KeyID) int { return versionOf(a) - versionOf(b) })
	return ids, nil
}

// Transit returns the folder's Transit.
func (f Folder) Transit() (*Transit, error) {
	secret, err := f.transitSecret(firstVersion)
	if err != nil {
		return nil, err
	}
	return &Transit{fileTransit{folder: f, first: secret}}, nil
}

// latestTransit returns the highest version of the Transit key that has a file, or the first if none has.
func (f Folder) latestTransit() (int, error) {
	ids, err := versionsIn(f.privateFolder(), privateSuffix, transitKeyID)
	if err != nil || len(ids) == 0 {
		return firstVersion, err
	}
	return versionOf(ids[len(ids)-1]), nil
}

func (f Folder) transitSecret(version int) ([]byte, error) {
	path := f.privatePath(withVersion(transitKeyID, version))
	secret, err := readPEM(path, transitKeyPEM)
	if err != nil {
		return nil, err
	}
	if len(secret) != transitKeySize {
		return nil, fmt.Errorf("%s: damaged; restore it from a backup", path)
	}
	return secret, nil
}
