package deliver_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/httpstest"
	. "github.com/ghasi-sms/cdr-mediation/internal/testing/ledgertest"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/pgtest"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
	"github.com/ghasi-sms/cdr-mediation/shared/regulator"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

// encoded returns a ledger with two unsigned files for AWCC, and for any others.
func encoded(t *testing.T, others ...cdr.OperatorID) *Ledger {
	t.Parallel()
	l := New(t, append(others, "AWCC")...)
	l.Seal(FirstDay + 1)
	Must(l.Encoder.Through(t.Context(), FirstDay+1))(t)
	return l
}

func expectStates(t *testing.T, l *Ledger, want string) {
	t.Helper()
	var got []string
	for _, file := range l.Files("AWCC") {
		got = append(got, fmt.Sprint(file.DeliveryState, " ", file.Retries))
	}
	if strings.Join(got, ", ") != want {
		t.Errorf("states and retries %v, want %s", got, want)
	}
}

func TestNothingUnsignedLeaves(t *testing.T) {
	l := encoded(t)
	if sent := Must(l.Courier.DeliverAll(t.Context()))(t); sent > 0 || len(Must(os.ReadDir(filepath.Join(l.Folder, "regulator")))(t)) > 0 {
		t.Errorf("%d files left", sent)
	}
	expectStates(t, l, "PENDING 0, PENDING 0")
}

func TestFailureHoldsLaterFilesAndBacksOff(t *testing.T) {
	l := encoded(t)
	Must(l.Signer.SignAll(t.Context()))(t)
	impostor := l.Courier
	impostor.SFTP.HostKey = impostor.SFTP.Key.PublicKey()
	for range 2 {
		if _, err := impostor.DeliverAll(t.Context()); err == nil {
			t.Fatal("delivered to a server with another host key")
		}
	}
	expectStates(t, l, "FAILED 1, PENDING 0")

	// After two failures the wait is twice the first.
	l.Courier.Backoff = 5 * time.Minute
	for _, want := range []string{"FAILED 1, PENDING 0", "DELIVERED_SFTP 2, DELIVERED_SFTP 0"} {
		l.Tamper(t, `UPDATE cdr.delivery_steps SET occurred_at = occurred_at - interval '6 minutes'`)
		if _, err := l.Courier.DeliverAll(t.Context()); (err == nil) != strings.HasPrefix(want, "DELIVERED") {
			t.Errorf("on the way to %s: %v", want, err)
		}
		expectStates(t, l, want)
	}
	l.MustVerify()
}

func TestAClockThatStepsBackDoesNotHoldAFailedFile(t *testing.T) {
	l := encoded(t)
	Must(l.Signer.SignAll(t.Context()))(t)
	NoError(t, l.AddDeliveryStep(t.Context(), l.Files("AWCC")[0], cdr.DeliveryFailed, "away"))
	l.Tamper(t, `UPDATE cdr.delivery_steps SET occurred_at = occurred_at + interval '1 day'`)
	l.Courier.Backoff = 2 * time.Second
	Must(l.Courier.DeliverAll(t.Context()))(t)
	expectStates(t, l, "DELIVERED_SFTP 0, DELIVERED_SFTP 0")
}

func TestFallsBackToHTTPS(t *testing.T) {
	l, api := encoded(t, "ETS"), httpstest.Start(t)
	Must(l.Signer.SignAll(t.Context()))(t)
	l.Courier.SFTP.User, l.Courier.HTTPS = "stranger", Must(regulator.NewHTTPS(api.Config()))(t)
	if sent := Must(l.Courier.DeliverAll(t.Context()))(t); sent != 4 || len(Must(os.ReadDir(api.Folder()))(t)) != 3*sent {
		t.Errorf("sent %d", sent)
	}
	expectStates(t, l, "DELIVERED_API 1, DELIVERED_API 0")
	if Must(l.Courier.DeliverAll(t.Context()))(t) > 0 {
		t.Error("a delivered file was sent again")
	}
}

func TestRetryAfterDyingPastTheRename(t *testing.T) {
	l := encoded(t)
	l.Settle(FirstDay + 1)
	l.Tamper(t, `DELETE FROM cdr.delivery_steps WHERE delivery_state = 'DELIVERED_SFTP'`)
	expectStates(t, l, "UPLOADING 0, UPLOADING 0")
	Must(l.Courier.DeliverAll(t.Context()))(t)
	expectStates(t, l, "DELIVERED_SFTP 1, DELIVERED_SFTP 1")
	l.MustVerify()
}

func TestAlteredObjectIsNotDelivered(t *testing.T) {
	l := encoded(t, "ETS")
	Must(l.Signer.SignAll(t.Context()))(t)
	file := l.Files("AWCC")[0]
	if err := os.WriteFile(filepath.Join(l.Folder, "objects", string(objects.ExportKey(file.Export))), []byte("other"), 0o600); err != nil {
		t.Fatal(err)
	}
	_, err := l.Courier.DeliverAll(t.Context())
	if arrived := Must(filepath.Glob(filepath.Join(l.Folder, "regulator", file.FileName+"*")))(t); err == nil || len(arrived) > 0 {
		t.Errorf("%v arrived (%v)", arrived, err)
	}
	if l.Files("ETS")[1].DeliveryState != cdr.DeliveredSFTP {
		t.Error("another operator's files were held")
	}
}
