package postgres

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
)

func writeProgram(t *testing.T, dir, name, script string) {
	t.Helper()
	expect.NoError(t, os.MkdirAll(dir, 0o700))
	expect.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte("#!/bin/sh\n"+script+"\n"), 0o700))
}

func fakeInstallation(t *testing.T, dir, version string) string {
	t.Helper()
	writeProgram(t, dir, "initdb", "")
	writeProgram(t, dir, "postgres", "echo 'postgres (PostgreSQL) "+version+"'")
	return dir
}

func TestFindInstallation(t *testing.T) {
	tooOld, next := fakeInstallation(t, t.TempDir(), "13.9"), fakeInstallation(t, t.TempDir(), "90beta1")
	last := fakeInstallation(t, t.TempDir(), "91.2 (Debian 91.2-1)")
	t.Setenv("PATH", strings.Join([]string{t.TempDir(), tooOld, next, last}, ":"))
	t.Setenv(binVariable, "")
	for major, want := range map[int]string{anyMajor: next, 91: last} {
		if got, err := findInstallation(major); err != nil || got.dir != want {
			t.Errorf("for version %d found %v, error %v", major, got, err)
		}
	}
	_, err := findInstallation(92)
	expect.Error(t, err, "apt-get install postgresql-92")

	t.Setenv(binVariable, last)
	if got, err := findInstallation(anyMajor); err != nil || got.dir != last {
		t.Errorf("found %v, error %v", got, err)
	}
	t.Setenv(binVariable, tooOld)
	_, err = findInstallation(anyMajor)
	expect.Error(t, err, binVariable)
}

// TestScript runs need-postgres.sh on a made-up machine, whose package managers
// only take notes and copy a made-up server into place.
func TestScript(t *testing.T) {
	const install = `echo "${0##*/} $*" >>"$MACHINE/calls"
		case $* in *" postgresql" | *@17) /bin/cp -R "$MACHINE/package/." "$MACHINE/usr/pgsql-17/bin" ;; esac`
	const takeNote = `echo "${0##*/} $*" >>"$MACHINE/calls"`
	for _, test := range []struct {
		name, onPath, variable string
		programs               map[string]string
		wantCalls              []string
		wantFailure            string
	}{
		{name: "present", onPath: "14.0", programs: map[string]string{"apt-get": install}},
		{name: "too old, with apt as root", onPath: "13.9",
			programs:  map[string]string{"apt-get": install, "id": "echo 0", "mkdir": "", "tee": takeNote, "rm": takeNote},
			wantCalls: []string{"apt-get -q update", "postgresql-common", "tee ", "recommends postgresql", "rm "}},
		{name: "apt through sudo",
			programs:  map[string]string{"apt-get": "exit 1", "id": "echo 1000", "sudo": install},
			wantCalls: []string{"sudo env DEBIAN_FRONTEND=noninteractive apt-get -q update", "common", "mkdir", "tee", "postgresql", "rm"}},
		{name: "Homebrew", programs: map[string]string{"brew": install}, wantCalls: []string{"brew install postgresql@17"}},
		{name: "apt without sudo", programs: map[string]string{"apt-get": install, "id": "echo 1000"}, wantFailure: "apt-get install postgresql"},
		{name: "no package manager", wantFailure: "dnf install postgresql-server"},
		{name: "wrong variable", onPath: "15.1", variable: "/nowhere", wantFailure: binVariable},
	} {
		t.Run(test.name, func(t *testing.T) {
			machine := t.TempDir()
			bin := filepath.Join(machine, "bin")
			fakeInstallation(t, filepath.Join(machine, "package"), "17.1")
			expect.NoError(t, os.MkdirAll(filepath.Join(machine, "usr/pgsql-17/bin"), 0o700))
			writeProgram(t, bin, "env", `exec /usr/bin/env "$@"`)
			if test.onPath != "" {
				fakeInstallation(t, bin, test.onPath)
			}
			for name, script := range test.programs {
				writeProgram(t, bin, name, script)
			}
			cmd := exec.Command("/bin/sh", "-c", scriptFor(t, machine), scriptPath)
			cmd.Env = []string{"PATH=" + bin, "MACHINE=" + machine, binVariable + "=" + test.variable}
			out, err := cmd.CombinedOutput()
			if (err != nil) != (test.wantFailure != "") || !strings.Contains(string(out), test.wantFailure) {
				t.Fatalf("error %v, output:\n%s", err, out)
			}
			notes, _ := os.ReadFile(filepath.Join(machine, "calls")) // absent after no call
			calls := strings.FieldsFunc(string(notes), func(r rune) bool { return r == '\n' })
			if len(calls) != len(test.wantCalls) {
				t.Fatalf("called %q, want %q", calls, test.wantCalls)
			}
			for i, want := range test.wantCalls {
				if !strings.Contains(calls[i], want) {
					t.Errorf("called %q, want %q", calls[i], want)
				}
			}
		})
	}
}

const scriptPath = "../../../scripts/need-postgres.sh"

// scriptFor returns the script with each packaged folder moved below machine.
func scriptFor(t *testing.T, machine string) string {
	t.Helper()
	content, err := os.ReadFile(scriptPath)
	expect.NoError(t, err)
	script := string(content)
	for _, dir := range packagedBinDirs {
		if !strings.Contains(script, "\t"+dir) {
			t.Fatalf("the script does not search %s", dir)
		}
		script = strings.Replace(script, "\t"+dir, "\t'"+machine+"'"+dir, 1)
	}
	return script
}
