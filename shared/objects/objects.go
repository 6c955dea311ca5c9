// Package objects stores the bytes of exported files.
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
	if errors.Is(err, fs.ErrExist) {
		// If it is not there after all, the first error says why.
		if differs := s.compare(ctx, key, hash.Sum(nil)); !errors.Is(differs, fs.ErrNotExist) {
			err = differs
		}
	} else if errors.Is(err, errUnanswered) {
		if differs := s.compare(ctx, key, hash.Sum(nil)); differs == nil || errors.Is(differs, ErrDiffers) {
			err = differs
		}
	}
	if err != nil {
		return fmt.Errorf("store %s: %w", key, err)
	}
	return nil
}

func (s *Store) compare(ctx context.Context, key Key, want []byte) error {
	stored, err := s.backend.open(ctx, key)
	if err != nil {
		return err
	}
	hash := sha256.New()
	_, err = io.Copy(hash, stored)
	if err = errors.Join(err, stored.Close()); err == nil && !bytes.Equal(hash.Sum(nil), want) {
		return ErrDiffers
	}
	return err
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

// SignedOn returns the ids of those of one operator and day.
func (s *Store) SignedOn(ctx context.Context, operator cdr.OperatorID, day cdr.Day) (ids []cdr.ExportID, err error) {
	err = s.eachSigned(ctx, Key(path.Join(exportsFolder, day.String(), string(operator))), func(id cdr.ExportID, _ string) error {
		ids = append(ids, id)
		return nil
	})
	return ids, err
}

func (s *Store) eachSigned(ctx context.Context, below Key, visit func(id cdr.ExportID, fileName string) error) error {
	return s.backend.each(ctx, below, func(key Key) error {
		var id cdr.ExportID
		file, signed := strings.CutSuffix(string(key), SignatureSuffix)
		if ours := signed && id.UnmarshalText([]byte(path.Base(path.Dir(file)))) == nil; ours {
			return visit(id, path.Base(file))
		}
		return nil
	})
}
