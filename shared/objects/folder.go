package objects

import (
	"context"
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"

	"github.com/ghasi-sms/cdr-mediation/internal/base/safefile"
)

// InFolder returns a store that keeps each object as a file below path.
func InFolder(path string) (*Store, error) {
	path, err := filepath.Abs(path)
	return &Store{folder(path)}, err
}

type folder string

func (f folder) path(key Key) string { return filepath.Join(string(f), string(key)) }

func (f folder) create(_ context.Context, key Key, write func(io.Writer) error) error {
	return safefile.Write(f.path(key), write)
}

func (f folder) replace(_ context.Context, key Key, content []byte) error {
	parent, name := filepath.Split(f.path(key))
	draft := filepath.Join(parent, "."+name+rand.Text())
	if err := safefile.Create(draft, content); err != nil {
		return err
	}
	if err := os.Rename(draft, f.path(key)); err != nil {
		return errors.Join(err, os.Remove(draft))
	}
	return safefile.SyncFolder(parent)
}

func (f folder) open(_ context.Context, key Key) (io.ReadCloser, error) { return os.Open(f.path(key)) }

func (f folder) uri(key Key) string { return (&url.URL{Scheme: "file", Path: f.path(key)}).String() }

func (f folder) each(ctx context.Context, below Key, visit func(Key) error) error {
	return fs.WalkDir(os.DirFS(string(f)), string(below), func(key string, entry fs.DirEntry, err error) error {
		switch {
		case errors.Is(err, fs.ErrNotExist):
			return nil
		case err != nil:
			return err
		case entry.IsDir():
			return ctx.Err()
		}
		return visit(Key(key))
	})
}
