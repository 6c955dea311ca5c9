// Package postgres runs the private PostgreSQL cluster of a data folder.
// cdrctl calls it when no database is set, and so do the tests and the benchmarks.
//
// Any number of processes share one server. The first starts it and the last
// stops it. They agree through file locks alone, which the kernel releases
// when their holder dies, so a kill at any point leaves nothing to repair.
package postgres

import (
	"context"
	"errors"
	"fmt"
	"os"
	"regexp"
	"strings"
	"sync"
	"time"
)

// stopTimeout bounds the wait for another process's turn and a last checkpoint.
const stopTimeout = 10 * time.Minute

// Cluster is one user's hold on a running server.
type Cluster struct {
	folder *folder
	use    *lock // usersLock, shared
	url    string

	stopWatchdog func()
	closeOnce    sync.Once
	closeErr     error
}

// Start returns a hold on the server of the cluster in dir, starting it if
// need be. On first use it creates the cluster and the database "cdr".
//
// It removes libpq's PG* variables from the process's environment. They
// describe some other server, and pgx would mix them into [Cluster.URL].
func Start(ctx context.Context, dir string) (*Cluster, error) {
	return start(ctx, dir, durable)
}

func start(ctx context.Context, dir string, kind kind) (*Cluster, error) {
	forgetLibpqEnvironment()
	keepDescriptorsFromChildren()
	f, err := createFolder(dir, kind)
	if err != nil {
		return nil, fmt.Errorf("start PostgreSQL in %s: %w", dir, err)
	}
	c := &Cluster{folder: f}
	if err := c.join(ctx); err != nil {
		return nil, fmt.Errorf("start PostgreSQL in %s: %w", dir, errors.Join(err, f.root.Close()))
	}
	return c, nil
}

// join counts this process among the server's users, and starts the server if none runs.
func (c *Cluster) join(ctx context.Context) error {
	turn, err := c.folder.lock(ctx, turnLock, exclusive)
	if err != nil {
		return err
	}
	defer turn.release()
	c.use, err = c.folder.lock(ctx, usersLock, shared)
	if err != nil {
		return err
	}
	c.stopWatchdog = startWatchdog(c.folder)
	socketDir, err := c.folder.ensureRunning(ctx)
	if err != nil {
		defer c.stopWatchdog()
		c.use.release()
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), stopTimeout)
		defer cancel()
		return errors.Join(err, c.folder.stopIfUnused(ctx))
	}
	c.url = connectionURL(socketDir)
	return nil
}

// URL returns the superuser's connection URL for the database "cdr". It holds
// no secret, and works in any process of this user until Close.
func (c *Cluster) URL() string { return c.url }

// Close gives up the hold. If it was the last, Close returns once the server
// has shut down cleanly.
func (c *Cluster) Close() error {
	c.closeOnce.Do(func() {
		defer c.stopWatchdog()
		c.use.release()
		leaveErr := c.folder.leave()
		closeErr := c.folder.root.Close()
		if err := errors.Join(leaveErr, closeErr); err != nil {
			c.closeErr = fmt.Errorf("stop PostgreSQL in %s: %w", c.folder.root.Name(), err)
		}
	})
	return c.closeErr
}

// leave stops the server unless another process uses it.
func (f *folder) leave() error {
	ctx, cancel := context.WithTimeout(context.Background(), stopTimeout)
	defer cancel()
	turn, err := f.lock(ctx, turnLock, exclusive)
	if err != nil {
		return err
	}
	defer turn.release()
	return f.stopIfUnused(ctx)
}

// stopIfUnused stops the server if it has no user. The caller holds turnLock, which keeps new users out.
func (f *folder) stopIfUnused(ctx context.Context) error {
	used, err := f.isLocked(usersLock)
	if used || err != nil {
		return err
	}
	if err := f.stop(ctx); err != nil {
		return err
	}
	return f.removeSocketDirs()
}

var libpqVariable = regexp.MustCompile(`^PG([A-Z]+|CONNECT_TIMEOUT)$`)

func forgetLibpqEnvironment() {
	for _, entry := range os.Environ() {
		name, _, _ := strings.Cut(entry, "=")
		if libpqVariable.MatchString(name) {
			_ = os.Unsetenv(name) // cannot fail on Unix
		}
	}
}
