package compat

import (
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
)

// filesOf lists the files below a folder whose names match a pattern, each with its hash.
func filesOf(t testing.TB, folder, pattern string) (offers []string) {
	files := os.DirFS(folder)
	NoError(t, fs.WalkDir(files, ".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && Must(filepath.Match(pattern, entry.Name()))(t) {
			offers = append(offers, fmt.Sprintf("%s has the hash %x", path, sha256.Sum256(Must(fs.ReadFile(files, path))(t))))
		}
		return err
	}))
	return offers
}

// A database that has run a migration never runs it again, so an edit would reach only new ledgers.
func TestReleaseMigrations(t *testing.T) {
	release, build := trees(t)
	expectKept(t, filesOf(t, filepath.Join(release.root, "migrations"), "*.sql"), filesOf(t, filepath.Join(build.root, "migrations"), "*.sql"))
}

func TestAnEditedFileIsNoticed(t *testing.T) {
	release := filesOf(t, writeTree(t, map[string]string{"1.sql": "SELECT 1"}), "*.sql")
	expectBreak(t, lost(release, filesOf(t, writeTree(t, map[string]string{"1.sql": "SELECT 1", "2.sql": ""}), "*.sql")), "")
	expectBreak(t, lost(release, filesOf(t, writeTree(t, map[string]string{"1.sql": "SELECT 2"}), "*.sql")), "1.sql has the hash")
}
