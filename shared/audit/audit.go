// Package audit checks evidence with public keys alone: a proof, exported files, an
// archive and the transparency log. It uses no database and no network, and no key
// but those of the folder that it is given. cdrctl calls it, and so may an auditor's own program.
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

// Auditor says which keys to trust, and which log to compare the evidence with.
type Auditor struct {
	// Keys has our public keys. To check cosignatures and time stamps too, add the
	// witnesses' keys as *.vkey and the time-stamping roots as *.tsa.pem.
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
	unanchored bool // no checkpoint covers some of the evidence
	sinceUsed  bool // the log or a proof has been compared with Since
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
	err := run.checkAll(ctx, path)
	run.Anchored = err == nil && run.Faults == 0 && !run.unanchored
	return run.Report, err
}

func (a *audit) checkAll(ctx context.Context, path string) error {
	if public, _ := a.keyFiles(".pub.pem"); len(public) == 0 {
		return fmt.Errorf("%s holds no public key; name the folder of the files that end in .pub.pem", a.Keys)
	}
	// The log is read first, since all the other evidence is compared with it.
	err := eachFile(ctx, path, func(name string) error {
		if a.Log == "" && filepath.Base(name) == objects.CheckpointName {
			a.Log = filepath.Dir(name)
		}
		return nil
	})
	if err != nil {
		return err
	}
	if a.Log != "" {
		if err := a.readLog(ctx); err != nil {
			return err
		}
	}
	err = eachFile(ctx, path, func(name string) error { return a.checkFile(ctx, name, name == path) })
	if err != nil {
		return err
	}
	if a.Proofs+a.Files+a.Rollups+a.LogEntries+a.Faults == 0 {
		return fmt.Errorf("%s holds no proof, export, archive or log", path)
	}
	a.finishChains()
	if err := a.finishSeries(); err != nil {
		return err
	}
	if a.Since != "" && !a.sinceUsed {
		return a.fault(chain.Break{File: a.Since},
			"nothing shows that the log has only grown since; give the log's folder, or a proof made with --since")
	}
	return nil
}

// checkFile checks a file as the kind of evidence that its name suggests. A file of no known kind is
// passed over, unless the caller named it and not its folder: then it is taken for a proof.
func (a *audit) checkFile(ctx context.Context, name string, named bool) error {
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
	if err != nil {
		return err
	}
	if !info.IsDir() {
		return visit(path)
	}
	return fs.WalkDir(os.DirFS(path), ".", func(name string, entry fs.DirEntry, err error) error {
		name = filepath.Join(path, name)
		if err == nil && !strings.HasPrefix(entry.Name(), ".") && isFile(name) {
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
	a.unanchored = true
	if a.log == nil {
		a.note("Not shown to be anchored, since no log was read: %s.", what)
	} else {
		a.note("Not anchored yet: %s.", what)
	}
}
