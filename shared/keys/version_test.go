package keys_test

import (
	"testing"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
)

func TestVersionsOfAName(t *testing.T) {
	for id, want := range map[cdr.KeyID]cdr.KeyID{keys.LogSigner: "cdr-log-signer-v2", "a-v9": "a-v10", "a-v1-v1": "a-v1-v2", "a": "a-v2"} {
		if got := keys.Next(id); got != want || !keys.SameRole(id, got) {
			t.Errorf("after %s comes %s, want %s in the same role", id, got, want)
		}
	}
	for _, other := range []cdr.KeyID{"", "b-v1", "a-v", "a-v0", "a-v01", "a-v+1", "a-v1x", "a-v1\n", "a-v1-v2", "../a-v1", "a-v99999999999999999999"} {
		if keys.SameRole("a-v1", other) {
			t.Errorf("%q passes for a version of a-v1", other)
		}
	}
}
