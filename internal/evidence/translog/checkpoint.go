package translog

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha256"
	"errors"
	"fmt"
	"strings"
	"unicode"

	"github.com/transparency-dev/formats/log"
	"golang.org/x/mod/sumdb/note"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// Checkpoint is a named log's tree, as c2sp.org/tlog-checkpoint publishes it.
type Checkpoint struct {
	Origin string
	Tree
}

// Sign returns c as a signed note whose key is named after the origin.
func Sign(c Checkpoint, public ed25519.PublicKey, sign func([]byte) ([]byte, error)) ([]byte, error) {
	if err := c.checkSize(); err != nil {
		return nil, err
	}
	_, verifier, err := noteKey(c.Origin, public)
	if err != nil {
		return nil, err
	}
	return note.Sign(&note.Note{Text: c.text()}, signer{verifier, sign})
}

// Open returns a checkpoint that one of keys has signed under its origin's name.
// It ignores the lines of other keys. The caller checks that the origin is the one expected.
func Open(signed []byte, keys []ed25519.PublicKey) (Checkpoint, error) {
	origin, _, _ := bytes.Cut(signed, []byte("\n"))
	failure := errors.New("no key was given")
	// One key at a time, since a list refuses a key that it holds twice.
	for _, public := range keys {
		_, verifier, err := noteKey(string(origin), public)
		if err != nil {
			return Checkpoint{}, fmt.Errorf("open the checkpoint: %w", err)
		}
		opened, err := note.Open(signed, note.VerifierList(verifier))
		if err == nil {
			return parse(opened.Text)
		}
		// A bad signature says more than another key's absence, so once found it stays the failure.
		if _, bad := errors.AsType[*note.InvalidSignatureError](failure); !bad {
			failure = err
		}
	}
	return Checkpoint{}, fmt.Errorf("open the checkpoint: %w", failure)
}

// Peek returns what a checkpoint states, and checks no signature.
func Peek(signed []byte) (Checkpoint, error) { return parse(string(signed)) }

// KeptPath is where the checkpoint of a size is kept, below the log's root.
func KeptPath(size int64) string { return fmt.Sprint("checkpoints/", size) }

// TimeStampPath is where the time stamp of the checkpoint of a size is kept.
func TimeStampPath(size int64) string { return KeptPath(size) + ".tsr" }

// VerifierKey returns the log's key in the form that witnesses and clients are given it.
func VerifierKey(origin string, public ed25519.PublicKey) (string, error) {
	vkey, _, err := noteKey(origin, public)
	return vkey, err
}

func noteKey(origin string, public ed25519.PublicKey) (string, note.Verifier, error) {
	vkey, err := note.NewEd25519VerifierKey(origin, public)
	if err != nil {
		return "", nil, err
	}
	// The library takes a name with control characters, and then cannot open its notes.
	verifier, err := note.NewVerifier(vkey)
	if err != nil || strings.ContainsFunc(origin, unicode.IsControl) {
		return "", nil, fmt.Errorf("%.100q is not a log's origin, which is text without spaces or plus signs", origin)
	}
	return vkey, verifier, nil
}

func (c Checkpoint) text() string {
	if c.Size == 0 {
		c.Root = sha256.Sum256(nil) // RFC 6962, section 2.1
	}
	return string(log.Checkpoint{Origin: c.Origin, Size: uint64(c.Size), Hash: c.Root[:]}.Marshal())
}

func parse(text string) (Checkpoint, error) {
	var read log.Checkpoint
	if _, err := read.Unmarshal([]byte(text)); err != nil {
		return Checkpoint{}, err
	}
	c := Checkpoint{read.Origin, Tree{Size: int64(read.Size)}}
	if c.Size != 0 && len(read.Hash) == len(c.Root) {
		c.Root = cdr.Hash(read.Hash)
	}
	// Writing it again catches leading zeroes and a root that cannot be. Extension lines may follow.
	if c.checkSize() != nil || !strings.HasPrefix(text, c.text()) {
		return Checkpoint{}, errors.New("the checkpoint's size or root is malformed")
	}
	return c, nil
}

// signer is a [note.Signer] whose private key is elsewhere.
type signer struct {
	note.Verifier
	sign func([]byte) ([]byte, error)
}

func (s signer) Sign(message []byte) ([]byte, error) {
	signature, err := s.sign(message)
	if err == nil && !s.Verify(message, signature) {
		return nil, errors.New("the checkpoint was signed by another key than the one given")
	}
	return signature, err
}
