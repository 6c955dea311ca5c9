package objects

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"
)

var errNoVersions = fmt.Errorf("a folder keeps no versions: %w", fs.ErrNotExist)

// LockedInFolder returns an archive that keeps each object as a read-only file
// below path. Nothing stops the files' owner from removing them.
func LockedInFolder(path string) (*Locked, error) {
	path, err := filepath.Abs(path)
	return &Locked{backend: lockedFolder{folder(path)}}, err
}

type lockedFolder struct{ folder }

func (lockedFolder) check(context.Context) error { return nil }

func (f lockedFolder) oldest(_ context.Context, key Key) (Version, error) {
	info, err := os.Stat(f.path(key))
	if err == nil && info.IsDir() {
		return "", fs.ErrNotExist
	}
	return "", err
}

func (f lockedFolder) createRetained(ctx context.Context, key Key, _ time.Time, write func(io.Writer) error) (Version, error) {
	return "", f.create(ctx, key, func(w io.Writer) error {
		// Before the file has its name, so that no crash leaves it writable.
		file, ok := w.(interface{ Chmod(fs.FileMode) error })
		if !ok {
			return errors.New("the file cannot be made read-only")
		}
		if err := file.Chmod(0o400); err != nil {
			return err
		}
		return write(w)
	})
}

func (f lockedFolder) openVersion(ctx context.Context, key Key, version Version) (io.ReadCloser, error) {
	if version != "" {
		return nil, errNoVersions
	}
	return f.open(ctx, key)
}

func (lockedFolder) retainedUntil(_ context.Context, _ Key, version Version) (time.Time, error) {
	if version != "" {
		return time.Time{}, errNoVersions
	}
	return time.Time{}, nil
}
