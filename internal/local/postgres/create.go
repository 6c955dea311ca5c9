package postgres

import (
	"errors"
	"io/fs"
	"os"

	"golang.org/x/sync/errgroup"
)

// syncers is how many files are synced at once, to share the disk's flushes.
const syncers = 32

var initdbArguments = []string{
	"--username=" + superuser, "--encoding=UTF8", "--locale=C",
	"--data-checksums", "--auth=reject", "--no-sync", "--no-instructions",
}

// createCluster makes PGDATA under another name and renames it when it is
// complete and on disk, so that a half-made cluster is never used.
func (f *folder) createCluster(alive *lock) error {
	bin, err := findInstallation(anyMajor)
	if err != nil {
		return err
	}
	if err := f.root.RemoveAll(unfinishedDir); err != nil {
		return err
	}
	if err := f.root.Mkdir(unfinishedDir, 0o700); err != nil {
		return err
	}
	if err := f.handOver(unfinishedDir); err != nil {
		return err
	}
	p := programs{folder: f, bin: bin, dir: unfinishedDir, alive: alive}
	err = p.run("initdb", "", initdbArguments...)
	if err != nil {
		return errors.Join(err, f.account.checkNamed())
	}
	err = p.run("postgres", "CREATE DATABASE "+database+"\n",
		"--single", "-c", "fsync=off", "-c", "exit_on_error=on", "postgres")
	if err != nil {
		return err
	}
	if f.kind == scratch {
		return f.root.Rename(unfinishedDir, dataDir)
	}
	if err := f.syncTree(unfinishedDir); err != nil {
		return err
	}
	if err := f.root.Rename(unfinishedDir, dataDir); err != nil {
		return err
	}
	return errors.Join(f.sync("."), f.syncParent())
}

func (f *folder) syncTree(dir string) error {
	var group errgroup.Group
	group.SetLimit(syncers)
	err := fs.WalkDir(f.root.FS(), dir, func(name string, _ fs.DirEntry, err error) error {
		if err == nil {
			group.Go(func() error { return f.sync(name) })
		}
		return err
	})
	return errors.Join(err, group.Wait())
}

func (f *folder) sync(name string) error { return syncOpened(f.root.Open(name)) }

// syncParent puts the folder's own name on disk.
func (f *folder) syncParent() error { return syncOpened(os.Open(f.root.Name() + "/..")) }

func syncOpened(file *os.File, err error) error {
	if err != nil {
		return err
	}
	return errors.Join(file.Sync(), file.Close())
}
