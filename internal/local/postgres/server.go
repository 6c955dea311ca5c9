package postgres

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

// patience is how long to wait for a server that neither answers nor is gone. The children
// of a killed server are in that state until they finish their statements. A server that
// says it is recovering may take any time.
const patience = time.Minute

// stateOfServer begins the SQLSTATEs of a server that starts, recovers or stops.
const stateOfServer = "57P0"

var errOutOfReach = errors.New("processes of an earlier server hold " + serverLock + " but do not answer; " +
	"end them, or run this command in the container or on the machine that runs them")

// errBusy is the answer of a server that starts, recovers or stops.
var errBusy = errors.New("the server is busy")

// ensureRunning adopts or launches the server, and returns its socket's folder
// once it takes connections. The caller holds turnLock.
func (f *folder) ensureRunning(ctx context.Context) (string, error) {
	lastProgress := time.Now()
	for {
		p, err := f.tryServer(ctx)
		if err == nil {
			return p.socketDir, nil
		}
		switch {
		case errors.Is(err, errBusy):
			lastProgress = time.Now()
		case errors.Is(err, errOutOfReach) && time.Since(lastProgress) <= patience:
			// Wait for its processes to end.
		default:
			return "", err
		}
		if err := pause(ctx); err != nil {
			return "", err
		}
	}
}

// tryServer returns the server if it is usable. If none lives, it launches one and returns errBusy.
func (f *folder) tryServer(ctx context.Context) (postmaster, error) {
	alive, err := f.tryLock(serverLock, exclusive)
	if err != nil {
		return postmaster{}, err
	}
	if alive != nil {
		defer alive.handDown()
		if err := f.launch(ctx, alive); err != nil {
			return postmaster{}, err
		}
		return postmaster{}, errBusy
	}
	p, ok := f.livePostmaster()
	switch {
	case !ok:
		return p, errOutOfReach
	case !p.ready:
		return p, errBusy
	case p.lostSocket():
		// The next try launches a new server, which makes a new socket.
		if err := p.shutDown(); err != nil {
			return p, err
		}
		return p, errBusy
	}
	conn, err := pgconn.Connect(ctx, connectionURL(p.socketDir))
	if err == nil {
		return p, conn.Close(ctx)
	}
	refusal, ok := errors.AsType[*pgconn.PgError](err)
	switch {
	case !ok:
		return p, errors.Join(errOutOfReach, err)
	case strings.HasPrefix(refusal.Code, stateOfServer):
		return p, errBusy
	}
	return p, refusal
}

// launch starts a server, given that no process of an earlier one lives.
func (f *folder) launch(ctx context.Context, alive *lock) error {
	if f.exited != nil { // this process has launched one already, and it is gone
		return f.withLog(errors.New("the server stopped while starting"))
	}
	if f.startedByHand() {
		return errors.New("a server that was started by hand runs on this cluster; stop it with pg_ctl")
	}
	if _, err := f.root.Lstat(dataDir); errors.Is(err, fs.ErrNotExist) {
		if err := f.createCluster(alive); err != nil {
			return err
		}
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	major, err := f.majorVersion()
	if err != nil {
		return err
	}
	bin, err := findInstallation(major)
	if err != nil {
		return err
	}
	// PostgreSQL would take any live process of that pid for a running server.
	if err := f.root.Remove(pidFile); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := f.handOver(dataDir); err != nil {
		return err
	}
	if err := f.configure(); err != nil {
		return err
	}
	socketDir, err := f.prepareSocketDir()
	if err != nil {
		return err
	}
	p := programs{folder: f, bin: bin, dir: dataDir, alive: alive}
	server, err := p.start("postgres", "", serverArguments(socketDir, f.kind)...)
	if err != nil {
		return err
	}
	f.exited = make(chan struct{})
	go func() {
		_ = server.Wait() // the log says why it ended
		close(f.exited)
	}()
	return nil
}

func (f *folder) majorVersion() (int, error) {
	const name = dataDir + "/PG_VERSION"
	content, err := f.root.ReadFile(name)
	if err != nil {
		return 0, fmt.Errorf("%w; restore the folder from a backup", err)
	}
	major, err := strconv.Atoi(strings.TrimSpace(string(content)))
	if err != nil || major < oldestMajor {
		return 0, fmt.Errorf("%s does not name PostgreSQL %d or later; restore the folder from a backup", name, oldestMajor)
	}
	return major, nil
}

// stop returns once no process of the server lives. The caller holds turnLock.
func (f *folder) stop(ctx context.Context) error {
	signalled := false
	deadline := time.Now().Add(patience) // only for finding the server: its shutdown may take longer
	for signalled || time.Now().Before(deadline) {
		running, err := f.isLocked(serverLock)
		if err != nil {
			return err
		}
		if !running {
			if f.exited != nil {
				<-f.exited
			}
			// A server that stops cleanly removes its pid file.
			if signalled && f.readPidFile().pid != 0 {
				return f.withLog(errors.New("the server died while stopping, and will recover at the next start"))
			}
			return nil
		}
		if !signalled {
			if p, ok := f.livePostmaster(); ok {
				if err := p.shutDown(); err != nil {
					return err
				}
				signalled = true
			}
		}
		if err := pause(ctx); err != nil {
			return err
		}
	}
	return errOutOfReach
}
