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

// write gives the sender an answer. It saves a draft first, because publishing may move the
// delivery aside: after a crash at that point, nothing would be left to judge again.
func (r Receiver) write(answer cdr.Answer) error {
	text, _ := json.Marshal(answer) // it has no value that can fail
	text = append(text, '\n')
	draft := r.path(answer.FileName + draftSuffix)
	if err := renameio.WriteFile(draft, text, 0o644, renameio.WithTempDir(r.Folder)); err != nil {
		return err
	}
	return r.publish(answer.FileName, answer.Status)
}

// publish turns a draft into the answer. It first moves a damaged delivery aside,
// so that a sender who reads the answer finds the names free to send again.
func (r Receiver) publish(name string, status cdr.Verification) error {
	if status == cdr.IntegrityMismatch {
		for _, suffix := range []string{"", objects.ManifestSuffix, objects.SignatureSuffix} {
			delivered := r.path(name + suffix)
			if err := os.Rename(delivered, delivered+".refused"); err != nil && !errors.Is(err, fs.ErrNotExist) {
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
		halfWritten := strings.HasPrefix(entry.Name(), ".") && strings.Contains(entry.Name(), draftSuffix)
		if halfWritten {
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
