// Package translog keeps an append-only log in the layout of c2sp.org/tlog-tiles.
// It holds no state and takes no lock: the caller orders the appends, and keeps
// the [Tree] that everything read from storage is checked against.
// Package anchor appends to the log, and proof, verify and audit read it.
package translog

import (
	"context"
	"errors"
	"fmt"

	"golang.org/x/mod/sumdb/tlog"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// ErrCorrupt means that the stored log lacks a file or contradicts the tree.
// Unlike a failure of storage, trying again will not help.
var ErrCorrupt = errors.New("the stored log is corrupt")

// Tree is the state of a log. The zero Tree is the empty log.
type Tree struct {
	Size int64
	Root cdr.Hash
}

// Fetch reads the file at a path below the log's root. Its error matches
// [io/fs.ErrNotExist] if there is none.
type Fetch func(ctx context.Context, path string) ([]byte, error)

// Store writes a file whole and durably. It never overwrites, and the same
// bytes again are no error.
type Store func(ctx context.Context, path string, content []byte) error

// maxSize keeps tlog's hash indexes, about two an entry, within an int64.
const maxSize = 1 << 61

func (t Tree) checkSize() error {
	if t.Size < 0 || t.Size > maxSize {
		return fmt.Errorf("%d is not a log's size", t.Size)
	}
	return nil
}

func (t Tree) tlog() tlog.Tree { return tlog.Tree{N: t.Size, Hash: tlog.Hash(t.Root)} }
