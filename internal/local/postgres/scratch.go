package postgres

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// StartScratch is like [Start] for a cluster that tests throw away. It never
// syncs to disk, and dir is removed if the process dies before Close.
func StartScratch(ctx context.Context, dir string) (*Cluster, error) {
	return start(ctx, dir, scratch)
}

// CopyNew spares a test the seconds of initdb. It gives dir a copy of a
// cluster that has never run, which it keeps below cache for all processes.
func CopyNew(ctx context.Context, dir, cache string) (err error) {
	bin, err := findInstallation(anyMajor)
	if err != nil {
		return err
	}
	// Whatever would make a different cluster gives the cached one a different name.
	recipe := sha256.Sum256(fmt.Append(nil, bin, initdbArguments, database, os.Geteuid()))
	cached := filepath.Join(cache, fmt.Sprintf("%x", recipe[:8]))
	f, err := createFolder(cached, durable)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, f.root.Close()) }()
	if err := f.createOnce(ctx); err != nil {
		return err
	}
	return os.CopyFS(filepath.Join(dir, dataDir), os.DirFS(filepath.Join(f.root.Name(), dataDir)))
}

// createOnce makes the cluster, unless it is there. It starts no server.
func (f *folder) createOnce(ctx context.Context) error {
	keepDescriptorsFromChildren()
	alive, err := f.lock(ctx, serverLock, exclusive)
	if err != nil {
		return err
	}
	defer alive.release()
	if _, err := f.root.Lstat(dataDir); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return f.createCluster(alive)
}
