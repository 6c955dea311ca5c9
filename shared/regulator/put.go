package regulator

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"strings"
	"unicode"
	"unicode/utf8"
)

const (
	// While the file NAME is uploaded, it is called .NAME.part.
	partPrefix, partSuffix = ".", ".part"
	// maxNameLength leaves room for that prefix and suffix within the usual limit of 255 bytes.
	maxNameLength = 255 - len(partPrefix) - len(partSuffix)
	// writesInFlight, of 32 KiB each, keep a distant link busy.
	writesInFlight = 64
)

// Put delivers content, whose SHA-256 is sha256, as the file name. That name
// only ever holds the whole file, and is never overwritten. If it is there
// already with that hash, Put succeeds without reading content, so a call whose
// outcome is unknown can be repeated.
//
// The caller makes sure that no one else sends the same name at the same time.
// Put gives up when ctx ends or nothing moves for a minute, but it does wait
// for a Read of content to return.
func (s *SFTP) Put(ctx context.Context, name string, sha256 [32]byte, content io.Reader) error {
	if err := checkName(name); err != nil {
		return err
	}
	if err := s.guard(ctx, func() error { return s.put(name, sha256, content) }); err != nil {
		return fmt.Errorf("send %s by SFTP: %w", name, err)
	}
	return nil
}

func checkName(name string) error {
	if name != "" && len(name) <= maxNameLength && utf8.ValidString(name) &&
		!strings.HasPrefix(name, partPrefix) && !strings.ContainsAny(name, `/\`) &&
		!strings.ContainsFunc(name, unicode.IsControl) {
		return nil
	}
	return fmt.Errorf("%.80q is not a plain file name: use 1 to %d bytes without a leading dot, slash or control character",
		name, maxNameLength)
}

func (s *SFTP) put(name string, want [32]byte, content io.Reader) error {
	final := path.Join(s.folder, name)
	part := path.Join(s.folder, partPrefix+name+partSuffix)

	// A part that an earlier try left behind is removed, not reused: the
	// session of that try may still have it open. Usually there is none.
	_ = s.client.Remove(part)

	arrived, err := s.holds(final, want)
	if err != nil || arrived {
		return err
	}
	if err := s.upload(part, want, content); err != nil {
		_ = s.client.Remove(part) // or else the next try does
		return err
	}
	// Unlike PosixRename, this refuses to replace a file.
	if err := s.client.Rename(part, final); err != nil {
		_ = s.client.Remove(part)
		return fmt.Errorf("rename %s: %w", part, err)
	}
	return nil
}

// holds reports whether the file is there. Other content is an error.
func (s *SFTP) holds(name string, want [32]byte) (bool, error) {
	// A folder that only takes uploads refuses any Open, but answers Stat.
	_, err := s.client.Stat(name)
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	if err != nil {
		return false, fmt.Errorf("look for an earlier copy: %w", err)
	}
	got, err := s.hashOf(name)
	if err != nil {
		return false, fmt.Errorf("read the file of that name on the server: %w", err)
	}
	if got != want {
		return false, fmt.Errorf("the server has a different file of that name (SHA-256 %x, not %x); "+
			"ask the regulator to move it away", got, want)
	}
	return true, nil
}

// hashOf downloads a file to find its SHA-256.
func (s *SFTP) hashOf(name string) ([32]byte, error) {
	file, err := s.client.Open(name)
	if err != nil {
		return [32]byte{}, err
	}
	hash := sha256.New()
	_, err = file.WriteTo(hash)
	return [32]byte(hash.Sum(nil)), errors.Join(err, file.Close())
}

// upload writes content to the server. It checks the hash of what it sent, and the size of what the server kept.
func (s *SFTP) upload(name string, want [32]byte, content io.Reader) (err error) {
	file, err := s.client.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_TRUNC)
	if err != nil {
		return fmt.Errorf("create %s: %w", name, err)
	}
	defer func() {
		closeErr := file.Close()
		if err == nil {
			err = closeErr
		}
	}()
	hash := sha256.New()
	sent, err := file.ReadFromWithConcurrency(io.TeeReader(content, hash), writesInFlight)
	if err != nil {
		return err
	}
	if got := [32]byte(hash.Sum(nil)); got != want {
		return fmt.Errorf("its content has SHA-256 %x, not %x; the stored copy is damaged", got, want)
	}
	if _, ok := s.client.HasExtension("fsync@openssh.com"); ok {
		if err := file.Sync(); err != nil {
			return fmt.Errorf("sync %s: %w", name, err)
		}
	}
	stored, err := s.client.Stat(name)
	if err != nil {
		return fmt.Errorf("check %s: %w", name, err)
	}
	if stored.Size() != sent {
		return fmt.Errorf("the server kept %d of %d bytes", stored.Size(), sent)
	}
	return nil
}
