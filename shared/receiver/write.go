package receiver

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"github.com/google/renameio/v2"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
	"github.com/ghasi-sms/cdr-mediation/shared/regulator"
)

// draftSuffix marks an answer that is decided, and that the sender cannot see yet.
const draftSuffix = ".answer.draft"

// write drafts the answer first, since a delivery that has been moved aside is not judged again.
func (r Receiver) write(answer cdr.Answer) error {
	text, _ := json.Marshal(answer) // it has no value that can fail
	if err := renameio.WriteFile(r.path(answer.FileName+draftSuffix), append(text, '\n'), 0o644, renameio.WithTempDir(r.Folder)); err != nil {
		return err
	}
	return r.publish(answer.FileName, answer.Status)
}

// publish first moves a damaged delivery aside, so that the sender finds the names free.
func (r Receiver) publish(name string, status cdr.Verification) error {
	if status == cdr.IntegrityMismatch {
		for _, suffix := range []string{"", objects.ManifestSuffix, objects.SignatureSuffix} {
			copied := r.path(name + suffix)
			if err := os.Rename(copied, copied+".refused"); err != nil && !errors.Is(err, fs.ErrNotExist) {
				return err
			}
		}
	}
	return os.Rename(r.path(name+draftSuffix), r.path(name+regulator.AnswerSuffix))
}

// publishDrafts finishes what a receiver that stopped had decided, and removes what it was still writing.
func (r Receiver) publishDrafts(visit func(cdr.Answer) error) error {
	entries, err := os.ReadDir(r.Folder)
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), ".") && strings.Contains(entry.Name(), draftSuffix) {
			err = errors.Join(err, os.Remove(r.path(entry.Name())))
			continue
		}
		name, drafted := strings.CutSuffix(entry.Name(), draftSuffix)
		if !drafted {
			continue
		}
		answer := r.readAnswer(entry.Name())
		if answer.FileName != name || name == "" {
			continue
		}
		if err := r.publish(name, answer.Status); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		if err := visit(answer); err != nil {
			return err
		}
	}
	return err
}
