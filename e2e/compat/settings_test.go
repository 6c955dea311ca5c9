package compat

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
)

var settingName = regexp.MustCompile(`\bName = "([A-Z0-9_]+)"`)

// settingsOf lists the functions of a tree, and the variables that its package settings names.
func settingsOf(t testing.TB, root string) (offers []string) {
	for _, path := range Must(filepath.Glob(filepath.Join(root, "functions", "*", "main.go")))(t) {
		offers = append(offers, filepath.Base(filepath.Dir(path))+" is a function")
	}
	for _, folder := range []string{"internal/settings", "internal/*/settings"} {
		for _, path := range Must(filepath.Glob(filepath.Join(root, folder, "names.go")))(t) {
			for _, name := range settingName.FindAllStringSubmatch(string(Must(os.ReadFile(path))(t)), -1) {
				offers = append(offers, name[1]+" is a setting")
			}
		}
	}
	return offers
}

// configReader reads a config file's text, and returns what is wrong with it.
type configReader func(text string) error

// anyName stands for a name that the user chooses, such as an operator's code. No key has it.
const anyName = "X9"

// configKeysOf lists the keys below a path. It learns them from the refusal of an unknown key, which names the known ones.
func configKeysOf(read configReader, path ...string) (offers []string) {
	probe := append(slices.Clone(path), anyName)
	text := strings.Join(probe, ": {") + ": {}" + strings.Repeat("}", len(path))
	_, names, refused := strings.Cut(fmt.Sprint(read(text)), strings.Join(probe, ".")+": unknown key; the keys here are ")
	if !refused {
		// This is a single value, or a mapping whose names are free and whose values may have keys.
		if len(path) == 0 || path[len(path)-1] == anyName {
			return nil
		}
		return configKeysOf(read, probe...)
	}
	names, _, _ = strings.Cut(names, "\n")
	for name := range strings.SplitSeq(names, ", ") {
		key := append(slices.Clone(path), name)
		offers = append(offers, strings.Join(key, ".")+" is a key of the config file")
		offers = append(offers, configKeysOf(read, key...)...)
	}
	return offers
}

// readerOf has cdrctl read the file. It then fails for want of a database, if not sooner.
func readerOf(t *testing.T, cdrctl program) configReader {
	return func(text string) error {
		_, err := cdrctl("quote", "--config", WriteFile(t, "config.yaml", text))
		return err
	}
}

func TestReleaseSettings(t *testing.T) {
	release, build := trees(t)
	expectKept(t, settingsOf(t, release.root), settingsOf(t, build.root), "seal-hour is a function", "CDR_DATABASE_URL is a setting")
	expectKept(t, configKeysOf(readerOf(t, release.cdrctl(t))), configKeysOf(readerOf(t, build.cdrctl(t))),
		"limits.eventsPerFile is a key of the config file", "operators.X9.tadig is a key of the config file")
	for _, name := range []string{"config.yaml", "issuer.yaml"} {
		_, err := config.Parse(name, Must(os.ReadFile(filepath.Join(release.root, "examples", name)))(t))
		if err != nil {
			t.Errorf("the release's example is refused: %v", err)
		}
	}
}

func TestALostSettingIsNoticed(t *testing.T) {
	renamed := writeTree(t, map[string]string{"internal/program/settings/names.go": `const DatabaseURL Name = "CDR_DB_URL"`})
	breaks := lost(settingsOf(t, Root), settingsOf(t, renamed))
	expectBreak(t, breaks, "CDR_DATABASE_URL is a setting")
	expectBreak(t, breaks, "seal-hour is a function")

	read := func(text string) error {
		_, err := config.Parse("config.yaml", []byte(text))
		return err
	}
	misspelling := func(text string) error {
		return errors.New(strings.ReplaceAll(fmt.Sprint(read(text)), "dateLayout", "dateFormat"))
	}
	expectBreak(t, lost(configKeysOf(read), configKeysOf(misspelling)), "operators.X9.dateLayout is a key")
}
