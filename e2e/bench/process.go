package main

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"os/exec"
	"path/filepath"
	"syscall"
	"time"
)

// process is a running program whose peak memory and processor time are measured.
type process struct {
	command *exec.Cmd
	output  bytes.Buffer

	ended   chan struct{} // is closed once the fields below are set
	peakMiB float64
	err     error
}

func (l *ledger) cdrctl(ctx context.Context, args ...string) *process {
	return l.start(ctx, filepath.Join(*bin, "cdrctl"), args...)
}

func (l *ledger) start(ctx context.Context, program string, args ...string) *process {
	p := &process{command: exec.CommandContext(ctx, program, args...), ended: make(chan struct{})}
	p.command.Env = append([]string{"TMPDIR=" + l.folder}, l.env...)
	p.command.Stdout, p.command.Stderr = &p.output, &p.output
	check(p.command.Start())
	go p.watch()
	return p
}

// watch samples the program's memory until it ends.
func (p *process) watch() {
	defer close(p.ended)
	exited := make(chan error)
	go func() { exited <- p.command.Wait() }()
	for {
		select {
		case p.err = <-exited:
			return
		case <-time.After(20 * time.Millisecond):
			p.peakMiB = max(p.peakMiB, residentPeak(p.command.Process.Pid))
		}
	}
}

// wait returns what the program spent, once it has ended well.
func (p *process) wait() spent {
	<-p.ended
	if p.err != nil {
		panic(fmt.Sprintf("%s: %v\n%s", p.command, p.err, &p.output))
	}
	state := p.command.ProcessState
	return spent{peakMiB: p.peakMiB, cpu: state.UserTime() + state.SystemTime()}
}

func (p *process) stop() spent {
	_ = p.command.Process.Signal(syscall.SIGTERM) // if it has ended, wait says why
	return p.wait()
}

// await waits until done reports true, or the process ends.
func (p *process) await(done func() bool) {
	for !done() {
		select {
		case <-p.ended:
			panic(fmt.Sprintf("%s ended early: %v\n%s", p.command, p.err, &p.output))
		case <-time.After(20 * time.Millisecond):
		}
	}
}

// cdrctlLine returns the first line that cdrctl prints.
func (l *ledger) cdrctlLine(ctx context.Context, args ...string) []byte {
	command := exec.CommandContext(ctx, filepath.Join(*bin, "cdrctl"), args...)
	command.Env = l.env
	out := must(command.StdoutPipe())
	check(command.Start())
	line, err := bufio.NewReader(out).ReadBytes('\n')
	_ = out.Close()
	_ = command.Wait() // it ends on the closed pipe
	check(err)
	return line
}
