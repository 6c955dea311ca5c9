package audit

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/ghasi-sms/cdr-mediation/internal/evidence/exportfile"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
)

var exportName = regexp.MustCompile(`^[A-Z]{2}[A-Z0-9]{10}[0-9]{5}(\.csv)?$`)

// lastWireNumber is the highest number in a file's name. After it, the names come round again.
const lastWireNumber = 99_999

// manifest is a manifest whose signature is valid, and the path of its file.
type manifest struct {
	cdr.Export
	path string
}

// checkSidecar checks the export that a manifest or a signature belongs to, unless the walk through
// the folder checks it anyway: on coming to the file itself or, if that is missing, to its manifest.
func (a *audit) checkSidecar(name string, named bool) error {
	file := strings.TrimSuffix(name, objects.ManifestSuffix)
	file = strings.TrimSuffix(file, objects.SignatureSuffix)
	manifestName := file + objects.ManifestSuffix
	checkedElsewhere := !named && (isFile(file) || name != manifestName && isFile(manifestName))
	if checkedElsewhere {
		return nil
	}
	return a.checkExport(file)
}

func (a *audit) checkExport(name string) error {
	a.Files++
	place := chain.Break{File: name}
	text, manifestErr := readSmall(name + objects.ManifestSuffix)
	signature, signatureErr := readSmall(name + objects.SignatureSuffix)
	if err := cmp.Or(manifestErr, signatureErr); errors.Is(err, fs.ErrNotExist) {
		return a.fault(place,
			chain.Unless(manifestErr == nil, "its manifest is missing"),
			chain.Unless(signatureErr == nil, "its signature is missing"))
	} else if err != nil {
		return err
	}
	export, signer, exact := chain.ParseManifest(text)
	if !exact {
		return a.fault(place, "its manifest is damaged")
	}
	signatureProblem := a.trusted.SignatureProblem(keys.ExportSigner, signer, text, signature)
	if signatureProblem == "" {
		series := cdr.SeriesOf(export.FileName)
		a.series[series] = append(a.series[series], manifest{export, name})
	}
	problems, err := contentProblems(name, export)
	if err != nil {
		return err
	}
	if a.log != nil {
		logged, listed := a.log.manifests[export.ID]
		asLogged := !listed || logged.SHA256 == sha256.Sum256(text)
		problems = append(problems, chain.Unless(asLogged, "its manifest is not the one that the log lists"))
	}
	problems = append(problems,
		signatureProblem,
		a.chainHashProblem(export.Operator, export.LastHour, export.ChainHash),
		chain.Unless(export.FileName == filepath.Base(name), "its manifest is that of "+export.FileName))
	return a.fault(place, problems...)
}

func contentProblems(name string, export cdr.Export) ([]string, error) {
	file, err := os.Open(name)
	if errors.Is(err, fs.ErrNotExist) {
		return []string{"the file is missing"}, nil
	} else if err != nil {
		return nil, err
	}
	found, err := exportfile.Read(file, export, func(_, _ []byte, _ cdr.Amount) {})
	intact := found.SHA256 == export.SHA256 && found.Size == export.Size
	problems := []string{chain.Unless(intact, "the file does not give its fileSha256")}
	if found.Fault != nil {
		problems = append(problems, "the file "+found.Fault.Error())
	}
	return problems, errors.Join(err, file.Close())
}

// finishSeries checks that each series has no gap and no fork, and says what the log has of it.
func (a *audit) finishSeries() error {
	for _, series := range slices.Sorted(maps.Keys(a.series)) {
		files := a.series[series]
		slices.SortStableFunc(files, func(a, b manifest) int { return cmp.Compare(a.Sequence, b.Sequence) })
		files = slices.CompactFunc(files, func(a, b manifest) bool { return a.Export == b.Export })
		for i, file := range files[1:] {
			before := files[i]
			next := before.Sequence + 1
			err := a.fault(chain.Break{File: file.path},
				chain.Unless(file.Sequence != before.Sequence, "another signed file has the same number: "+before.path),
				chain.Unless(file.Sequence <= next,
					fmt.Sprintf("a gap in the sequence: number %d follows %d", file.Sequence, before.Sequence)),
				chain.Unless(file.Sequence != next || file.PreviousSHA256 == before.SHA256,
					"its previousFileSha256 is not the hash of the file before"))
			if err != nil {
				return err
			}
		}
		if err := a.compareWithLog(series, files); err != nil {
			return err
		}
	}
	if a.Files > 0 && a.log == nil {
		a.noteUnanchored("the files")
	} else if a.Files > 0 {
		a.noteAbsentFiles()
	}
	return nil
}

// compareWithLog looks for each file of a series in the log, and takes it off the log's list.
func (a *audit) compareWithLog(series cdr.Series, files []manifest) error {
	if files[0].Sequence > 1 {
		a.note("The series %s starts here at number %d.", series, files[0].Sequence)
	}
	if a.log == nil {
		return nil
	}
	names := map[string]bool{}
	for _, logged := range a.log.manifests {
		names[logged.FileName] = names[logged.FileName] || cdr.SeriesOf(logged.FileName) == series
	}
	for _, file := range files {
		_, listed := a.log.manifests[file.ID]
		delete(a.log.manifests, file.ID)
		switch {
		case listed:
		case names[file.FileName] && file.Sequence <= lastWireNumber: // past that, names come round again
			if err := a.fault(chain.Break{File: file.path}, "the log lists another file of this name"); err != nil {
				return err
			}
		default:
			a.noteUnanchored(file.FileName)
		}
	}
	return nil
}

// noteAbsentFiles tells of the files that the log lists and the audit has not seen. No gap in
// a sequence shows that files are missing from its end, or that a whole series is.
func (a *audit) noteAbsentFiles() {
	var names []string
	for _, logged := range a.log.manifests {
		names = append(names, logged.FileName)
	}
	slices.Sort(names)
	if len(names) > 0 {
		a.note("The log lists files that are not here: %d, from %s to %s.", len(names), names[0], names[len(names)-1])
	}
}
