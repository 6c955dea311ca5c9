// Package audit checks evidence with public keys alone: a proof, exported files, an
// archive and the transparency log. It uses no database and no network, and no key
// but those of the folder that it is given.
package audit

import (
	"cmp"
	"context"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/ghasi-sms/cdr-mediation/internal/base/safefile"
	"github.com/ghasi-sms/cdr-mediation/internal/evidence/trust"
	"github.com/ghasi-sms/cdr-mediation/internal/evidence/volume"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
)

// Auditor says what to trust, and what to hold the evidence to.
type Auditor struct {
	// Keys has our public keys and, if those are to count, witnesses' keys as *.vkey and time-stamping roots as *.tsa.pem.
	Keys keys.Folder
	// Log is the log's folder. By default it is the one among the evidence, if there is any.
	Log string
	// Since, if set, is the file of an older checkpoint, which the log must have only grown from.
	Since string
}

// Report is what an audit checked.
type Report struct {
	Proofs     int64 `json:"proofs"`
	Files      int64 `json:"files"`
	Records    int64 `json:"records"` // of proofs and volumes
	Rollups    int64 `json:"rollups"`
	LogEntries int64 `json:"logEntries"`
	Faults     int64 `json:"faults"`
	// Anchored is set if there is no fault, and a checkpoint covers all of the evidence.
	Anchored bool `json:"anchored"`
	// Notes say what the evidence covers, who vouches for it, and what is not anchored yet.
	Notes []string `json:"notes"`
}

// audit is one call of [Auditor.Audit].
type audit struct {
	Auditor
	Report
	trusted trust.Keys
	found   func(chain.Break) error

	log        *log // nil if there is none
	unanchored bool
	grown      bool // Since has been held to a checkpoint
	series     map[cdr.Series][]manifest
	chains     map[cdr.OperatorID]*stretch
}

// Audit checks the file or folder at path, and hands every fault to found.
// An error means that the check itself could not be finished.
func (a Auditor) Audit(ctx context.Context, path string, found func(chain.Break) error) (Report, error) {
	run := &audit{
		Auditor: a, Report: Report{Notes: []string{}}, trusted: trust.Keys{Folder: a.Keys}, found: found,
		series: map[cdr.Series][]manifest{}, chains: map[cdr.OperatorID]*stretch{},
	}
	err := run.all(ctx, path)
	run.Anchored = err == nil && run.Faults == 0 && !run.unanchored
	return run.Report, err
}

func (a *audit) all(ctx context.Context, path string) error {
	if public, _ := a.keyFiles(".pub.pem"); len(public) == 0 {
		return fmt.Errorf("%s holds no public key; name the folder of the files that end in .pub.pem", a.Keys)
	}
	err := eachFile(ctx, path, func(name string) error {
		if a.Log == "" && filepath.Base(name) == objects.CheckpointName {
			a.Log = filepath.Dir(name)
		}
		return nil
	})
	if err == nil && a.Log != "" {
		err = a.readLog(ctx)
	}
	if err == nil {
		err = eachFile(ctx, path, func(name string) error { return a.one(ctx, name, name == path) })
	}
	if err == nil && a.Proofs+a.Files+a.Rollups+a.LogEntries+a.Faults == 0 {
		err = fmt.Errorf("%s holds no proof, export, archive or log", path)
	}
	if err != nil {
		return err
	}
	a.finishChains()
	if err := a.finishSeries(); err != nil || a.Since == "" || a.grown {
		return err
	}
	return a.fault(chain.Break{File: a.Since}, "nothing shows that the log has only grown since; give the log's folder, or a proof made with --since")
}

// one checks a file by what its name says that it is. Any other is passed over, unless it was named.
func (a *audit) one(ctx context.Context, name string, named bool) error {
	base := filepath.Base(name)
	switch {
	case strings.HasSuffix(base, volume.Suffix):
		return a.checkVolume(ctx, name)
	case base == volume.IndexName:
		return a.checkIndex(name)
	case exportName.MatchString(base) || isFile(name+objects.ManifestSuffix):
		return a.checkExport(name)
	case strings.HasSuffix(base, objects.ManifestSuffix), strings.HasSuffix(base, objects.SignatureSuffix):
		return a.checkSidecar(name, named)
	case base != objects.CheckpointName && (named || isProof(name)):
		return a.checkProof(ctx, name)
	}
	return nil
}

// eachFile visits the files at or below path, in the order of their names.
func eachFile(ctx context.Context, path string, visit func(name string) error) error {
	info, err := os.Stat(path)
	if err != nil || !info.IsDir() {
		if err == nil {
			err = visit(path)
		}
		return err
	}
	return fs.WalkDir(os.DirFS(path), ".", func(name string, entry fs.DirEntry, err error) error {
		if name = filepath.Join(path, name); err == nil && !strings.HasPrefix(entry.Name(), ".") && isFile(name) {
			err = visit(name)
		}
		return cmp.Or(err, ctx.Err())
	})
}

func isFile(name string) bool {
	info, err := os.Stat(name)
	return err == nil && info.Mode().IsRegular()
}

// maxSmall bounds every file that is read whole.
const maxSmall = 32 << 20

func readSmall(name string) ([]byte, error) { return safefile.ReadWhole(name, maxSmall) }

// fault reports each problem that is not empty.
func (a *audit) fault(place chain.Break, problems ...string) error {
	return place.Each(func(b chain.Break) error {
		a.Faults++
		return a.found(b)
	}, problems...)
}

func (a *audit) note(format string, args ...any) {
	if note := fmt.Sprintf(format, args...); !slices.Contains(a.Notes, note) {
		a.Notes = append(a.Notes, note)
	}
}

func (a *audit) noteUnanchored(what string) {
	if a.unanchored = true; a.log == nil {
		a.note("Not shown to be anchored, since no log was read: %s.", what)
	} else {
		a.note("Not anchored yet: %s.", what)
	}
}
