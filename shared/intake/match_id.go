package intake

import (
	"cmp"
	"encoding/hex"
	"errors"
	"math/big"
	"strings"

	"github.com/ghasi-sms/cdr-mediation/internal/input/table"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/submission"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
)

// matchIDIn returns the reader of an operator's ids. It gives each in the form in which its submissions and receipts agree.
func matchIDIn(base config.IDBase) func([]byte) (string, error) {
	return func(raw []byte) (string, error) {
		text, err := parseText(raw)
		switch {
		case err != nil:
			return "", err
		case isRounded(text):
			return "", errRounded
		case base == config.Opaque:
			return text, nil
		}
		text = strings.ToLower(table.Plain(text))
		if base == config.Loose {
			text = strings.TrimLeft(strings.ReplaceAll(text, "-", ""), "0")
			return cmp.Or(text, "0"), nil
		}
		return inDecimal(text, base)
	}
}

func inDecimal(digits string, base config.IDBase) (string, error) {
	if base == config.Hex {
		digits = strings.TrimPrefix(digits, "0x")
	}
	id, ok := new(big.Int).SetString(digits, int(base))
	if !ok || id.Sign() < 0 {
		return "", errors.New("not a number in the base that the config file gives this operator's ids; correct one of them")
	}
	return id.String(), nil
}

// hiddenMark starts a key that is the keyed hash of an id.
const hiddenMark = "#"

const hiddenKeySize = len(hiddenMark) + 32

// keyOf returns the key under which a submission with an id is stored. Some carriers put the
// recipient's number in their ids, so one with enough digits for that is stored as a keyed hash.
func (in *Intake) keyOf(matchID string) submission.Key {
	hidden := len(matchID) == hiddenKeySize && strings.HasPrefix(matchID, hiddenMark)
	if hidden || !hasLongDigitRun(matchID) {
		return submission.Key(matchID)
	}
	hash := in.keeper.Fingerprint([]byte("operator's id\x00" + matchID))
	return submission.Key(hiddenMark + hex.EncodeToString(hash[:16]))
}

// keysOf returns each key that something with an id may be stored under. Submissions of format 1 have every id as it is.
func (in *Intake) keysOf(matchID string) []submission.Key {
	if key := in.keyOf(matchID); string(key) != matchID {
		return []submission.Key{key, submission.Key(matchID)}
	}
	return []submission.Key{submission.Key(matchID)}
}

// hasLongDigitRun reports whether text has nine digits with at most one mark between any two.
// Stored keys rest on it, so it never changes.
func hasLongDigitRun(text string) bool {
	const long = 9
	run, marks := 0, 0
	for _, c := range table.Plain(text) {
		switch {
		case '0' <= c && c <= '9':
			run, marks = run+1, 0
		case marks == 0 && strings.ContainsRune(" -._", c):
			marks++
		default:
			run = 0
		}
		if run == long {
			return true
		}
	}
	return false
}

// parkedKey is the key by which a submission finds a parked receipt, and wakes it. One that could not be read so far has none.
// People read an unmatched receipt's in a list, so that is the operator's id itself unless it holds a number.
func (t *taking) parkedKey(r *receipt, why *refusal) string {
	switch {
	case r.Submission || !r.bare && !r.matched():
		return ""
	case !r.bare:
		return messageKey(r.row.MessageID)
	case why == noSubmission && t.maskUnknown(r.matchID, r) == r.matchID:
		return r.matchID
	}
	return string(t.keyOf(r.matchID))
}

// messageKey is the key of a parked receipt that names its message.
func messageKey(id cdr.MessageID) string { return "message " + id.String() }
