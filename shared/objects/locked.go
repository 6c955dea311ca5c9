package objects

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"sync/atomic"
	"time"
)

// Version is S3's VersionId. It is empty in a folder.
type Version string

// Locked is storage for an archive: each key is written once, and in S3 nobody
// can remove it before its date. It is safe for concurrent use.
type Locked struct {
	backend lockedBackend
	checked atomic.Bool // Check has succeeded
}

// lockedBackend is a folder, or a bucket with Object Lock. What is missing
// gives an error that matches fs.ErrNotExist.
type lockedBackend interface {
	check(ctx context.Context) error
	// oldest returns the first version of a key, whatever has covered it since.
	oldest(ctx context.Context, key Key) (Version, error)
	// createRetained stores an object whole and durably, or not at all. It fails
	// if the key is visibly taken.
	createRetained(ctx context.Context, key Key, until time.Time, write func(io.Writer) error) (Version, error)
	openVersion(ctx context.Context, key Key, version Version) (io.ReadCloser, error)
	retainedUntil(ctx context.Context, key Key, version Version) (time.Time, error)
	uri(key Key) string
}

// Check refuses a bucket without Object Lock. [Locked.Create] calls it until it has succeeded once.
func (l *Locked) Check(ctx context.Context) error {
	err := l.backend.check(ctx)
	l.checked.Store(err == nil)
	return err
}

// Create stores what write writes, whole and durably or not at all. In S3 it is
// under COMPLIANCE retention until retainUntil, rounded up to a second.
//
// The error matches [fs.ErrExist] only if the key has been written, even if a
// delete marker hides it. That write may be the caller's own, whose answer was
// lost: open the oldest version and compare.
func (l *Locked) Create(ctx context.Context, key Key, retainUntil time.Time, write func(io.Writer) error) (Version, error) {
	if !fs.ValidPath(string(key)) || key == "." {
		return "", fmt.Errorf("%q is not an object's key", key)
	}
	version, err := l.create(ctx, key, retainUntil, write)
	if err != nil {
		return "", fmt.Errorf("store %s: %w", l.URI(key), err)
	}
	return version, nil
}

func (l *Locked) create(ctx context.Context, key Key, retainUntil time.Time, write func(io.Writer) error) (Version, error) {
	if !l.checked.Load() {
		if err := l.Check(ctx); err != nil {
			return "", err
		}
	}
	if err := l.checkUnwritten(ctx, key); err != nil {
		return "", err
	}
	version, err := l.backend.createRetained(ctx, key, retainUntil, func(w io.Writer) error {
		if err := write(w); err != nil {
			return err
		}
		// Writing can take long, and S3's own condition does not see behind a delete marker.
		return l.checkUnwritten(ctx, key)
	})
	// A caller takes ErrExist to mean that the object is safely stored. But that error may
	// also come from an upload that was aborted from outside, or from write. So look.
	if errors.Is(err, fs.ErrExist) && !errors.Is(l.checkUnwritten(ctx, key), fs.ErrExist) {
		return "", fmt.Errorf("no stored version was found after: %s", err.Error())
	}
	return version, err
}

// checkUnwritten returns [fs.ErrExist] if the key has ever been written.
func (l *Locked) checkUnwritten(ctx context.Context, key Key) error {
	_, err := l.backend.oldest(ctx, key)
	switch {
	case err == nil:
		return fs.ErrExist
	case errors.Is(err, fs.ErrNotExist):
		return nil
	default:
		return err
	}
}

// Open reads a version of an object, and says which. An empty version means the
// oldest, which neither a delete marker nor a newer version hides. The error
// matches [fs.ErrNotExist] if there is none.
func (l *Locked) Open(ctx context.Context, key Key, version Version) (io.ReadCloser, Version, error) {
	version, err := l.resolve(ctx, key, version)
	if err != nil {
		return nil, "", fmt.Errorf("read %s: %w", l.URI(key), err)
	}
	stored, err := l.backend.openVersion(ctx, key, version)
	if err != nil {
		return nil, "", fmt.Errorf("read %s: %w", l.URI(key), err)
	}
	return stored, version, nil
}

// RetainedUntil returns the end of a version's COMPLIANCE retention, which may
// have passed. Any other mode, or none, is an error. In a folder it returns the
// zero time. An empty version and a missing object are as in [Locked.Open].
func (l *Locked) RetainedUntil(ctx context.Context, key Key, version Version) (until time.Time, err error) {
	version, err = l.resolve(ctx, key, version)
	if err != nil {
		return time.Time{}, fmt.Errorf("read the retention of %s: %w", l.URI(key), err)
	}
	until, err = l.backend.retainedUntil(ctx, key, version)
	if err != nil {
		return time.Time{}, fmt.Errorf("read the retention of %s: %w", l.URI(key), err)
	}
	return until, nil
}

// resolve returns version or, if that is empty, the key's oldest version.
func (l *Locked) resolve(ctx context.Context, key Key, version Version) (Version, error) {
	switch {
	case !fs.ValidPath(string(key)):
		return "", fmt.Errorf("%q is not an object's key: %w", key, fs.ErrNotExist)
	case version == "":
		return l.backend.oldest(ctx, key)
	}
	return version, nil
}

// URI returns where an object is.
func (l *Locked) URI(key Key) string { return l.backend.uri(key) }
