package postgres

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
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

// ensureRunning adopts or launches the server, and returns its socket's folder
// once it takes connections. The caller holds turnLock.
func (f *folder) ensureRunning(ctx context.Context) (string, error) {
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); {
		alive, err := f.tryLock(serverLock, exclusive)
		if err != nil {
			return "", err
		}
		if alive != nil {
			err = f.launch(ctx, alive)
			alive.handDown()
			if err != nil {
				return "", err
			}
			deadline = time.Now().Add(patience)
		} else if p, ok := f.livePostmaster(); ok {
			if usable, err := p.admits(ctx); usable || err != nil {
				return p.socketDir, err
			}
			deadline = time.Now().Add(patience)
		}
		if err := pause(ctx); err != nil {
			return "", err
		}
	}
	return "", errOutOfReach
}

// admits tries a connection. It returns an error only if waiting cannot help.
func (p postmaster) admits(ctx context.Context) (bool, error) {
	if !p.ready {
		return false, nil
	}
	if _, err := os.Stat(socketPath(p.socketDir, p.port)); errors.Is(err, fs.ErrNotExist) {
		return false, p.shutDown() // something cleaned /tmp; a new server makes a new socket
	}
	conn, err := pgconn.Connect(ctx, connectionURL(p.socketDir))
	if err == nil {
		return true, conn.Close(ctx)
	}
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok && !strings.HasPrefix(refusal.Code, stateOfServer) {
		return false, refusal
	}
	return false, nil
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
