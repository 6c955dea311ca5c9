package deliver_test

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/httpstest"
	. "github.com/ghasi-sms/cdr-mediation/internal/testing/ledgertest"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
	"github.com/ghasi-sms/cdr-mediation/shared/deliver"
	"github.com/ghasi-sms/cdr-mediation/shared/export"
	"github.com/ghasi-sms/cdr-mediation/shared/regulator"
)

// sent returns a ledger whose two files for each operator have arrived.
func sent(t *testing.T, overHTTPS bool, others ...cdr.OperatorID) *Ledger {
	l := encoded(t, others...)
	if overHTTPS {
		l.Courier.SFTP, l.Courier.HTTPS = regulator.SFTPConfig{}, Must(regulator.NewHTTPS(httpstest.Serve(t, l.Receiver.ServeHTTP)))(t)
	}
	l.Settle(FirstDay + 1)
	return l
}

func TestDamagedDeliveriesAreSentAgain(t *testing.T) {
	for _, suffix := range []string{"", ".manifest.json", ".sig"} {
		t.Run("damaged "+suffix, func(t *testing.T) {
			l := sent(t, suffix == ".sig", "ETS")
			file := l.Files("AWCC")[0]
			damaged := l.Delivered(file.FileName + suffix)
			damaged[len(damaged)/2] ^= 1
			if err := os.WriteFile(filepath.Join(l.Receiver.Folder, file.FileName+suffix), damaged, 0o600); err != nil {
				t.Fatal(err)
			}
			if got := l.Answer(); got != (deliver.Answered{Acked: 2, Refused: 1}) {
				t.Errorf("%+v", got)
			}
			if next := l.Files("AWCC")[1]; next.Verification != cdr.Undecided {
				t.Errorf("the file after a gap is %s", next.Verification)
			}
			Must(l.Courier.DeliverAll(t.Context()))(t)
			if stale := Must(l.Courier.Collect(t.Context()))(t); stale != (deliver.Answered{}) {
				t.Errorf("an old answer took effect again: %+v", stale)
			}
			l.Answer()
			expectStates(t, l, "ACKED 1, ACKED 0")
			if again := l.Files("AWCC")[0]; sha256.Sum256(l.Delivered(file.FileName)) != file.SHA256 || again.ReceiptID == "" || again.AckedAt == 0 {
				t.Errorf("%+v", again)
			}
			l.MustVerify()
		})
	}
}

