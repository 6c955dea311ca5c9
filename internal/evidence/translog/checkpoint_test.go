package translog

import (
	"bytes"
	"crypto/ed25519"
	"strings"
	"testing"

	"golang.org/x/mod/sumdb/note"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

const (
	origin    = "example.com/cdr"
	emptyRoot = "47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU="
)

func key(seed byte) (ed25519.PublicKey, func([]byte) ([]byte, error)) {
	private := ed25519.NewKeyFromSeed(bytes.Repeat([]byte{seed}, ed25519.SeedSize))
	return private.Public().(ed25519.PublicKey), func(message []byte) ([]byte, error) { return ed25519.Sign(private, message), nil }
}

func TestCheckpointOpensUnderItsKey(t *testing.T) {
	public, sign := key(1)
	other, _ := key(2)
	for tree, text := range map[Tree]string{
		{}:                 origin + "\n0\n" + emptyRoot + "\n\n— " + origin + " ",
		{300, cdr.Hash{4}}: origin + "\n300\nB" + strings.Repeat("A", 42) + "=\n\n— " + origin + " ",
	} {
		want := Checkpoint{origin, tree}
		signed, err := Sign(want, public, sign)
		expect.NoError(t, err)
		if !bytes.HasPrefix(signed, []byte(text)) {
			t.Errorf("signed %s", signed)
		}
		cosigned := append(bytes.Clone(signed), "— a.witness AAAAAAAA\n"...)
		if got, err := Open(cosigned, []ed25519.PublicKey{other, public, public}); got != want || err != nil {
			t.Errorf("got %v, %v", got, err)
		}
		for _, keys := range [][]ed25519.PublicKey{nil, {other}, {public[:5]}} {
			if _, err := Open(signed, keys); err == nil {
				t.Errorf("opened under %x", keys)
			}
		}
		for i := range len(text) {
			changed := bytes.Clone(signed)
			changed[i] ^= 1
			if _, err := Open(changed, []ed25519.PublicKey{public}); err == nil {
				t.Errorf("opened %s", changed)
			}
		}
	}
}

func TestSignRefuses(t *testing.T) {
	public, sign := key(1)
	for _, c := range []Checkpoint{{}, {Origin: "a b"}, {Origin: "a+b"}, {Origin: "a\nb"}, {Origin: "a\x01"}, {origin, Tree{Size: -1}}} {
		if signed, err := Sign(c, public, sign); err == nil {
			t.Errorf("signed %q", signed)
		}
	}
	other, _ := key(2)
	if _, err := Sign(Checkpoint{Origin: origin}, other, sign); err == nil {
		t.Error("signed with another key")
	}
}

func TestOpenTakesOnlyCheckpoints(t *testing.T) {
	public, sign := key(1)
	_, verifier, err := noteKey(origin, public)
	expect.NoError(t, err)
	for text, valid := range map[string]bool{
		origin + "\n7\n" + emptyRoot + "\nan extension\n":      true,
		origin + "\n07\n" + emptyRoot + "\n":                   false,
		origin + "\n9223372036854775807\n" + emptyRoot + "\n":  false,
		origin + "\n18446744073709551615\n" + emptyRoot + "\n": false,
		origin + "\n7\nAAAA\n":                                 false,
		origin + "\n0\n" + strings.Repeat("A", 43) + "=\n":     false,
		origin + "\n7\n": false,
		"example.com/other\n7\n" + emptyRoot + "\n": false,
	} {
		signed, err := note.Sign(&note.Note{Text: text}, signer{verifier, sign})
		expect.NoError(t, err)
		if _, err := Open(signed, []ed25519.PublicKey{public}); (err == nil) != valid {
			t.Errorf("%q: %v", text, err)
		}
	}
}
