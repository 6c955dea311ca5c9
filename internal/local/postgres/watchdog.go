package postgres

import (
	"os"
	"os/exec"
	"syscall"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/local/postgres/dormant"
)

// A watchdog is a second copy of this program that closes a Cluster on behalf
// of a process that was killed.

// watchdogDelay lets the kernel release the dead process's locks, and a
// command that is run again at once adopt the server.
const watchdogDelay = time.Second

// A watchdog does its work here and never reaches main. So any program that
// imports this package can be its own watchdog, and that includes test binaries.
func init() {
	if dormant.IsWatchdog() {
		if err := watch(kind(os.Args[1])); err != nil {
			os.Exit(1)
		}
		os.Exit(0)
	}
}

// watch runs in the cluster's folder, once the parent has ended.
func watch(kind kind) error {
	time.Sleep(watchdogDelay)
	f, err := openFolder(".", kind)
	if err != nil {
		return err
	}
	if err := f.leave(); err != nil {
		return err
	}
	if kind != scratch {
		return nil
	}
	dir, err := os.Getwd()
	if err != nil {
		return err
	}
	return os.RemoveAll(dir)
}

// startWatchdog returns a function that ends the watchdog. Failing to start
// one is no error: the next user's Close stops a server that was left behind.
func startWatchdog(f *folder) (stop func()) {
	self, err := os.Executable()
	if err != nil {
		return func() {}
	}
	cmd := &exec.Cmd{
		Path:        self,
		Args:        []string{dormant.Watchdog, string(f.kind)},
		Dir:         f.root.Name(),
		Env:         programEnvironment(),
		SysProcAttr: &syscall.SysProcAttr{Setsid: true},
	}
	// cmd keeps the pipe's writing end open until Wait.
	if _, err := cmd.StdinPipe(); err != nil {
		return func() {}
	}
	if err := cmd.Start(); err != nil {
		return func() {}
	}
	return func() {
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
	}
}
