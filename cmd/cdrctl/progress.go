package main

import (
	"fmt"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/term"
)

// progress is a line on the terminal that shows one step at work. Off a
// terminal it shows nothing.
type progress struct {
	done, total atomic.Int64
	stop        func()
}

func (a *app) startProgress(step string) *progress {
	p := &progress{stop: func() {}}
	terminal, ok := a.stderr.(*os.File)
	if !ok || !term.IsTerminal(int(terminal.Fd())) || os.Getenv("TERM") == "dumb" {
		return p
	}
	const clearLine = "\r\x1b[K"
	started := time.Now()
	stopped := make(chan struct{})
	var drawing sync.WaitGroup
	drawing.Go(func() {
		ticker := time.NewTicker(200 * time.Millisecond)
		defer ticker.Stop()
		for {
			select {
			case <-ticker.C:
				_, _ = fmt.Fprintf(terminal, "%s%s%s (%s)", clearLine, step, p.share(), time.Since(started).Round(time.Second))
			case <-stopped:
				_, _ = terminal.WriteString(clearLine)
				return
			}
		}
	})
	p.stop = sync.OnceFunc(func() {
		close(stopped)
		drawing.Wait()
	})
	return p
}

func (p *progress) update(done, total int64) {
	p.done.Store(done)
	p.total.Store(total)
}

func (p *progress) share() string {
	if total := p.total.Load(); total > 0 {
		return fmt.Sprintf(" %d%%", 100*p.done.Load()/total)
	}
	return ""
}

// step shows a name while work runs.
func step[T any](a *app, name string, work func() (T, error)) (T, error) {
	shown := a.startProgress(name)
	defer shown.stop()
	return work()
}
