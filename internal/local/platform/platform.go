// Package platform stands in for Knative on one machine: it runs each function
// as a process on loopback, restarts one that dies, and sends the cron ticks.
// `cdrctl up` calls it.
package platform

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"time"

	"github.com/robfig/cron/v3"

	"github.com/ghasi-sms/cdr-mediation/internal/program/catalog"
	"github.com/ghasi-sms/cdr-mediation/internal/program/settings"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// Programs is the path of each function's program, by name.
type Programs map[string]string

// FindPrograms looks beside the running program, and then on the PATH.
func FindPrograms() (Programs, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	programs := Programs{}
	for _, f := range catalog.All() {
		path, err := exec.LookPath(filepath.Join(filepath.Dir(self), f.Name))
		if err != nil {
			path, err = exec.LookPath(f.Name)
		}
		if err != nil {
			return nil, fmt.Errorf("%s is neither beside cdrctl nor on the PATH; `make install` installs every function", f.Name)
		}
		programs[f.Name] = path
	}
	return programs, nil
}

// Platform runs the functions.
type Platform struct {
	Programs Programs
	// Settings gives a function's settings, which go on top of this process's environment.
	Settings func(catalog.Function) map[settings.Name]string
	Zone     cdr.Zone // of the local schedules
	Log      io.Writer
}

// Run calls ready with each function's URL once all are ready, and then keeps
// them running. When ctx ends it stops them, and returns nil.
func (p Platform) Run(ctx context.Context, ready func(urls map[string]string) error) error {
	log := slog.New(slog.NewJSONHandler(p.Log, nil))
	running, stop := context.WithCancel(ctx)
	var supervisors sync.WaitGroup
	defer supervisors.Wait()
	defer stop()

	addresses, err := freeAddresses(len(p.Programs))
	if err != nil {
		return err
	}
	ticks := cron.New(cron.WithLocation(time.UTC))
	urls := map[string]string{}
	var processes []*process
	for i, f := range catalog.All() {
		process := newProcess(f.Name, p.Programs[f.Name], addresses[i], p.Settings(f), p.Log)
		processes = append(processes, process)
		urls[f.Name] = process.url
		supervisors.Go(func() { process.supervise(running, log) })
		if f.Schedule == "" {
			continue
		}
		if _, err := ticks.AddFunc(p.schedule(f), func() { tick(running, log, process) }); err != nil {
			return err
		}
	}
	for _, process := range processes {
		if err := process.awaitReady(running); err != nil {
			return errors.Join(err, ctx.Err())
		}
	}
	if err := ready(urls); err != nil {
		return err
	}
	ticks.Start()
	<-ctx.Done()
	<-ticks.Stop().Done()
	return nil
}

func (p Platform) schedule(f catalog.Function) string {
	if f.Local {
		return "CRON_TZ=" + p.Zone.String() + " " + f.Schedule
	}
	return f.Schedule
}

// tick is not retried: the next one finds whatever is due by then.
func tick(ctx context.Context, log *slog.Logger, p *process) {
	if err := Wake(ctx, p.url); err != nil && ctx.Err() == nil {
		log.Warn("a tick failed", "function", p.name, "error", err)
	}
}
