package postgres

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

// patience is how long a server may be neither usable nor gone: the children
// of a killed one finish their statements first. Recovery has no limit.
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
		if errors.Is(err, errBusy) {
			lastProgress = time.Now()
		} else if !errors.Is(err, errOutOfReach) || time.Since(lastProgress) > patience {
			return "", err
		}
		if err := pause(ctx); err != nil {
			return "", err
		}
	}
}

// tryServer returns the server if it is usable, and launches one if none lives.
func (f *folder) tryServer(ctx context.Context) (postmaster, error) {
	alive, err := f.tryLock(serverLock, exclusive)
	if err != nil {
		return postmaster{}, err
	}
	if alive != nil {
		defer alive.handDown()
		return postmaster{}, cmp.Or(f.launch(ctx, alive), errBusy)
	}
	p, ok := f.livePostmaster()
	switch {
	case !ok:
		return p, errOutOfReach
	case !p.ready:
		return p, errBusy
	case p.lostSocket():
		return p, cmp.Or(p.shutDown(), errBusy) // a new server makes a new socket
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
	if f.exited != nil {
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
	server, err := programs{f, bin, dataDir, alive}.start("postgres", "", serverArguments(socketDir, f.kind)...)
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
	for deadline := time.Now().Add(patience); signalled || time.Now().Before(deadline); {
		running, err := f.isLocked(serverLock)
		if err != nil {
			return err
		}
		if !running {
			if f.exited != nil {
				<-f.exited
			}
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
