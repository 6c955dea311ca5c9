package limits

import (
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"testing"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
)

const (
	// memoryCap bounds a process's peak resident memory, its code included.
	memoryCap = 256 * MiB
	// dataCap has the kernel stop a runaway. It counts too what Go maps and never touches, so it needs the margin.
	dataCap = 2 * memoryCap

	reportVariable = "CDR_TEST_PEAK_REPORT"
)

// supervise runs a program under the caps, writes its peak to a file, and returns its exit code.
//
// It is a process of its own since a child inherits its parent's peak, and a test's is high.
func supervise(report string, args []string) int {
	if runtime.GOOS == "linux" && !Race {
		expect.PanicOn(syscall.Setrlimit(syscall.RLIMIT_DATA, &syscall.Rlimit{Cur: dataCap, Max: dataCap}))
		expect.PanicOn(syscall.Setrlimit(syscall.RLIMIT_STACK, &syscall.Rlimit{Cur: MiB, Max: MiB})) // each thread's counts as data
	}
	stop := make(chan os.Signal, 1)
	signal.Notify(stop, syscall.SIGTERM)
	command := exec.Command(args[0], args[1:]...)
	command.Stdin, command.Stdout, command.Stderr = os.Stdin, os.Stdout, os.Stderr
	expect.PanicOn(command.Start())
	go func() { _ = command.Process.Signal(<-stop) }() // it may have ended
	_ = command.Wait()                                 // the exit code tells
	peak := command.ProcessState.SysUsage().(*syscall.Rusage).Maxrss
	if runtime.GOOS != "darwin" {
		peak *= KiB
	}
	expect.PanicOn(os.WriteFile(report, fmt.Append(nil, peak), 0o600))
	return command.ProcessState.ExitCode()
}

// capped is a program that runs under [supervise]. Its peak is the highest of its own and its children's.
type capped struct {
	*exec.Cmd
	report string
}

func program(t *testing.T, env []string, name string, args ...string) capped {
	report := filepath.Join(t.TempDir(), "peak")
	plain := Program(name, append([]string{reportVariable + "=" + report}, env...), args...)
	c := capped{exec.Command(Must(os.Executable())(t), plain.Args...), report}
	c.Env = plain.Env
	return c
}

// expectUnderCap is for a program that has ended.
func (c capped) expectUnderCap(t *testing.T) {
	t.Helper()
	peak, say := Must(strconv.Atoi(string(Must(os.ReadFile(c.report))(t))))(t), t.Logf
	if peak > memoryCap && !Race { // the detector takes many times the memory
		say = t.Errorf
	}
	var words []string
	for _, arg := range c.Args[1:] {
		words = append(words, filepath.Base(arg))
	}
	say("%3d MiB: %.100s", peak/MiB, strings.Join(words, " "))
}
