package postgres

import (
	"fmt"
	"io/fs"
	"os"
	"os/user"
	"strconv"
	"syscall"
)

// spareGroup is a group id that distributions give to no login. Linux opens
// /proc/PID/cwd only to a process with the same user and group, so running
// under it keeps the other processes of a borrowed account out of the files.
const spareGroup = 65533

// nobody is the usual user id of the account "nobody". It serves on a system
// that has neither that account nor "postgres".
const nobody = 65534

type ids struct{ uid, gid int }

// account is who the server runs as.
type account struct {
	ids
	// borrowed says that the account is not the folder's owner. It may have
	// other processes, and those must not be let into the database.
	borrowed bool
}

// serverAccount returns the folder's owner, unless that is root, as whom
// PostgreSQL refuses to run.
func serverAccount(owner ids) account {
	if owner.uid != 0 {
		return account{ids: ids{owner.uid, spareGroup}}
	}
	for _, name := range []string{"postgres", "nobody"} {
		found, err := user.Lookup(name)
		if err != nil {
			continue
		}
		if uid, err := strconv.Atoi(found.Uid); err == nil && uid > 0 {
			return account{ids: ids{uid, spareGroup}, borrowed: true}
		}
	}
	return account{ids: ids{nobody, spareGroup}, borrowed: true}
}

// credential returns who to start a program as. Only root can choose; any other
// caller owns the folder, and so is the account already.
func (a account) credential() *syscall.Credential {
	if !isRoot() {
		return nil
	}
	return &syscall.Credential{Uid: uint32(a.uid), Gid: uint32(a.gid)}
}

// checkNamed explains the commonest failure of initdb in a container.
func (a account) checkNamed() error {
	if _, err := user.LookupId(strconv.Itoa(a.uid)); err != nil {
		return fmt.Errorf("initdb needs a name for user id %d; add it to /etc/passwd", a.uid)
	}
	return nil
}

func isRoot() bool { return os.Geteuid() == 0 }

func ownerOf(info fs.FileInfo) ids {
	stat := info.Sys().(*syscall.Stat_t)
	return ids{int(stat.Uid), int(stat.Gid)}
}
