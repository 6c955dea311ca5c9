package postgres

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
)

// Names inside the folder, beside the lock files.
const (
	dataDir       = "data"     // PGDATA, complete from the moment it has this name
	unfinishedDir = "data.new" // PGDATA in the making
	logFile       = "server.log"
)

// maxLogSize is the size past which the next start sets the log aside.
const maxLogSize = 1 << 20

// kind says whether a cluster's content has to last.
type kind string

const (
	durable kind = "durable"
	scratch kind = "scratch"
)

// folder is the open folder of a cluster.
type folder struct {
	root    *os.Root
	kind    kind
	owner   ids     // of the folder, its locks and its log
	account account // runs the server and owns PGDATA

	// exited is closed once the server that this process launched is reaped.
	// It is nil if this process launched none.
	exited chan struct{}
}

// createFolder opens dir, and makes it and its lock files if they are missing.
func createFolder(dir string, kind kind) (*folder, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	if err := os.Chmod(dir, 0o700); err != nil {
		return nil, fmt.Errorf("%w; run as the folder's owner", err)
	}
	f, err := openFolder(dir, kind)
	if err != nil {
		return nil, err
	}
	for _, name := range []string{turnLock, usersLock, serverLock} {
		if err := f.write(name, "", f.owner); err != nil {
			return nil, errors.Join(err, f.root.Close())
		}
	}
	return f, nil
}

func openFolder(dir string, kind kind) (*folder, error) {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, err
	}
	info, err := root.Stat(".")
	if err != nil {
		return nil, errors.Join(err, root.Close())
	}
	owner := ownerOf(info)
	return &folder{root: root, kind: kind, owner: owner, account: serverAccount(owner)}, nil
}

// create opens a file for writing, private to owner whatever the umask.
func (f *folder) create(name string, flag int, owner ids) (*os.File, error) {
	flag |= os.O_WRONLY | os.O_CREATE
	file, err := f.root.OpenFile(name, flag, 0o600)
	// Another process may have made the file under a strict umask, and not yet set its mode.
	if errors.Is(err, fs.ErrPermission) && f.root.Chmod(name, 0o600) == nil {
		file, err = f.root.OpenFile(name, flag, 0o600)
	}
	if err != nil {
		return nil, err
	}
	if err := makePrivate(file, owner); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}

func makePrivate(file *os.File, owner ids) error {
	if err := file.Chmod(0o600); err != nil {
		return err
	}
	if !isRoot() {
		return nil
	}
	return file.Chown(owner.uid, owner.gid)
}

func (f *folder) write(name, content string, owner ids) error {
	file, err := f.create(name, os.O_TRUNC, owner)
	if err != nil {
		return err
	}
	_, err = file.WriteString(content)
	return errors.Join(err, file.Close())
}

// handOver gives a PGDATA, new or copied, the owner and mode that PostgreSQL
// insists on. The top folder changes last, so an interrupted run is repeated.
func (f *folder) handOver(dir string) error {
	if err := f.root.Chmod(dir, 0o700); err != nil {
		return err
	}
	info, err := f.root.Stat(dir)
	if err != nil {
		return err
	}
	if !isRoot() || ownerOf(info).uid == f.account.uid {
		return nil
	}
	err = fs.WalkDir(f.root.FS(), dir, func(name string, _ fs.DirEntry, err error) error {
		if err != nil || name == dir {
			return err
		}
		return f.root.Lchown(name, f.account.uid, f.account.gid)
	})
	if err != nil {
		return err
	}
	return f.root.Chown(dir, f.account.uid, f.account.gid)
}

func (f *folder) openLog() (*os.File, error) {
	if info, err := f.root.Stat(logFile); err == nil && info.Size() > maxLogSize {
		if err := f.root.Rename(logFile, logFile+".old"); err != nil {
			return nil, err
		}
	}
	return f.create(logFile, os.O_APPEND, f.owner)
}

// withLog adds the log's last lines to the failure of a PostgreSQL program.
func (f *folder) withLog(failure error) error {
	const maxBytes, maxLines = 2048, 5
	file, err := f.root.Open(logFile)
	if err != nil {
		return failure
	}
	defer func() { _ = file.Close() }()
	_, _ = file.Seek(-maxBytes, io.SeekEnd) // a shorter log is read from its start
	tail, _ := io.ReadAll(io.LimitReader(file, maxBytes))
	lines := strings.Split(strings.TrimSpace(string(tail)), "\n")
	lines = lines[max(0, len(lines)-maxLines):]
	return fmt.Errorf("%w; %s ends:\n  %s", failure, logFile, strings.Join(lines, "\n  "))
}
