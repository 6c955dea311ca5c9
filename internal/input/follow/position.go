package follow

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"
	"github.com/google/renameio/v2"
)

const positionVersion = 1

// position is what is saved of a log. It holds none of the log's text.
type position struct {
	Version int `json:"version"`
	// Log is for people who look for a log's position.
	Log      string        `json:"log"`
	Current  mark          `json:"current"`
	Previous mark          `json:"previous,omitzero"`
	Passed   []fingerprint `json:"passed,omitempty"`
}

// mark is a place in a file. With an offset of 0 it names no file.
type mark struct {
	// Inode only says which file to try first. The device is left out, as its number can change at a reboot.
	Inode      uint64 `json:"inode"`
	Offset     int64  `json:"offset"`
	Line       int64  `json:"line"`
	InLongLine bool   `json:"inLongLine,omitzero"`
	// Head and Tail are of the first and the last bytes before the offset.
	Head  fingerprint     `json:"head"`
	Tail  fingerprint     `json:"tail"`
	State json.RawMessage `json:"state,omitempty"`
}

// fingerprint is a hash of a stretch of a log. Testing a guess at a phone number
// against it takes every other byte of that stretch.
type fingerprint string

func fingerprintOf(content []byte) fingerprint {
	sum := sha256.Sum256(content)
	return fingerprint(hex.EncodeToString(sum[:16]))
}

// positionStore is the file of one position, and the lock on it.
type positionStore struct {
	log   string // the absolute path
	path  string
	lock  *flock.Flock
	saved []byte
}

func openPositionStore(options Options) (*positionStore, error) {
	log, err := filepath.Abs(options.Path)
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(options.Folder, 0o700); err != nil {
		return nil, fmt.Errorf("make the folder for the position of %s: %w; name another with --state DIR", options.Path, err)
	}
	name := filepath.Join(options.Folder, string(fingerprintOf([]byte(log+"\x00"+options.Destination))))
	s := &positionStore{log: log, path: name + ".json", lock: flock.New(name + ".lock")}
	locked, err := s.lock.TryLock()
	if err != nil {
		return nil, fmt.Errorf("lock the position of %s: %w", options.Path, err)
	}
	if !locked {
		return nil, fmt.Errorf("%s is being followed already, to the same destination; stop that command first", options.Path)
	}
	return s, nil
}

func (s *positionStore) load() (saved position, found bool, err error) {
	s.saved, err = os.ReadFile(s.path)
	if errors.Is(err, fs.ErrNotExist) {
		return saved, false, nil
	}
	if err != nil {
		return saved, false, err
	}
	err = json.Unmarshal(s.saved, &saved)
	if err != nil || saved.Version != positionVersion || saved.Current.Offset < 0 {
		return saved, false, fmt.Errorf("%s, the position of %s, is damaged or from a later release; remove it to read the log from its start, which records nothing twice", s.path, s.log)
	}
	return saved, true, nil
}

// save writes only a position that has changed.
func (s *positionStore) save(now position) error {
	now.Version, now.Log = positionVersion, s.log
	text, err := json.Marshal(now)
	if err != nil || bytes.Equal(text, s.saved) {
		return err
	}
	if err := replaceFile(s.path, text); err != nil {
		return fmt.Errorf("save the position of %s: %w", s.log, err)
	}
	s.saved = text
	return nil
}

// replaceFile leaves the old content or the new after a crash, and the new once it has returned.
func replaceFile(path string, content []byte) error {
	err := renameio.WriteFile(path, content, 0o600, renameio.WithTempDir(filepath.Dir(path)), renameio.WithStaticPermissions(0o600))
	if err != nil {
		return err
	}
	folder, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	return errors.Join(folder.Sync(), folder.Close())
}

func (s *positionStore) close() error { return s.lock.Close() }
