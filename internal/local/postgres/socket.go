package postgres

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
)

// socketParent is short, unlike a data folder or TMPDIR: a socket's path has
// room for about a hundred bytes. Every account can pass through it.
const socketParent = "/tmp"

// socketDirs returns the socket folders of this cluster, and the prefix of their names.
// The prefix comes from the inode of the cluster's folder, which a move keeps and a copy
// does not. The rest of a name is random, so that no one can take the name first.
func (f *folder) socketDirs() (dirs []string, prefix string, err error) {
	info, err := f.root.Stat(".")
	if err != nil {
		return nil, "", err
	}
	stat := info.Sys().(*syscall.Stat_t)
	prefix = fmt.Sprintf("cdr-postgres-%x-%x-", stat.Dev, stat.Ino)
	named, err := filepath.Glob(filepath.Join(socketParent, prefix+"*"))
	for _, dir := range named {
		if info, err := os.Lstat(dir); err == nil && info.IsDir() && f.ownsSocketDir(info) {
			dirs = append(dirs, dir)
		}
	}
	return dirs, prefix, err
}

func (f *folder) ownsSocketDir(info fs.FileInfo) bool {
	uid := ownerOf(info).uid
	return info.Mode().Perm()&0o077 == 0 && (uid == f.account.uid || uid == os.Geteuid())
}

// prepareSocketDir returns a private folder for the socket. It reuses that of a
// server that died, so that the URL its users hold works again.
func (f *folder) prepareSocketDir() (string, error) {
	dirs, prefix, err := f.socketDirs()
	if err != nil {
		return "", err
	}
	var dir string
	if len(dirs) > 0 {
		dir = dirs[0]
	} else {
		dir, err = os.MkdirTemp(socketParent, prefix)
		if err != nil {
			return "", fmt.Errorf("%w; the server's socket needs a writable %s", err, socketParent)
		}
	}
	if err := os.Chmod(dir, 0o700); err != nil {
		return "", err
	}
	// The socket's lock file names a pid, which may be another process's by now.
	if err := os.Remove(socketPath(dir, port) + ".lock"); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return "", err
	}
	if isRoot() {
		return dir, os.Lchown(dir, f.account.uid, f.account.gid)
	}
	return dir, nil
}

func (f *folder) removeSocketDirs() error {
	dirs, _, err := f.socketDirs()
	for _, dir := range dirs {
		err = errors.Join(err, os.RemoveAll(dir))
	}
	return err
}

func socketPath(dir, port string) string { return filepath.Join(dir, ".s.PGSQL."+port) }
