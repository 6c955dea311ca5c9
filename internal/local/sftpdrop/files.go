package sftpdrop

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path"

	"github.com/pkg/sftp"
)

// files answers the requests that a delivery makes. No path or link leads out
// of root.
type files struct{ root *os.Root }

// local turns a request's clean, absolute path into one within the root.
func local(name string) string { return path.Join(".", name) }

// Fileread implements [sftp.FileReader].
func (f files) Fileread(r *sftp.Request) (io.ReaderAt, error) {
	return f.root.Open(local(r.Filepath))
}

// Filewrite implements [sftp.FileWriter].
func (f files) Filewrite(r *sftp.Request) (io.WriterAt, error) {
	asked := r.Pflags()
	flag := os.O_WRONLY
	if asked.Creat {
		flag |= os.O_CREATE
	}
	if asked.Trunc {
		flag |= os.O_TRUNC
	}
	if asked.Excl {
		flag |= os.O_EXCL
	}
	return f.root.OpenFile(local(r.Filepath), flag, 0o600)
}

// Filecmd implements [sftp.FileCmder].
func (f files) Filecmd(r *sftp.Request) error {
	switch r.Method {
	case "Rename":
		return f.rename(local(r.Filepath), local(r.Target))
	case "Remove":
		return f.remove(local(r.Filepath))
	default:
		return sftp.ErrSSHFxOpUnsupported
	}
}

// rename refuses an existing target, as OpenSSH does. The content reaches the
// disk before the new name does, and both before the answer.
func (f files) rename(from, to string) error {
	if err := f.sync(from); err != nil {
		return err
	}
	if err := f.root.Link(from, to); err != nil {
		return err
	}
	if err := f.sync(path.Dir(to)); err != nil {
		return err
	}
	return f.remove(from)
}

func (f files) remove(name string) error {
	if err := f.root.Remove(name); err != nil {
		return err
	}
	return f.sync(path.Dir(name))
}

func (f files) sync(name string) error {
	file, err := f.root.Open(name)
	if err != nil {
		return err
	}
	return errors.Join(file.Sync(), file.Close())
}

// Filelist implements [sftp.FileLister], for one file at a time.
func (f files) Filelist(r *sftp.Request) (sftp.ListerAt, error) {
	if r.Method != "Stat" {
		return nil, sftp.ErrSSHFxOpUnsupported
	}
	info, err := f.root.Stat(local(r.Filepath))
	return oneFile{info}, err
}

type oneFile struct{ info fs.FileInfo }

// ListAt implements [sftp.ListerAt].
func (o oneFile) ListAt(into []fs.FileInfo, offset int64) (int, error) {
	if offset > 0 {
		return 0, io.EOF
	}
	return copy(into, []fs.FileInfo{o.info}), io.EOF
}
