package keys_test

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha256"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/vaulttest"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
)

var (
	dataKey   = []byte("a data key of thirty-two bytes..")
	operators = []string{"AWCC", "ROSHAN"}
)

func errOf[T any](_ T, err error) error { return err }

func together(n int, work func(i int)) {
	var group sync.WaitGroup
	for i := range n {
		group.Go(func() { work(i) })
	}
	group.Wait()
}

// nextSigner is a later version of a signing key.
const nextSigner cdr.KeyID = "cdr-rollup-signer-v2"

// signerSource makes the signing keys and nextSigner if they are missing, connects
// anew, and returns the signer with the given key.
type signerSource func(cdr.KeyID) (*keys.Signer, error)

// signerBackends gains the HSM where there is cgo.
var signerBackends = map[string]func(*testing.T) signerSource{
	"file": func(t *testing.T) signerSource {
		folder := keys.Folder(t.TempDir())
		return func(id cdr.KeyID) (*keys.Signer, error) {
			expect.NoError(t, folder.Generate())
			expect.NoError(t, folder.GenerateSigner(nextSigner))
			return folder.Signer(id)
		}
	},
	"vault": func(t *testing.T) signerSource {
		server := vaulttest.Start(t)
		return func(id cdr.KeyID) (*keys.Signer, error) {
			vault := provision(t, server.Config())
			expect.NoError(t, vault.GenerateSigner(t.Context(), nextSigner))
			return vault.Signer(t.Context(), id)
		}
	},
}

func TestSigners(t *testing.T) {
	t.Parallel()
	for name, start := range signerBackends {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			open, published := start(t), keys.Folder(t.TempDir())
			signer := expect.Must(open(keys.RollupSigner))(t)
			expect.NoError(t, published.Publish(signer))
			public := expect.Must(published.PublicKey(keys.RollupSigner))(t)
			if signer.ID() != keys.RollupSigner || signer.Fingerprint() != sha256.Sum256(public) {
				t.Errorf("the signer is %s, %s; its public key is %x", signer.ID(), signer.Fingerprint(), public)
			}

			again := expect.Must(open(keys.RollupSigner))(t)
			expect.NoError(t, published.Publish(again))
			messages := [][]byte{nil, {0}, []byte("ساعت"), bytes.Repeat([]byte{0xff}, 1<<16)}
			together(32, func(i int) {
				message := messages[i%len(messages)]
				signature, err := signer.Sign(t.Context(), message)
				if err != nil || !ed25519.Verify(public, message, signature) {
					t.Errorf("a message of %d bytes: signature %x, error %v", len(message), signature, err)
				} else if !bytes.Equal(signature, expect.Must(again.Sign(t.Context(), message))(t)) {
					t.Error("two signatures of one message differ")
				}
			})

			if expect.Must(open(keys.ExportSigner))(t).Fingerprint() == signer.Fingerprint() {
				t.Error("two names share a key")
			}
			expect.Error(t, published.Publish(expect.Must(start(t)(keys.RollupSigner))(t)), "holds another key")
			if !public.Equal(expect.Must(published.PublicKey(keys.RollupSigner))(t)) {
				t.Error("a refused key replaced the published one")
			}
			expect.Error(t, errOf(open("absent")), "does not exist")
			for _, id := range []cdr.KeyID{"", "..", "../cdr-salt", "a/b", "a b"} {
				expect.Error(t, errOf(open(id)), "not a key's name")
			}
		})
	}
}

func TestASignerAndItsNextVersion(t *testing.T) {
	t.Parallel()
	for name, start := range signerBackends {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			open, published := start(t), keys.Folder(t.TempDir())
			signers := []*keys.Signer{expect.Must(open(keys.RollupSigner))(t), expect.Must(open(keys.Next(keys.RollupSigner)))(t)}
			for _, signer := range append(signers, expect.Must(open(keys.ExportSigner))(t)) {
				expect.NoError(t, published.Publish(signer))
			}
			public := expect.Must(published.PublicKeys(keys.RollupSigner))(t)
			if len(public) != 2 {
				t.Fatalf("%d versions are published, want 2", len(public))
			}
			for i, signer := range signers {
				signature := expect.Must(signer.Sign(t.Context(), dataKey))(t)
				if !signer.Public().Equal(public[i]) || !ed25519.Verify(public[i], dataKey, signature) || ed25519.Verify(public[1-i], dataKey, signature) {
					t.Errorf("%s does not sign with its own published key", signer.ID())
				}
			}
		})
	}
}

