// Package rig builds the programs and runs them for tests, as their users would.
package rig

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"syscall"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/testserver"
)

var (
	// Root is the repository's folder.
	Root = testserver.Root
	// Race says that the test, and so each program, has the race detector.
	Race = builtWithRace()

	programs    string // the folder of the built programs, which all test packages share
	raceReports string // the folder of the programs' race reports, for this test package alone
)

// Main builds the programs, runs the tests and exits. A data race in any
// program fails the run. A package that uses this one calls it from TestMain.
// The cleanups run after the tests.
func Main(m *testing.M, cleanups ...func()) {
	noteSources()
	build()
	raceReports = expect.OrPanic(os.MkdirTemp("", "cdr-races-"))
	code := m.Run()
	for _, cleanup := range cleanups {
		cleanup()
	}
	for _, report := range expect.OrPanic(filepath.Glob(filepath.Join(raceReports, "*"))) {
		fmt.Printf("FAIL: %s\n%s", filepath.Base(report), expect.OrPanic(os.ReadFile(report)))
		code = 1
	}
	expect.PanicOn(os.RemoveAll(raceReports))
	os.Exit(code)
}

// Program returns a command that sees no setting but those given.
func Program(name string, env []string, args ...string) *exec.Cmd {
	if programs == "" {
		panic("rig.Program needs a TestMain that calls rig.Main")
	}
	command := exec.Command(filepath.Join(programs, name), args...)
	command.Env = append([]string{
		"PATH=" + os.Getenv("PATH"), "CDR_POSTGRES_BIN=" + os.Getenv("CDR_POSTGRES_BIN"), "GOMAXPROCS=" + os.Getenv("GOMAXPROCS"),
		"AWS_EC2_METADATA_DISABLED=true",
		// A report in a file outlives a kill, and is seen even if a supervisor starts the program again.
		"GORACE=atexit_sleep_ms=0 log_exe_name=1 log_path='" + filepath.Join(raceReports, "race") + "'",
	}, env...)
	return command
}

// noteSources shows the programs' sources to the test cache, which sees the
// files that a test opens but not those that another process builds.
func noteSources() {
	for _, folder := range []string{"cmd", "functions", "internal", "migrations", "shared"} {
		expect.PanicOn(filepath.WalkDir(filepath.Join(Root, folder), func(path string, _ os.DirEntry, err error) error {
			if err != nil {
				return err
			}
			_, err = os.Stat(path)
			return err
		}))
	}
}

// build links the programs that have changed. Test packages run at the same time, so they take turns, by a lock on the folder.
func build() {
	programs = filepath.Join(Root, ".build", "plain")
	if Race {
		programs = filepath.Join(Root, ".build", "race")
	}
	expect.PanicOn(os.MkdirAll(programs, 0o755))
	turn := expect.OrPanic(os.Open(programs))
	expect.PanicOn(syscall.Flock(int(turn.Fd()), syscall.LOCK_EX))
	// Debugging data would double the time, and a commit's stamp would link them all anew.
	command := exec.Command("go", "build", fmt.Sprint("-race=", Race), "-buildvcs=false", "-ldflags=-w",
		"-o", programs+"/", "./cmd/...", "./functions/...")
	command.Dir = Root
	command.Stderr = os.Stderr
	expect.PanicOn(command.Run())
	expect.PanicOn(turn.Close())
}

func builtWithRace() bool {
	info, found := debug.ReadBuildInfo()
	return found && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}
