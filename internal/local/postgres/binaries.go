package postgres

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
)

const (
	binVariable = "CDR_POSTGRES_BIN"
	oldestMajor = 14
	anyMajor    = 0
)

// packagedBinDirs are where packages put the server outside PATH.
// scripts/need-postgres.sh has the same list.
var packagedBinDirs = []string{
	"/usr/lib/postgresql/*/bin",
	"/usr/pgsql-*/bin",
	"/opt/homebrew/opt/postgresql*/bin",
	"/usr/local/opt/postgresql*/bin",
	"/home/linuxbrew/.linuxbrew/opt/postgresql*/bin",
	"/usr/local/pgsql/bin",
}

// installation is a folder that holds postgres and initdb.
type installation struct {
	dir   string
	major int
}

// findInstallation returns the first suitable installation on PATH, or else
// the newest packaged one. CDR_POSTGRES_BIN replaces the search.
func findInstallation(major int) (installation, error) {
	suits := func(i installation) bool {
		return i.major >= oldestMajor && (major == anyMajor || i.major == major)
	}
	// For the errors: what is wanted, and the names of its packages.
	wanted := fmt.Sprintf("PostgreSQL %d or later", oldestMajor)
	debian := "postgresql"
	homebrew := "postgresql@17"
	if major != anyMajor {
		wanted = fmt.Sprintf("PostgreSQL %d, which made this cluster", major)
		debian = fmt.Sprint("postgresql-", major)
		homebrew = fmt.Sprint("postgresql@", major)
	}

	if dir := os.Getenv(binVariable); dir != "" {
		if found := inspect(dir); suits(found) {
			return found, nil
		}
		return installation{}, fmt.Errorf("%s is %s, which lacks postgres and initdb of %s; correct or unset it",
			binVariable, dir, wanted)
	}
	for _, dir := range filepath.SplitList(os.Getenv("PATH")) {
		if !filepath.IsAbs(dir) {
			continue
		}
		if found := inspect(dir); suits(found) {
			return found, nil
		}
	}
	var packaged []installation
	for _, pattern := range packagedBinDirs {
		dirs, _ := filepath.Glob(pattern) // the patterns are well formed
		for _, dir := range dirs {
			if found := inspect(dir); suits(found) {
				packaged = append(packaged, found)
			}
		}
	}
	if len(packaged) == 0 {
		return installation{}, fmt.Errorf("found no server of %s; install one (apt-get install %s, "+
			"dnf install postgresql-server or brew install %s), or set %s to the folder that holds initdb",
			wanted, debian, homebrew, binVariable)
	}
	return slices.MaxFunc(packaged, func(a, b installation) int { return cmp.Compare(a.major, b.major) }), nil
}

var versionLine = regexp.MustCompile(`\(PostgreSQL\) (\d+)`)

// inspect returns the zero installation if dir holds no working server.
func inspect(dir string) installation {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return installation{}
	}
	if _, err := exec.LookPath(filepath.Join(dir, "initdb")); err != nil {
		return installation{}
	}
	cmd := exec.Command(filepath.Join(dir, "postgres"), "--version")
	cmd.Env = programEnvironment()
	out, err := cmd.Output()
	match := versionLine.FindSubmatch(out)
	if err != nil || match == nil {
		return installation{}
	}
	major, _ := strconv.Atoi(string(match[1])) // digits
	return installation{dir, major}
}

// programEnvironment leaves out all of the user's settings but those that a
// relocated installation needs to run at all.
func programEnvironment() []string {
	env := []string{"LC_ALL=C", "TZ=UTC", "PATH=/usr/bin:/bin"}
	for _, name := range []string{"LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH"} {
		if value, ok := os.LookupEnv(name); ok {
			env = append(env, name+"="+value)
		}
	}
	return env
}
