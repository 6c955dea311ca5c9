package safefile

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/google/renameio/v2"
)

// Write makes the file at path, and the folders above it. The file is on disk
// when Write returns. If one is there already, that is left as it is and the
// error matches [fs.ErrExist]: of several processes that write at once, one wins.
func Write(path string, write func(io.Writer) error) (err error) {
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
	if err := file.Sync(); err != nil {
		return err
	}
	// Unlike a rename, a link refuses a name that is taken.
	linkErr := os.Link(file.Name(), path)
	// Sync even then: the process that took the name may not have synced it yet.
	if err := SyncFolder(folder); err != nil {
		return err
	}
	return linkErr
}

// Create is [Write] for a small file, where one that is there already is no error.
func Create(path string, content []byte) error {
	err := Write(path, func(w io.Writer) error {
		_, err := w.Write(content)
		return err
	})
	if errors.Is(err, fs.ErrExist) {
		return nil
	}
	return err
}

// makeFolder is like [os.MkdirAll], and also puts each new folder's name on disk.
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
	return SyncFolder(parent)
}

// SyncFolder puts the names in a folder on disk, so that a new or renamed file outlasts a crash.
func SyncFolder(path string) error {
	folder, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(folder.Sync(), folder.Close())
}
