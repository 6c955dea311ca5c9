// Package objects stores exported files, invoices, the transparency log and the archive's
// volumes, in a folder or in S3. An object appears whole or not at all, and only
// [Store.Replace] overwrites one. The stages call it, and so does whatever verifies their work.
package objects

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"strings"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// Key names an object. Its parts are joined by slashes.
type Key string

const exportsFolder = "exports"

// The suffixes of a file's sidecars.
const (
	ManifestSuffix  = ".manifest.json"
	SignatureSuffix = ".sig"
)

// Sidecar is a small file kept beside an exported one, under its name and a suffix.
type Sidecar struct {
	Suffix  string
	Content []byte
}

// Sidecars returns a signed file's sidecars. The signature comes last, so that
// whoever finds it finds the rest.
func Sidecars(manifest, signature []byte) []Sidecar {
	return []Sidecar{{ManifestSuffix, manifest}, {SignatureSuffix, signature}}
}

// ExportKey returns the key of an exported file. It holds the export's id, so
// an attempt that never committed cannot touch the bytes of one that did.
func ExportKey(e cdr.Export) Key {
	return Key(path.Join(exportsFolder, e.Day.String(), string(e.Operator), e.ID.String(), e.FileName))
}

// ErrDiffers means that a key is taken by other bytes. Trying again cannot help.
var ErrDiffers = errors.New("it is there already, with other bytes")

// errUnanswered means that all was written and no answer came, so the key may hold those bytes or others.
var errUnanswered = errors.New("no answer")

// Store is object storage in which only [Store.Replace] overwrites. It is safe for concurrent use.
type Store struct{ backend backend }

// backend is a folder or a bucket.
type backend interface {
	// create stores an object whole and durably, or not at all. If the key is
	// taken, it changes nothing and its error matches fs.ErrExist.
	create(ctx context.Context, key Key, write func(io.Writer) error) error
	// replace swaps an object's bytes in one durable step, or makes the object.
	replace(ctx context.Context, key Key, content []byte) error
	open(ctx context.Context, key Key) (io.ReadCloser, error)
	// each visits the keys below a folder.
	each(ctx context.Context, below Key, visit func(Key) error) error
	uri(key Key) string
}

// Put stores what write writes. The object appears whole or not at all, and is
// durable when Put returns. The same bytes again are no error, so a call whose
// outcome is unknown can be repeated; other bytes are refused with [ErrDiffers].
func (s *Store) Put(ctx context.Context, key Key, write func(io.Writer) error) error {
	if !fs.ValidPath(string(key)) {
		return fmt.Errorf("%q is not an object's key", key)
	}
	hash := sha256.New()
	err := s.backend.create(ctx, key, func(w io.Writer) error { return write(io.MultiWriter(w, hash)) })
	switch {
	case errors.Is(err, fs.ErrExist):
		// The stored bytes decide. If there are none after all, the first error says why.
		compareErr := s.compare(ctx, key, hash.Sum(nil))
		if !errors.Is(compareErr, fs.ErrNotExist) {
			err = compareErr
		}
	case errors.Is(err, errUnanswered):
		// The stored bytes decide, if they can be read.
		compareErr := s.compare(ctx, key, hash.Sum(nil))
		if compareErr == nil || errors.Is(compareErr, ErrDiffers) {
			err = compareErr
		}
	}
	if err != nil {
		return fmt.Errorf("store %s: %w", key, err)
	}
	return nil
}

// compare returns nil if the stored object has the wanted SHA-256, and [ErrDiffers] if it has another.
func (s *Store) compare(ctx context.Context, key Key, want []byte) error {
	stored, err := s.backend.open(ctx, key)
	if err != nil {
		return err
	}
	hash := sha256.New()
	_, err = io.Copy(hash, stored)
	err = errors.Join(err, stored.Close())
	if err != nil {
		return err
	}
	if !bytes.Equal(hash.Sum(nil), want) {
		return ErrDiffers
	}
	return nil
}

// Open reads an object. The error matches [fs.ErrNotExist] if there is none.
func (s *Store) Open(ctx context.Context, key Key) (io.ReadCloser, error) {
	if !fs.ValidPath(string(key)) {
		return nil, fmt.Errorf("%q is not an object's key: %w", key, fs.ErrNotExist)
	}
	return s.backend.open(ctx, key)
}

// URI returns where an object is.
func (s *Store) URI(key Key) string { return s.backend.uri(key) }

// EachSigned visits the id and the file name of each export whose signature is stored.
func (s *Store) EachSigned(ctx context.Context, visit func(id cdr.ExportID, fileName string) error) error {
	return s.eachSigned(ctx, exportsFolder, visit)
}

// SignedOn returns the ids of the exports of one operator and day whose signatures are stored.
func (s *Store) SignedOn(ctx context.Context, operator cdr.OperatorID, day cdr.Day) (ids []cdr.ExportID, err error) {
	below := Key(path.Join(exportsFolder, day.String(), string(operator)))
	err = s.eachSigned(ctx, below, func(id cdr.ExportID, _ string) error {
		ids = append(ids, id)
		return nil
	})
	return ids, err
}

func (s *Store) eachSigned(ctx context.Context, below Key, visit func(id cdr.ExportID, fileName string) error) error {
	return s.backend.each(ctx, below, func(key Key) error {
		file, signed := strings.CutSuffix(string(key), SignatureSuffix)
		if !signed {
			return nil
		}
		// An export's folder is named by its id: see ExportKey. Any other file is not ours.
		var id cdr.ExportID
		folderName := path.Base(path.Dir(file))
		if err := id.UnmarshalText([]byte(folderName)); err == nil {
			return visit(id, path.Base(file))
		}
		return nil
	})
}
