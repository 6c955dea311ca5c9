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

// Collect fetches the answers to the files that await one, each over the channel that delivered the file.
func (c Courier) Collect(ctx context.Context) (total Answered, err error) {
	byChain, err := perchain.Each(ctx, c.DB, func(chain store.Chain) (Answered, error) {
		return c.collectAnswersOf(ctx, chain.Operator)
	})
	for _, got := range byChain {
		total.Acked += got.Acked
		total.Refused += got.Refused
	}
	return total, err
}

func (c Courier) collectAnswersOf(ctx context.Context, operator cdr.OperatorID) (got Answered, err error) {
	trip := trip{Courier: c}
	defer trip.hangUp()
	var firstBadAnswer error
	err = c.DB.WithUnanswered(ctx, operator, func(file store.File) error {
		if err := pacing.PauseBefore(ctx, got.Acked+got.Refused); err != nil {
			return err
		}
		state, err := trip.collect(ctx, file)
		switch {
		case fault.KindOf(err) != fault.None: // one bad answer must not hide the others
			firstBadAnswer = cmp.Or(firstBadAnswer, fmt.Errorf("the answer to %s: %w", file.FileName, err))
		case err != nil:
			return fmt.Errorf("fetch the answer to %s: %w", file.FileName, err)
		case state == cdr.DeliveryAcked:
			got.Acked++
		case state != file.DeliveryState:
			got.Refused++
		}
		return nil
	})
	return got, cmp.Or(err, firstBadAnswer)
}

// collect acts on the answer to a file, if there is one, and returns the file's state after that.
func (t *trip) collect(ctx context.Context, file store.File) (cdr.DeliveryState, error) {
	text, err := t.fetchAnswer(ctx, file)
	if errors.Is(err, fs.ErrNotExist) {
		return file.DeliveryState, nil
	}
	if err != nil {
		return "", err
	}
	var answer cdr.Answer
	readable := len(text) <= regulator.MaxAnswerSize && json.Unmarshal(text, &answer) == nil
	if !readable || answer.FileName != file.FileName {
		return "", fault.Invalid.Errorf("not JSON with that fileName and a fileSha256, in up to %d KiB", regulator.MaxAnswerSize>>10)
	}
	file, err = takeAnswer(ctx, t.DB, file, answer)
	return file.DeliveryState, err
}

// fetchAnswer returns the text of the answer to a file. Its error matches
// [fs.ErrNotExist] if there is none yet, or if the file's channel is no longer set.
func (t *trip) fetchAnswer(ctx context.Context, file store.File) ([]byte, error) {
	switch {
	case file.Channel == cdr.DeliveredSFTP && t.SFTP.Address != "":
		if err := t.dial(ctx); err != nil {
			return nil, err
		}
		return t.link.Answer(ctx, file.FileName)
	case file.Channel == cdr.DeliveredAPI && t.HTTPS != nil:
		return t.HTTPS.Answer(ctx, file.FileName)
	}
	return nil, fs.ErrNotExist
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

const (
	maxReceiptID = 64  // bytes; a longer one is refused
	maxDetail    = 400 // characters; a longer one is cut
)

// takeAnswer checks an answer, hides any phone number in it, and stores it.
func takeAnswer(ctx context.Context, db *store.Store, file store.File, answer cdr.Answer) (store.File, error) {
	if id := answer.ReceiptID; id == "" || len(id) > maxReceiptID || strings.ContainsFunc(id, unicode.IsControl) {
		return file, fault.Invalid.Errorf("receiptId: write 1 to %d bytes of plain text", maxReceiptID)
	}
	switch answer.Status {
	case cdr.Verified, cdr.SchemaRejected:
		if answer.SHA256.IsZero() {
			return file, fault.Invalid.Errorf("fileSha256: missing; give the hash of the copy that was checked")
		}
		// A verdict on other bytes is no verdict on our file.
		if answer.SHA256 != file.SHA256 {
			answer.Status = cdr.IntegrityMismatch
			answer.Detail = "the regulator holds other bytes"
		}
	case cdr.IntegrityMismatch, cdr.Undecided:
	default:
		return file, fault.Invalid.Errorf("verificationStatus: write %s, %s, %s or %s",
			cdr.Verified, cdr.IntegrityMismatch, cdr.SchemaRejected, cdr.Undecided)
	}
	answer.ReceiptID = maskedReceiptID(answer.ReceiptID)
	answer.Detail = maskedDetail(answer.Detail)
	return db.AddAnswer(ctx, file.ID, answer)
}

// maskedReceiptID hides what may be a phone number in an answer's id. The id tells a new
// verdict from an old one, so a masked id gains one byte of the original's hash. That
// nearly always keeps two ids apart, and is too little to give the number back.
func maskedReceiptID(id string) string {
	masked := redact.Reference(id)
	if masked == id {
		return id
	}
	hash := sha256.Sum256([]byte(id))
	return fmt.Sprintf("%s~%02x", masked, hash[0])
}

// maskedDetail returns an answer's detail as one short line without phone numbers.
func maskedDetail(detail string) string {
	pieces := strings.FieldsFunc(redact.Prose(detail), unicode.IsControl)
	return fmt.Sprintf("%.*s", maxDetail, strings.Join(pieces, " "))
}
