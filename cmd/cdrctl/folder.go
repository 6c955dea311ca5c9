package main

import (
	"fmt"
	"net/url"
	"os"
	"path/filepath"

	"github.com/ghasi-sms/cdr-mediation/internal/program/settings"
)

// dataFolder is the folder named by --data, or empty for a deployment.
type dataFolder string

func (d dataFolder) path(name string) string { return filepath.Join(string(d), name) }

func (d dataFolder) postgres() string  { return d.path("postgres") }
func (d dataFolder) regulator() string { return d.path("regulator") }
func (d dataFolder) config() string    { return d.path("config.yaml") }
func (d dataFolder) endpoints() string { return d.path("endpoints.json") }

// scratch is empty for a deployment, which uses the system's temporary folder.
func (d dataFolder) scratch() string {
	if d == "" {
		return ""
	}
	return d.path("tmp")
}

// makeScratch makes the scratch folder, and the data folder if need be, closed to other users. It returns the scratch folder.
func (d dataFolder) makeScratch() (string, error) {
	if d == "" {
		return "", nil
	}
	if err := os.MkdirAll(d.scratch(), 0o700); err != nil {
		return "", fmt.Errorf("make the data folder: %w", err)
	}
	return d.scratch(), nil
}

// defaults returns the settings that keep keys and objects in the folder.
func (d dataFolder) defaults() map[settings.Name]string {
	if d == "" {
		return nil
	}
	return map[settings.Name]string{
		settings.ObjectsURL:  d.url("objects"),
		settings.ArchiveURL:  d.url("archive"),
		settings.KeysDir:     d.path("keys"),
		settings.TransitKind: settings.InFiles,
		settings.SignerKind:  settings.InFiles,
	}
}

func (d dataFolder) url(name string) string {
	path := d.path(name)
	if absolute, err := filepath.Abs(path); err == nil { // else the URL is refused
		path = absolute
	}
	return (&url.URL{Scheme: "file", Path: path}).String()
}
