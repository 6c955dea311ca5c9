//go:build linux

package soak

import (
	"bufio"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"

	"golang.org/x/sys/unix"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
	"github.com/ghasi-sms/cdr-mediation/internal/program/catalog"
)

// instance is one of a function's two places. Its clock and its links outlast its processes.
type instance struct {
	catalog.Function
	*deployment
	label  string
	folder string
	env    []string
	links  map[service]*link
	clock  clock
	signs  bool
	// These belong to the goroutine that causes the faults.
	keptDown, hsmAway, diskFull bool

	url        atomic.Pointer[string] // nil unless it listens
	lastError  atomic.Pointer[string]
	lackedRoom atomic.Bool // since its disk became full
	losesLocks atomic.Bool
	ticks      atomic.Int64 // that await their answers

	mu      sync.Mutex  // guards the fields below
	process *os.Process // nil once it has ended
	doomed  bool        // the test has ended it
}

// revive starts a process if there is none, as a platform would.
func (p *instance) revive() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.process != nil || p.keptDown {
		return
	}
	if p.signs {
		p.copyToken()
	}
	command := &exec.Cmd{Path: p.program, Args: []string{p.Name}, Env: p.env, SysProcAttr: &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}}
	log := Must(command.StderrPipe())(p.t)
	NoError(p.t, command.Start())
	p.process, p.doomed = command.Process, false
	p.limitFiles()
	p.background.Go(func() {
		p.follow(bufio.NewReader(log))
		err := command.Wait()
		p.mu.Lock()
		defer p.mu.Unlock()
		if p.url.Store(nil); !p.doomed {
			p.t.Errorf("%s ended by itself: %v", p.label, err)
		}
		p.process = nil
	})
}

func (p *instance) follow(log *bufio.Reader) {
	for line, err := log.ReadBytes('\n'); err == nil; line, err = log.ReadBytes('\n') {
		_, _ = fmt.Fprintf(p.log, "%s %s", p.label, line)
		var entry struct{ Msg, Address, Error, Break string }
		switch {
		case json.Unmarshal(line, &entry) != nil: // a panic or a data race
			p.t.Errorf("%s: %s", p.label, line)
		case entry.Break != "":
			p.firstBreak.CompareAndSwap(nil, &entry.Break)
		case entry.Msg == "listening":
			p.url.Store(new("http://" + entry.Address))
		case entry.Error != "":
			p.lastError.Store(new(string(line)))
			p.lackedRoom.CompareAndSwap(false, strings.Contains(entry.Error, syscall.EFBIG.Error()))
		}
	}
}

func (p *instance) signal(signal syscall.Signal) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.process != nil {
		p.doomed = p.doomed || signal == syscall.SIGKILL || signal == syscall.SIGTERM
		_ = p.process.Signal(signal) // it may just have ended
	}
}

func (p *instance) kill() { p.signal(syscall.SIGKILL) }

// setDiskFull makes writes fail beyond the first bytes of a file, or ends that.
func (p *instance) setDiskFull(full bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.diskFull = full
	p.lackedRoom.Store(false)
	p.limitFiles()
}

func (p *instance) limitFiles() {
	var limit unix.Rlimit
	if NoError(p.t, unix.Getrlimit(unix.RLIMIT_FSIZE, &limit)); p.diskFull {
		limit.Cur = 100
	}
	if p.process != nil {
		_ = unix.Prlimit(p.process.Pid, unix.RLIMIT_FSIZE, &limit, nil) // it may just have ended
	}
}

// copyToken gives each process a fresh copy. SoftHSM rewrites its files from within
// its caller, so a kill can wreck a token, which it cannot do to a real HSM.
func (p *instance) copyToken() {
	NoError(p.t, os.RemoveAll(p.token(p.hsmAway)))
	NoError(p.t, os.CopyFS(p.token(p.hsmAway), os.DirFS(p.hsm.Folder())))
}

func (p *instance) token(away bool) string {
	if away {
		return filepath.Join(p.folder, "away")
	}
	return filepath.Join(p.folder, "tokens", "token")
}

// setHSMAway takes the token from under the process's open session, or brings it back.
func (p *instance) setHSMAway(away bool) {
	if p.signs {
		NoError(p.t, os.Rename(p.token(p.hsmAway), p.token(away)))
		p.hsmAway = away
	}
}
