package postgres

import (
	"context"
	"errors"
	"os"
	"syscall"
	"time"
)

// The lock files. They are never removed, and a copy of one is not locked.
const (
	// turnLock is held by the one process that may start or stop the server.
	turnLock = "turn.lock"
	// usersLock is shared by every open Cluster.
	usersLock = "users.lock"
	// serverLock is handed down to initdb and the server, and by them to their
	// children. It is free exactly when none of them lives: unlike a pid, it is
	// not kept by a zombie, taken by another process or copied with the folder.
	serverLock = "server.lock"
)

type lockMode int

const (
	shared    lockMode = syscall.LOCK_SH
	exclusive lockMode = syscall.LOCK_EX
)

// pollInterval is the pause between looks at a lock or a server.
const pollInterval = 3 * time.Millisecond

// lock is a held flock(2) lock.
type lock struct{ file *os.File }

// tryLock returns a nil lock if someone else holds it.
func (f *folder) tryLock(name string, mode lockMode) (*lock, error) {
	file, err := f.root.OpenFile(name, os.O_RDWR, 0)
	if err != nil {
		return nil, err
	}
	err = syscall.Flock(int(file.Fd()), int(mode)|syscall.LOCK_NB)
	if err == nil {
		return &lock{file}, nil
	}
	_ = file.Close() // never written
	if errors.Is(err, syscall.EWOULDBLOCK) {
		return nil, nil
	}
	return nil, &os.PathError{Op: "lock", Path: name, Err: err}
}

// lock waits for a lock. It polls, because a blocking flock would not notice the end of ctx.
func (f *folder) lock(ctx context.Context, name string, mode lockMode) (*lock, error) {
	for {
		held, err := f.tryLock(name, mode)
		if held != nil || err != nil {
			return held, err
		}
		if err := pause(ctx); err != nil {
			return nil, err
		}
	}
}

// isLocked reports whether anyone holds a lock, in either mode.
func (f *folder) isLocked(name string) (bool, error) {
	held, err := f.tryLock(name, exclusive)
	if err != nil {
		return false, err
	}
	if held == nil {
		return true, nil
	}
	held.release()
	return false, nil
}

// release unlocks explicitly, because a child between fork and exec shares the
// descriptor and would keep the lock past a mere close.
func (l *lock) release() {
	_ = syscall.Flock(int(l.file.Fd()), syscall.LOCK_UN)
	l.handDown()
}

// handDown leaves the lock to the processes that inherited it.
func (l *lock) handDown() { _ = l.file.Close() }

func pause(ctx context.Context) error {
	time.Sleep(pollInterval)
	return ctx.Err()
}
