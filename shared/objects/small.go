package objects

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
)

// maxSmall is the most that is read into memory.
const maxSmall = 32 << 20

var errNotSmall = fmt.Errorf("it is larger than %d MiB", maxSmall>>20)

// Create is [Store.Put] for bytes.
func (s *Store) Create(ctx context.Context, key Key, content []byte) error {
	return s.Put(ctx, key, func(w io.Writer) error {
		_, err := w.Write(content)
		return err
	})
}

// Replace makes or overwrites an object of at most 32 MiB, durably. A reader gets
// the old bytes or the new. The last write wins, so writers must take turns.
func (s *Store) Replace(ctx context.Context, key Key, content []byte) error {
	if !fs.ValidPath(string(key)) || key == "." {
		return fmt.Errorf("%q is not an object's key", key)
	}
	if len(content) > maxSmall {
		return fmt.Errorf("replace %s: %w", key, errNotSmall)
	}
	if err := s.backend.replace(ctx, key, content); err != nil {
		return fmt.Errorf("replace %s: %w", key, err)
	}
	return nil
}

// Read returns an object of at most 32 MiB. The error matches [fs.ErrNotExist] if there is none.
func (s *Store) Read(ctx context.Context, key Key) ([]byte, error) {
	stored, err := s.Open(ctx, key)
	if err != nil {
		return nil, err
	}
	content, err := io.ReadAll(io.LimitReader(stored, maxSmall+1))
	if len(content) > maxSmall {
		err = errNotSmall
	}
	err = errors.Join(err, stored.Close())
	if err != nil {
		return nil, fmt.Errorf("read %s: %w", key, err)
	}
	return content, nil
}
