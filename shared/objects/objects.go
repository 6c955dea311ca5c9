// Package objects stores the bytes of exported files.
package objects

import (
	"context"
	"fmt"
	"io"
	"net/url"
	"os"
	"path"
	"path/filepath"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/internal/durable"
)

// Key names an object. Its parts are joined by slashes.
type Key string

// Sidecar is a small file kept beside an exported one, under its name and a suffix.
type Sidecar struct {
	Suffix  string
	Content []byte
}

// Sidecars returns a signed file's sidecars. The signature comes last, so that
// whoever finds it finds the rest.
func Sidecars(manifest, signature []byte) []Sidecar {
	return []Sidecar{{".manifest.json", manifest}, {".sig", signature}}
}

// ExportKey returns the key of an exported file. It holds the export's id, so
// an attempt that never committed cannot touch the bytes of one that did.
func ExportKey(e cdr.Export) Key {
	return Key(path.Join("exports", e.Day.String(), string(e.Operator), e.ID.String(), e.FileName))
}

// Store is object storage. It is safe for concurrent use.
type Store struct{ folder string }

// InFolder returns a store that keeps each object as a file below folder.
func InFolder(folder string) (*Store, error) {
	folder, err := filepath.Abs(folder)
	return &Store{folder}, err
}

// Put stores what write writes. The object appears whole or not at all, and is
// durable when Put returns.
func (s *Store) Put(_ context.Context, key Key, write func(io.Writer) error) error {
	name, err := s.path(key)
	if err == nil {
		err = durable.Replace(name, write)
	}
	if err != nil {
		return fmt.Errorf("store %s: %w", key, err)
	}
	return nil
}

// Open reads an object. The error matches [os.ErrNotExist] if there is none.
func (s *Store) Open(_ context.Context, key Key) (io.ReadCloser, error) {
	name, err := s.path(key)
	if err != nil {
		return nil, err
	}
	return os.Open(name)
}

// URI returns where an object is.
func (s *Store) URI(key Key) string {
	return (&url.URL{Scheme: "file", Path: path.Join(filepath.ToSlash(s.folder), string(key))}).String()
}

func (s *Store) path(key Key) (string, error) {
	local, err := filepath.Localize(string(key))
	if err != nil {
		return "", fmt.Errorf("object key %q: %w", key, err)
	}
	return filepath.Join(s.folder, local), nil
}
