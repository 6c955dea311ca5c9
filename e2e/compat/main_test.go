// Package compat holds this build to the last release: whatever that offered still works, and whatever it stored opens.
//
// The tests named TestRelease… need the release's source, and `make compat` runs them.
// The others are quick, and show that the comparisons notice a break.
package compat

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
)

var (
	releaseFolder = flag.String("release", "", "the `FOLDER` with the release's source")
	apidiffPath   = flag.String("apidiff", "", "the `PATH` of apidiff")
)

// tree is one version's source.
type tree struct {
	root string
	// buildCdrctl builds that program, once for all tests.
	buildCdrctl func() (program, error)
}

func newTree(root string) tree {
	return tree{root, sync.OnceValues(func() (program, error) {
		path := filepath.Join(root, ".build", "compat", "cdrctl")
		command := exec.Command("go", "build", "-buildvcs=false", "-ldflags=-w", "-o", path, "./cmd/cdrctl")
		command.Dir, command.Stderr = root, os.Stderr
		return programAt(path), command.Run()
	})}
}

func (v tree) cdrctl(t testing.TB) program { return Must(v.buildCdrctl())(t) }

var bothTrees = sync.OnceValues(func() (release, build tree) { return newTree(*releaseFolder), newTree(Root) })

// trees returns the release and this build, and makes the test parallel.
func trees(t *testing.T) (release, build tree) {
	if *releaseFolder == "" {
		t.Skip("`make compat` runs this")
	}
	t.Parallel()
	return bothTrees()
}

// program runs a command line. If that fails, the error has what it wrote to standard error.
type program func(args ...string) (stdout string, err error)

// programAt returns a program that sees none of the caller's settings.
func programAt(path string) program {
	return func(args ...string) (string, error) {
		command := exec.Command(path, args...)
		command.Env = []string{"PATH=" + os.Getenv("PATH"), "CDR_POSTGRES_BIN=" + os.Getenv("CDR_POSTGRES_BIN"), "AWS_EC2_METADATA_DISABLED=true"}
		return output(command)
	}
}

func output(command *exec.Cmd) (string, error) {
	stdout, err := command.Output()
	if exit, failed := errors.AsType[*exec.ExitError](err); failed {
		err = fmt.Errorf("%s: %w\n%s%s", strings.Join(command.Args, " "), err, stdout, exit.Stderr)
	}
	return string(stdout), err
}

// lost compares two lists of what a version offers, and names all that only the release's has.
func lost(release, build []string) (breaks []string) {
	for _, offer := range release {
		if !slices.Contains(build, offer) {
			breaks = append(breaks, "no longer so: "+offer)
		}
	}
	return breaks
}

// expectKept fails for each thing that is lost. The release must offer the samples,
// or else its list was misread, and comparing it proves nothing.
func expectKept(t *testing.T, release, build []string, samples ...string) {
	t.Helper()
	if unread := lost(samples, release); len(unread) > 0 {
		t.Fatalf("the release was misread: %q", unread)
	}
	t.Logf("%d things that the release offers", len(release))
	expectNoBreaks(t, lost(release, build))
}

func expectNoBreaks(t *testing.T, breaks []string) {
	t.Helper()
	for _, problem := range breaks {
		t.Error(problem)
	}
}

// expectBreak fails unless one of the breaks has the phrase. With no phrase, it fails if there is any.
func expectBreak(t *testing.T, breaks []string, phrase string) {
	t.Helper()
	if phrase == "" {
		expectNoBreaks(t, breaks)
		return
	}
	ExpectText(t, strings.Join(breaks, "\n"), phrase)
}

// writeTree writes files, by their paths, into a new folder.
func writeTree(t *testing.T, files map[string]string) string {
	root := t.TempDir()
	for path, content := range files {
		path = filepath.Join(root, path)
		NoError(t, os.MkdirAll(filepath.Dir(path), 0o755))
		NoError(t, os.WriteFile(path, []byte(content), 0o644))
	}
	return root
}
