package compat

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/ghasi-sms/cdr-mediation"

// goAPIBreaks returns what apidiff finds incompatible. It passes over internal packages.
func goAPIBreaks(t *testing.T, release, build string) []string {
	apidiff := func(folder string, args ...string) string {
		command := exec.Command(*apidiffPath, args...)
		// The workspace would bring in the two modules that no other program can import.
		command.Dir, command.Env = folder, append(os.Environ(), "GOWORK=off")
		stdout, err := output(command)
		if err != nil {
			t.Fatal(err)
		}
		return stdout
	}
	released := filepath.Join(t.TempDir(), "released.api")
	apidiff(release, "-m", "-w", released, module)
	// It exits with 0 whatever it finds.
	return slices.Collect(strings.Lines(apidiff(build, "-m", "-incompatible", released, module)))
}

func TestReleaseGoAPI(t *testing.T) {
	release, build := trees(t)
	expectNoBreaks(t, goAPIBreaks(t, release.root, build.root))
}

func TestReleaseGoAPICanFail(t *testing.T) {
	trees(t)
	moduleWith := func(code string) string {
		return writeTree(t, map[string]string{"go.mod": "module " + module + "\ngo 1.26\n", "shared/cdr/cdr.go": "package cdr\n" + code})
	}
	release := moduleWith("func Seal(int) {}\nfunc Sign() {}\nconst Event = `a.v1`")
	expectBreak(t, goAPIBreaks(t, release, moduleWith("func Seal(int) {}\nfunc Sign() {}\nconst Event, New = `a.v1`, 1")), "")
	breaks := goAPIBreaks(t, release, moduleWith("func Seal(string) {}\nconst Event = `a.v2`"))
	for _, phrase := range []string{"Seal: changed", "Sign: removed", "Event: value changed"} {
		expectBreak(t, breaks, phrase)
	}
}
