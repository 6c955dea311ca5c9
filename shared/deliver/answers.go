package deliver

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"unicode"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/internal/base/pacing"
	"github.com/ghasi-sms/cdr-mediation/internal/base/redact"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/perchain"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/regulator"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// Answered counts the files whose state an answer changed.
type Answered struct {
	Acked int
	// Refused files are to be sent, or encoded, again.
	Refused int
}

// Collect fetches the answers to the files that await one, each by the way that it went.
func (c Courier) Collect(ctx context.Context) (total Answered, err error) {
	byChain, err := perchain.Each(ctx, c.DB, func(chain store.Chain) (got Answered, flaws error) {
		trip := trip{Courier: c}
		defer trip.end()
		err := c.DB.WithUnanswered(ctx, chain.Operator, func(file store.File) error {
			if err := pacing.PauseBefore(ctx, got.Acked+got.Refused); err != nil {
				return err
			}
			state, err := trip.collect(ctx, file)
			switch {
			case fault.KindOf(err) != fault.None: // one bad answer must not hide the others
				flaws = cmp.Or(flaws, fmt.Errorf("the answer to %s: %w", file.FileName, err))
			case err != nil:
				return fmt.Errorf("fetch the answer to %s: %w", file.FileName, err)
			case state == cdr.DeliveryAcked:
				got.Acked++
			case state != file.DeliveryState:
				got.Refused++
			}
			return nil
		})
		return got, cmp.Or(err, flaws)
	})
	for _, got := range byChain {
		total.Acked += got.Acked
		total.Refused += got.Refused
	}
	return total, err
}

func (t *trip) collect(ctx context.Context, file store.File) (cdr.DeliveryState, error) {
	var text []byte
	err := fs.ErrNotExist
	if file.Channel == cdr.DeliveredSFTP && t.SFTP.Address != "" {
		if err = t.dial(ctx); err == nil {
			text, err = t.link.Answer(ctx, file.FileName)
		}
	} else if file.Channel == cdr.DeliveredAPI && t.HTTPS != nil {
		text, err = t.HTTPS.Answer(ctx, file.FileName)
	}
	var answer cdr.Answer
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return file.DeliveryState, nil
	case err != nil:
		return "", err
	case len(text) > regulator.MaxAnswerSize || json.Unmarshal(text, &answer) != nil || answer.FileName != file.FileName:
		return "", fault.Invalid.Errorf("not JSON with that fileName and a fileSha256, in up to %d KiB", regulator.MaxAnswerSize>>10)
	}
	file, err = takeAnswer(ctx, t.DB, file, answer)
	return file.DeliveryState, err
}

// TakeAnswer acts on an answer that the regulator has sent by itself, and returns its file as it then is.
func TakeAnswer(ctx context.Context, db *store.Store, answer cdr.Answer) (store.File, error) {
	if answer.FileName == "" {
		return store.File{}, fault.Invalid.Errorf("fileName: missing; give the name of the file that was checked")
	}
	file, err := db.File(ctx, answer.FileName)
	if err != nil {
		return file, err
	}
	return takeAnswer(ctx, db, file, answer)
}

const maxReceiptID, maxDetail = 64, 400

func takeAnswer(ctx context.Context, db *store.Store, file store.File, answer cdr.Answer) (store.File, error) {
	if id := answer.ReceiptID; id == "" || len(id) > maxReceiptID || strings.ContainsFunc(id, unicode.IsControl) {
		return file, fault.Invalid.Errorf("receiptId: write 1 to %d bytes of plain text", maxReceiptID)
	}
	switch answer.Status {
	case cdr.Verified, cdr.SchemaRejected:
		if answer.SHA256.IsZero() {
			return file, fault.Invalid.Errorf("fileSha256: missing; give the hash of the copy that was checked")
		}
		// Whatever it made of other bytes, it has not judged ours.
		if answer.SHA256 != file.SHA256 {
			answer.Status, answer.Detail = cdr.IntegrityMismatch, "the regulator holds other bytes"
		}
	case cdr.IntegrityMismatch, cdr.Undecided:
	default:
		return file, fault.Invalid.Errorf("verificationStatus: write %s, %s, %s or %s", cdr.Verified, cdr.IntegrityMismatch, cdr.SchemaRejected, cdr.Undecided)
	}
	// The id tells a new verdict from an old one. One byte of its hash keeps two apart, and is too little to give the number back.
	if masked := redact.Reference(answer.ReceiptID); masked != answer.ReceiptID {
		answer.ReceiptID = fmt.Sprintf("%s~%02x", masked, sha256.Sum256([]byte(answer.ReceiptID))[0])
	}
	answer.Detail = fmt.Sprintf("%.*s", maxDetail, strings.Join(strings.FieldsFunc(redact.Prose(answer.Detail), unicode.IsControl), " "))
	return db.AddAnswer(ctx, file.ID, answer)
}
