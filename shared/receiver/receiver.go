// Package receiver is the regulator's side of a delivery: it checks each file, and answers it.
// It needs only a folder and the sender's public keys, and never the ledger. cdrctl calls it.
package receiver

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gofrs/flock"

	"github.com/ghasi-sms/cdr-mediation/internal/evidence/exportfile"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
	"github.com/ghasi-sms/cdr-mediation/shared/regulator"
	"github.com/ghasi-sms/cdr-mediation/shared/tap"
)

// Receiver checks and answers the files in a drop folder, which is all its state.
type Receiver struct {
	Folder string
	Keys   keys.Folder // only its public keys are read
	// Variants are the schema variants that it accepts; by default, all.
	Variants []cdr.SchemaVariant
}

// AnswerAll checks each file that has its signature and no final answer, and visits the answers that it writes.
func (r Receiver) AnswerAll(ctx context.Context, visit func(cdr.Answer) error) error {
	// Two receivers would each move aside what the other is reading.
	lock := flock.New(r.Folder, flock.SetFlag(os.O_RDONLY))
	if err := lock.Lock(); err != nil {
		return err
	}
	defer func() { _ = lock.Close() }() // closing releases it, whatever it returns
	if err := r.publishDrafts(visit); err != nil {
		return err
	}
	entries, err := os.ReadDir(r.Folder)
	for _, entry := range entries {
		name, signed := strings.CutSuffix(entry.Name(), objects.SignatureSuffix)
		if !signed || strings.HasPrefix(name, ".") {
			continue
		}
		before := r.answerTo(name)
		if isFinal(before) {
			continue
		}
		err := r.answer(name, before, visit)
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	return err
}

// answer judges a file, and writes and visits the answer. A file that was undecided before, and still is, gets no new one.
func (r Receiver) answer(name string, before cdr.Answer, visit func(cdr.Answer) error) error {
	answer, err := r.judge(name)
	if err != nil {
		return err
	}
	if before.Status == cdr.Undecided && answer.Status == cdr.Undecided {
		return nil
	}
	if err := r.write(answer); err != nil {
		return err
	}
	return visit(answer)
}

func isFinal(answer cdr.Answer) bool {
	return answer.Status == cdr.Verified || answer.Status == cdr.SchemaRejected
}

func (r Receiver) answerTo(name string) cdr.Answer {
	return r.readAnswer(name + regulator.AnswerSuffix)
}

// readAnswer returns the zero answer if there is none that can be read.
func (r Receiver) readAnswer(name string) (answer cdr.Answer) {
	text, err := r.readSmall(name)
	if err != nil {
		return cdr.Answer{}
	}
	if err := json.Unmarshal(text, &answer); err != nil {
		return cdr.Answer{}
	}
	return answer
}

func (r Receiver) path(name string) string { return filepath.Join(r.Folder, name) }

// readSmall reads an answer, a manifest or a signature. It cuts off a file that is too large to be one.
func (r Receiver) readSmall(name string) ([]byte, error) {
	file, err := os.Open(r.path(name))
	if err != nil {
		return nil, err
	}
	text, err := io.ReadAll(io.LimitReader(file, regulator.MaxAnswerSize))
	return text, errors.Join(err, file.Close())
}

// judge decides the answer to a file. A bad or missing file is an answer too:
// the error is only for a file that is there and cannot be read.
func (r Receiver) judge(name string) (cdr.Answer, error) {
	answer := cdr.Answer{ReceiptID: "rcpt_" + rand.Text(), FileName: name}
	say := func(status cdr.Verification, format string, args ...any) (cdr.Answer, error) {
		answer.Status = status
		answer.Detail = fmt.Sprintf(format, args...)
		return answer, nil
	}
	var manifest struct {
		cdr.Export
		Signer cdr.KeyID `json:"signerKeyId"`
	}
	text, manifestErr := r.readSmall(name + objects.ManifestSuffix)
	signature, signatureErr := r.readSmall(name + objects.SignatureSuffix)
	parseErr := json.Unmarshal(text, &manifest)
	found, fileErr := r.read(name, manifest.Export)
	err := errors.Join(manifestErr, signatureErr, fileErr)
	if errors.Is(err, fs.ErrNotExist) {
		return say(cdr.IntegrityMismatch, "the file or its manifest is missing")
	}
	if err != nil {
		return answer, err
	}
	answer.SHA256 = found.SHA256
	key, keyErr := r.Keys.PublicKey(manifest.Signer)
	previous := r.answerTo(previousName(manifest.Export))
	switch {
	case parseErr != nil || manifest.FileName != name || manifest.Sequence < 1:
		return say(cdr.IntegrityMismatch, "the manifest is damaged, or is that of another file")
	case keyErr != nil:
		return say(cdr.IntegrityMismatch, "the signer's public key is not known here")
	case !ed25519.Verify(key, text, signature):
		return say(cdr.IntegrityMismatch, "the signature is not valid")
	case found.SHA256 != manifest.SHA256 || found.Size != manifest.Size:
		return say(cdr.IntegrityMismatch, "the file does not give its fileSha256")
	case manifest.Sequence > 1 && !isFinal(previous):
		return say(cdr.Undecided, "waiting for the file before it in its series")
	case manifest.Sequence > 1 && previous.SHA256 != manifest.PreviousSHA256:
		return say(cdr.Undecided, "its previousFileSha256 is not the hash of the file before")
	case len(r.Variants) > 0 && !slices.Contains(r.Variants, manifest.SchemaVariant):
		return say(cdr.SchemaRejected, "its schemaVariant is not one of %v", r.Variants)
	case found.Fault != nil:
		return say(cdr.SchemaRejected, "the file %v", found.Fault)
	}
	return say(cdr.Verified, "")
}

func (r Receiver) read(name string, manifest cdr.Export) (exportfile.Found, error) {
	file, err := os.Open(r.path(name))
	if err != nil {
		return exportfile.Found{}, err
	}
	found, err := exportfile.Read(file, manifest, func(_, _ []byte, _ cdr.Amount) {})
	return found, errors.Join(err, file.Close())
}

// previousName returns the name of the file before e in its series.
func previousName(e cdr.Export) string {
	name := string(cdr.SeriesOf(e.FileName)) + tap.WireSequence(e.Sequence-1) + filepath.Ext(e.FileName)
	return filepath.Base(name) // the manifest is not yet verified, and must not lead out of the folder
}