// Each backend's function makes the keys if they are missing, and connects anew.
var transitBackends = map[string]func(*testing.T) func() *keys.Transit{
	"file": func(t *testing.T) func() *keys.Transit {
		folder := keys.Folder(t.TempDir())
		return func() *keys.Transit {
			expect.NoError(t, folder.Generate())
			return expect.Must(folder.Transit())(t)
		}
	},
	"vault": func(t *testing.T) func() *keys.Transit {
		server := vaulttest.Start(t)
		return func() *keys.Transit { return provision(t, server.Config()).Transit() }
	},
}

func TestTransits(t *testing.T) {
	t.Parallel()
	for name, start := range transitBackends {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			ctx, open := t.Context(), start(t)
			transit, again := open(), open()
			scopes := append([]string{keys.Unattributed}, operators...)
			together(16, func(i int) {
				input, scope := fmt.Sprint("tenant ", i), scopes[i%len(scopes)]
				salt := expect.Must(transit.HMAC(ctx, input))(t)
				if salt != expect.Must(again.HMAC(ctx, input))(t) || salt == expect.Must(transit.HMAC(ctx, ""))(t) {
					t.Errorf("the salt of %q is not stable, or not its own", input)
				}
				if key, err := again.Unwrap(ctx, scope, expect.Must(transit.Wrap(ctx, scope, dataKey))(t)); !bytes.Equal(key, dataKey) {
					t.Errorf("%s: unwrapped %q, error %v", scope, key, err)
				}
			})

			wrapped := expect.Must(transit.Wrap(ctx, "AWCC", dataKey))(t)
			if wrapped == expect.Must(transit.Wrap(ctx, "AWCC", dataKey))(t) {
				t.Error("wrapping repeats its nonce")
			}
			expect.Error(t, errOf(transit.Unwrap(ctx, "ROSHAN", wrapped)), "unwrap a data key of ROSHAN")
			swapped := wrapped[:16] + wrapped[28:40] + wrapped[16:28] + wrapped[40:]
			for _, damaged := range []string{"", "text", wrapped[:13], wrapped[:len(wrapped)-4], swapped} {
				expect.Error(t, errOf(transit.Unwrap(ctx, "AWCC", damaged)), "unwrap a data key of AWCC")
			}
			for _, startOther := range transitBackends {
				other := startOther(t)()
				expect.Error(t, errOf(other.Unwrap(ctx, "AWCC", wrapped)), "unwrap a data key of AWCC")
				if expect.Must(other.HMAC(ctx, "tenant"))(t) == expect.Must(transit.HMAC(ctx, "tenant"))(t) {
					t.Error("two ledgers share a salt")
				}
			}
		})
	}
}

func TestRotatedTransits(t *testing.T) {
	t.Parallel()
	for name, start := range transitBackends {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			ctx, open := t.Context(), start(t)
			earlier, rotator := open(), open()
			salt, scopeOf := expect.Must(earlier.HMAC(ctx, "tenant"))(t), map[string]string{}
			for version := 1; version <= 11; version++ { // past 9, where names stop sorting as numbers do
				if version > 1 {
					if got := expect.Must(rotator.Rotate(ctx, operators))(t); got != version {
						t.Fatalf("rotated to version %d, want %d", got, version)
					}
				}
				for _, scope := range append([]string{keys.Unattributed}, operators...) {
					wrapped := expect.Must(earlier.Wrap(ctx, scope, dataKey))(t)
					if !strings.HasPrefix(wrapped, fmt.Sprintf("%s:v%d:", name, version)) {
						t.Errorf("at version %d, %s wraps as %s", version, scope, wrapped)
					}
					scopeOf[wrapped] = scope
				}
			}
			for _, transit := range []*keys.Transit{earlier, rotator, open()} {
				if expect.Must(transit.HMAC(ctx, "tenant"))(t) != salt {
					t.Error("the salt changed")
				}
				for wrapped, scope := range scopeOf {
					if key, err := transit.Unwrap(ctx, scope, wrapped); !bytes.Equal(key, dataKey) {
						t.Errorf("%s: unwrapped %q, error %v", wrapped, key, err)
					}
				}
			}
			latest := expect.Must(earlier.Wrap(ctx, "AWCC", dataKey))(t)
			for _, other := range []string{":v1:", ":v10:", ":v12:"} {
				expect.Error(t, errOf(earlier.Unwrap(ctx, "AWCC", strings.Replace(latest, ":v11:", other, 1))), "unwrap a data key of AWCC")
			}
		})
	}
}
