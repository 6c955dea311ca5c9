// Package durable writes files that are whole or absent after a crash.
package durable

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/google/renameio/v2"
)

// Replace makes path hold what write writes, and the folders above it. The
// file is on disk when Replace returns.
func Replace(path string, write func(io.Writer) error) error {
	return place(path, write, (*renameio.PendingFile).CloseAtomicallyReplace)
}

// Create is like [Replace], but leaves a file that is there already as it is.
// Of several processes that create a file at once, one wins.
func Create(path string, content []byte) error {
	write := func(w io.Writer) error {
		_, err := w.Write(content)
		return err
	}
	return place(path, write, func(file *renameio.PendingFile) error {
		if err := file.Sync(); err != nil {
			return err
		}
		if err := os.Link(file.Name(), path); !errors.Is(err, fs.ErrExist) {
			return err
		}
		return nil
	})
}

func place(path string, write func(io.Writer) error, publish func(*renameio.PendingFile) error) (err error) {
	folder := filepath.Dir(path)
	if err := makeFolder(folder); err != nil {
		return err
	}
	file, err := renameio.NewPendingFile(path, renameio.WithTempDir(folder), renameio.WithStaticPermissions(0o600))
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Cleanup()) }()
	if err := write(file); err != nil {
		return err
	}
	if err := publish(file); err != nil {
		return err
	}
	return syncFolder(folder)
}

func makeFolder(path string) error {
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	parent := filepath.Dir(path)
	if err := makeFolder(parent); err != nil {
		return err
	}
	if err := os.Mkdir(path, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	return syncFolder(parent)
}

func syncFolder(path string) error {
	folder, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(folder.Sync(), folder.Close())
}