func TestTheReceiverRejectsWhatIsSignedAndNotTAP(t *testing.T) {
	l := sent(t, false)
	export, junk := l.Files("AWCC")[0].Export, []byte("not TAP")
	export.SHA256, export.Size = sha256.Sum256(junk), int64(len(junk))
	manifest := Must(chain.Manifest(export, l.Signer.Key.ID()))(t)
	for suffix, content := range map[string][]byte{"": junk, ".manifest.json": manifest, ".sig": Must(l.Signer.Key.Sign(t.Context(), manifest))(t)} {
		if err := os.WriteFile(filepath.Join(l.Receiver.Folder, export.FileName+suffix), content, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	l.Answer()
	// Its verdict is on other bytes, so ours go again.
	if answer := string(l.Delivered(export.FileName + regulator.AnswerSuffix)); !strings.Contains(answer, "SCHEMA_REJECTED") || l.Files("AWCC")[0].DeliveryState != cdr.DeliveryFailed {
		t.Error(answer)
	}
}

func TestAckedIsFinal(t *testing.T) {
	l := sent(t, false)
	file := l.Files("AWCC")[0]
	for i, status := range []cdr.Verification{cdr.Verified, cdr.Verified, cdr.SchemaRejected, cdr.IntegrityMismatch} {
		got := Must(deliver.TakeAnswer(t.Context(), l.API, cdr.Answer{ReceiptID: fmt.Sprint("r", i), FileName: file.FileName, SHA256: file.SHA256, Status: status}))(t)
		if got.DeliveryState != cdr.DeliveryAcked || got.ReceiptID != "r0" {
			t.Errorf("after %s: %s %s", status, got.DeliveryState, got.ReceiptID)
		}
	}
	if err := os.Remove(filepath.Join(l.Receiver.Folder, file.FileName)); err != nil {
		t.Fatal(err)
	}
	for range 2 {
		Must(l.API.ReplayExport(t.Context(), file.ID, Lead))(t)
	}
	if resent := Must(l.Courier.DeliverAll(t.Context()))(t); resent != 1 || len(Must(l.AuditPage(t.Context(), "EXPORT_REPLAYED", cdr.EventID{}, 9))(t)) != 2 {
		t.Errorf("%d files were sent again", resent)
	}
	expectStates(t, l, "ACKED 1, DELIVERED_SFTP 0")
	l.MustVerify()
}

func TestABadAnswerHidesNoOther(t *testing.T) {
	l := sent(t, false)
	file := l.Files("AWCC")[0]
	if err := l.Receiver.AnswerAll(t.Context(), func(cdr.Answer) error { return nil }); err != nil {
		t.Fatal(err)
	}
	good := string(l.Delivered(file.FileName + regulator.AnswerSuffix))
	for _, bad := range []string{
		"", "[]", strings.Repeat(" ", 1<<20) + good, strings.Replace(good, "VERIFIED", "FINE", 1), strings.Replace(good, "00001", "00002", 1),
		strings.Replace(good, "rcpt_", `\u0000`, 1), strings.Replace(good, "fileSha256", "hash", 1),
	} {
		if err := os.WriteFile(filepath.Join(l.Receiver.Folder, file.FileName+regulator.AnswerSuffix), []byte(bad), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := l.Courier.Collect(t.Context()); err == nil || !strings.Contains(err.Error(), file.FileName) {
			t.Errorf("%.200s: %v", bad, err)
		}
		expectStates(t, l, "DELIVERED_SFTP 0, ACKED 0")
	}
}

func TestAReceiverThatStopsHalfwayStillAnswers(t *testing.T) {
	l := sent(t, false)
	name := filepath.Join(l.Receiver.Folder, l.Files("AWCC")[0].FileName)
	// A folder in the answer's place fails the last step, after the copies are moved aside.
	if err := errors.Join(os.WriteFile(name, []byte("damaged"), 0o600), os.Mkdir(name+regulator.AnswerSuffix, 0o700)); err != nil {
		t.Fatal(err)
	}
	if l.Receiver.AnswerAll(t.Context(), func(cdr.Answer) error { return nil }) == nil {
		t.Fatal("it did not stop")
	}
	if err := os.Remove(name + regulator.AnswerSuffix); err != nil {
		t.Fatal(err)
	}
	l.Answer()
	Must(l.Courier.DeliverAll(t.Context()))(t)
	l.Answer()
	expectStates(t, l, "ACKED 1, ACKED 0")
}

func TestAFailedResendHoldsNothingBack(t *testing.T) {
	l := sent(t, false)
	l.Answer()
	file := l.Files("AWCC")[0]
	if err := os.WriteFile(filepath.Join(l.Receiver.Folder, file.FileName), []byte("other"), 0o600); err != nil {
		t.Fatal(err)
	}
	Must(l.API.ReplayExport(t.Context(), file.ID, Lead))(t)
	l.Courier.Backoff = time.Hour
	// The resend fails on the first day, and waits on the second.
	for day := FirstDay + 2; day <= FirstDay+3; day++ {
		l.Seal(day)
		Must(l.Encoder.Through(t.Context(), day))(t)
		Must(l.Signer.SignAll(t.Context()))(t)
		if _, err := l.Courier.DeliverAll(t.Context()); err == nil || !strings.Contains(err.Error(), file.FileName) {
			t.Errorf("the failure was not reported: %v", err)
		}
	}
	expectStates(t, l, "ACKED 1, ACKED 0, DELIVERED_SFTP 0, DELIVERED_SFTP 0")
}

func TestAReceiptIDShowsNoPhoneNumber(t *testing.T) {
	l := sent(t, false)
	file := l.Files("AWCC")[0]
	answer := func(id string) string {
		return Must(deliver.TakeAnswer(t.Context(), l.API, cdr.Answer{ReceiptID: id, FileName: file.FileName, Status: cdr.Undecided}))(t).ReceiptID
	}
	first, second := answer("r+93700000123"), answer("r+93700000223")
	if !strings.HasPrefix(first, "r+***23") || first == second {
		t.Errorf("stored as %s and %s", first, second)
	}
	if got := answer("ATRA-2026-000123"); got != "ATRA-2026-000123" {
		t.Errorf("stored as %s", got)
	}
}

func TestASecondRejectionThatComesAfterTheSchemaChanged(t *testing.T) {
	l := sent(t, false)
	l.Receiver.Variants = []cdr.SchemaVariant{"atra-tap-v1"}
	l.Answer()
	l.Settle(FirstDay)
	job := Must(export.Propose(t.Context(), l.API, export.Proposal{ExportType: cdr.TAP312, Variant: "atra-tap-v1"}, Finance))(t)
	Must(l.Adjuster.Approve(t.Context(), job.ID, Lead))(t)
	l.Answer()
	l.Settle(FirstDay)
	l.Answer()
	expectStates(t, l, "REJECTED 0, REJECTED 0, REJECTED 0, REJECTED 0, ACKED 0, ACKED 0")
}
