package export_test

import (
	"errors"
	"testing"

	. "github.com/ghasi-sms/cdr-mediation/internal/testing/ledgertest"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
)

func TestSigningThatDiedBeforeARotationIsFinishedAfterIt(t *testing.T) {
	t.Parallel()
	l, next := NewAt(t, Genesis, "AWCC"), keys.Next(keys.ExportSigner)
	l.Seal(FirstDay)
	Must(l.Encoder.Through(t.Context(), FirstDay))(t)
	Must(l.Signer.SignAll(t.Context()))(t)
	l.Tamper(t, "DELETE FROM cdr.export_signatures") // its objects are stored, and the database never heard

	NoError(t, l.Verifier.Keys.GenerateSigner(next))
	l.Signer.Key = Must(l.Verifier.Keys.Signer(next))(t)
	l.Settle(FirstDay)
	if l.MustVerify(); l.Files("AWCC")[0].SignerKeyID != next {
		t.Errorf("signed by %s", l.Files("AWCC")[0].SignerKeyID)
	}

	// An export that differs from its stored manifest is not signed again.
	l.Tamper(t, "DELETE FROM cdr.export_signatures; UPDATE cdr.exports SET records_included = 1")
	if _, err := l.Signer.SignAll(t.Context()); !errors.Is(err, objects.ErrDiffers) {
		t.Error(err)
	}
}
