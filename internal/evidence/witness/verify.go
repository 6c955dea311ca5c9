package witness

import (
	"errors"
	"fmt"
	"strings"
	"time"

	formats "github.com/transparency-dev/formats/note"
	"golang.org/x/mod/sumdb/note"
)

var (
	// ErrNotCosigned means that a checkpoint has no line of the witness, as when it was unreachable.
	ErrNotCosigned = errors.New("there is no cosignature by its key")
	// errBadCosignature means that the witness's line is not for this checkpoint: one of them was changed.
	errBadCosignature = errors.New("its cosignature does not verify")
)

// Verify returns when a witness cosigned a checkpoint, by its own clock. It does
// not check the log's signature. The name is set whenever vkey is valid.
func Verify(checkpoint []byte, vkey string) (name string, at time.Time, err error) {
	verifier, err := newVerifier(vkey)
	if err != nil {
		return "", time.Time{}, err
	}
	_, at, err = cosignature(checkpoint, verifier)
	if err != nil {
		err = fmt.Errorf("witness %s: %w", verifier.Name(), err)
	}
	return verifier.Name(), at, err
}

func newVerifier(vkey string) (note.Verifier, error) {
	if converted, err := formats.VKeyToCosignatureV1(vkey); err == nil {
		vkey = converted
	}
	// The library ignores the key's id, which is what catches a key that was miscopied.
	verifier, err := formats.NewVerifierForCosignatureV1(vkey)
	if err != nil || !strings.HasPrefix(vkey, fmt.Sprintf("%s+%08x+", verifier.Name(), verifier.KeyHash())) {
		return nil, errors.New("that is not a witness's public key, NAME+ID+KEY")
	}
	return verifier, nil
}

// cosignature returns a witness's verified signature on a checkpoint, and the time that it states.
func cosignature(checkpoint []byte, verifier note.Verifier) (note.Signature, time.Time, error) {
	opened, err := note.Open(checkpoint, note.VerifierList(verifier))
	if _, absent := errors.AsType[*note.UnverifiedNoteError](err); absent {
		err = ErrNotCosigned
	} else if _, bad := errors.AsType[*note.InvalidSignatureError](err); bad {
		err = errBadCosignature
	}
	if err != nil {
		return note.Signature{}, time.Time{}, err
	}
	at, err := formats.CoSigV1Timestamp(opened.Sigs[0])
	if err != nil || at.Unix() < 0 {
		return note.Signature{}, time.Time{}, errBadCosignature
	}
	return opened.Sigs[0], at.UTC(), nil
}
