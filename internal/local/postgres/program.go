package postgres

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
)

// inheritedData is PGDATA as a program on Linux sees it: a descriptor that it
// inherits. So its account needs no right to the folders above, and the real
// path may hold any character.
const inheritedData = "/proc/self/fd/3"

// programs starts PostgreSQL's programs on one PGDATA.
type programs struct {
	folder *folder
	bin    installation
	dir    string // dataDir or unfinishedDir
	alive  *lock  // serverLock
}

// start runs a program in a session of its own, out of the terminal's reach,
// with its output in the log.
func (p programs) start(name, input string, args ...string) (*exec.Cmd, error) {
	data, err := p.folder.root.Open(p.dir)
	if err != nil {
		return nil, err
	}
	defer func() { _ = data.Close() }()
	log, err := p.folder.openLog()
	if err != nil {
		return nil, err
	}
	defer func() { _ = log.Close() }()
	path := inheritedData
	if !hasProc() {
		path, err = filepath.Abs(data.Name())
		if err != nil {
			return nil, err
		}
	}

	cmd := exec.Command(filepath.Join(p.bin.dir, name), args...)
	cmd.Dir = "/"
	cmd.Env = append(programEnvironment(), "PGDATA="+path)
	cmd.Stdout, cmd.Stderr = log, log
	if input != "" {
		cmd.Stdin = strings.NewReader(input)
	}
	cmd.ExtraFiles = []*os.File{data, p.alive.file} // the first becomes descriptor 3: see inheritedData
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Credential: p.folder.account.credential()}
	err = cmd.Start()
	if errors.Is(err, fs.ErrPermission) {
		err = fmt.Errorf("%w; install PostgreSQL where user id %d can run it", err, p.folder.account.uid)
	}
	return cmd, err
}

func (p programs) run(name, input string, args ...string) error {
	cmd, err := p.start(name, input, args...)
	if err != nil {
		return err
	}
	if err := cmd.Wait(); err != nil {
		return p.folder.withLog(fmt.Errorf("%s: %w", name, err))
	}
	return nil
}

// keepDescriptorsFromChildren stops children from inheriting what this process
// inherited, such as a caller's pipe or lock, which a shared server would hold too long.
func keepDescriptorsFromChildren() {
	entries, _ := os.ReadDir("/dev/fd") // where it is missing, they are passed on
	for _, entry := range entries {
		if fd, err := strconv.Atoi(entry.Name()); err == nil && fd > syscall.Stderr {
			syscall.CloseOnExec(fd)
		}
	}
}

func hasProc() bool {
	_, err := os.Stat("/proc/self/fd")
	return err == nil
}
