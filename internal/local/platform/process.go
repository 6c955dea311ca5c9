package platform

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"syscall"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/base/pacing"
	"github.com/ghasi-sms/cdr-mediation/internal/program/settings"
)

const (
	readyTimeout = time.Minute
	// stopTimeout is a little more than a function gives itself.
	stopTimeout = 30 * time.Second
	// After a process has run for steadyTime, the wait before a restart is the shortest again.
	steadyTime = 10 * time.Second
)

var restarts = pacing.Backoff{First: 100 * time.Millisecond, Most: 10 * time.Second}

// process is one function, through all of its restarts.
type process struct {
	name, path, url string
	env             []string
	output          io.Writer
	exited          chan error // takes the first exit, so that awaitReady need not wait in vain
}

func newProcess(name, path string, address *net.TCPAddr, given map[settings.Name]string, output io.Writer) *process {
	given[settings.Host] = address.IP.String()
	given[settings.Port] = strconv.Itoa(address.Port)
	env := os.Environ()
	for name, value := range given {
		// An inherited NAME_FILE is emptied, since a setting may not be given both ways.
		env = append(env, string(name)+"="+value, string(name)+"_FILE=")
	}
	return &process{
		name:   name,
		path:   path,
		url:    "http://" + address.String(),
		env:    env,
		output: output,
		exited: make(chan error, 1),
	}
}

// freeAddresses returns n free ports on loopback. It holds each until it has all, so that they differ.
func freeAddresses(n int) (addresses []*net.TCPAddr, err error) {
	for range n {
		listener, listenErr := net.ListenTCP("tcp4", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
		if listenErr != nil {
			return nil, listenErr
		}
		defer func() { err = errors.Join(err, listener.Close()) }()
		addresses = append(addresses, listener.Addr().(*net.TCPAddr))
	}
	return addresses, nil
}

// supervise keeps the function running until ctx ends.
func (p *process) supervise(ctx context.Context, log *slog.Logger) {
	// Linux ties a child's parent-death signal to the thread that started it.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	for failures := 1; ; failures++ {
		started := time.Now()
		err := p.run(ctx, log)
		if ctx.Err() != nil {
			return
		}
		log.Error("ended, and will be restarted", "function", p.name, "error", err)
		select {
		case p.exited <- err:
		default:
		}
		if time.Since(started) > steadyTime {
			failures = 1
		}
		if !restarts.Wait(ctx, failures) {
			return
		}
	}
}

// run starts the function's program once, and waits for it to end. When ctx ends, it tells the program to stop.
func (p *process) run(ctx context.Context, log *slog.Logger) error {
	command := exec.CommandContext(ctx, p.path)
	command.Env = p.env
	command.Stdout, command.Stderr = p.output, p.output
	command.SysProcAttr = childAttributes()
	command.Cancel = func() error { return command.Process.Signal(syscall.SIGTERM) }
	command.WaitDelay = stopTimeout
	if err := command.Start(); err != nil {
		return err
	}
	log.Info("started", "function", p.name, "pid", command.Process.Pid)
	return command.Wait()
}

// awaitReady waits until the function says that it is ready. It fails if the function ends first, or takes too long.
func (p *process) awaitReady(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, readyTimeout)
	defer cancel()
	for {
		err := call(ctx, http.MethodGet, p.url+"/readyz")
		if err == nil {
			return nil
		}
		select {
		case <-time.After(10 * time.Millisecond):
			continue
		case err = <-p.exited:
		case <-ctx.Done():
		}
		return errors.Join(fmt.Errorf("%s did not get ready; see its log above", p.name), err)
	}
}

// loopback ignores any proxy that the environment names.
var loopback = &http.Client{Transport: &http.Transport{DisableKeepAlives: true}}

// Wake has the function at url do what is due, and waits for that.
func Wake(ctx context.Context, url string) error { return call(ctx, http.MethodPost, url) }

func call(ctx context.Context, method, url string) error {
	request, err := http.NewRequestWithContext(ctx, method, url, nil)
	if err != nil {
		return err
	}
	response, err := loopback.Do(request)
	if err != nil {
		return err
	}
	if response.StatusCode/100 != 2 {
		err = errors.New(response.Status)
	}
	return errors.Join(err, response.Body.Close())
}
