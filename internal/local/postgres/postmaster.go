package postgres

import (
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"strconv"
	"strings"
	"syscall"
	"time"
)

const pidFile = dataDir + "/postmaster.pid"

// postmaster is what the pid file claims about the server's main process.
type postmaster struct {
	pid       int
	dataPath  string
	port      string
	socketDir string
	ready     bool
}

// readPidFile returns as much as the server has written so far.
func (f *folder) readPidFile() postmaster {
	content, _ := f.root.ReadFile(pidFile) // absent unless a server runs or died
	var lines [8]string
	copy(lines[:], strings.Split(string(content), "\n"))
	pid, _ := strconv.Atoi(lines[0])
	return postmaster{
		pid:       pid,
		dataPath:  lines[1],
		port:      lines[3],
		socketDir: lines[4],
		ready:     strings.TrimSpace(lines[7]) == "ready",
	}
}

// livePostmaster returns the main process, if it provably is this folder's.
// Call it only while serverLock is held by a server: the pid file is then that
// server's own, though the main process may have died before its children.
func (f *folder) livePostmaster() (postmaster, bool) {
	p := f.readPidFile()
	if p.pid <= 0 {
		return p, false
	}
	// The server has its PGDATA open as descriptor 3: see inheritedData.
	held, err := os.Stat(fmt.Sprintf("/proc/%d/fd/3", p.pid))
	if errors.Is(err, fs.ErrPermission) || !hasProc() {
		// Even root may not look there in a container. Try the socket, on which only the main process listens.
		return p, p.listens()
	}
	return p, err == nil && f.isData(held)
}

// startedByHand reports whether a server that does not hold serverLock runs on
// this very PGDATA, as one started with pg_ctl does.
func (f *folder) startedByHand() bool {
	p := f.readPidFile()
	if p.dataPath == inheritedData {
		return false
	}
	info, err := os.Stat(p.dataPath)
	return err == nil && f.isData(info) && p.listens()
}

func (f *folder) isData(info fs.FileInfo) bool {
	data, err := f.root.Stat(dataDir)
	return err == nil && os.SameFile(info, data)
}

func (p postmaster) listens() bool {
	if p.socketDir == "" {
		return false
	}
	conn, err := net.DialTimeout("unix", socketPath(p.socketDir, p.port), time.Second)
	if err != nil {
		return errors.Is(err, syscall.EAGAIN) // its queue is full
	}
	_ = conn.Close() // nothing was sent
	return true
}

// lostSocket reports whether something has cleaned /tmp as the server sees it.
func (p postmaster) lostSocket() bool {
	_, err := os.Stat(fmt.Sprintf("/proc/%d/root%s", p.pid, socketPath(p.socketDir, p.port)))
	return hasProc() && errors.Is(err, fs.ErrNotExist)
}

// shutDown asks for a fast shutdown: roll back, checkpoint and exit.
func (p postmaster) shutDown() error {
	if err := syscall.Kill(p.pid, syscall.SIGINT); err != nil && !errors.Is(err, syscall.ESRCH) {
		return fmt.Errorf("signal process %d: %w", p.pid, err)
	}
	return nil
}
