package cdr_test

import (
	"encoding/hex"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// Rows are hashed with this text, so the quick writers must give what the libraries give.
func TestTextIsThatOfTheLibraries(t *testing.T) {
	source := rand.NewChaCha8([32]byte{1})
	random := rand.New(source)
	same := func(got []byte, want string) {
		if t.Helper(); string(got) != want {
			t.Fatalf("wrote %s, want %s", got, want)
		}
	}
	for range 20_000 {
		var hash cdr.Hash
		_, _ = source.Read(hash[:])
		same(hash.Append(nil), hex.EncodeToString(hash[:]))
		same(cdr.MessageID(hash[:16]).Append(nil), uuid.UUID(hash[:16]).String())

		at := cdr.Instant(random.Int64() >> (14 + random.IntN(50)) * int64(1-2*random.IntN(2)))
		same(at.Append(nil), at.Time().Format("2006-01-02T15:04:05.000Z"))
		same(at.Hour().Append(nil), at.Time().Truncate(time.Hour).Format(time.RFC3339))
	}
}
