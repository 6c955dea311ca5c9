package tap

import (
	"fmt"
	"path/filepath"
	"regexp"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/evidence/ber"
)

// Kind is "batch", "notification", "rap" or "ack".
type Kind string

const (
	kindBatch        Kind = "batch"
	kindNotification Kind = "notification"
	kindRAP          Kind = "rap"
	kindAck          Kind = "ack"
)

var kindByTag = map[ber.Tag]Kind{
	tagTransferBatch:   kindBatch,
	tagNotification:    kindNotification,
	tagReturnBatch:     kindRAP,
	tagAcknowledgement: kindAck,
}

// Summary describes a valid file. Amounts are in Currency, times 10^Decimals.
type Summary struct {
	Kind      Kind   `json:"kind"`
	Sender    TADIG  `json:"sender"`
	Recipient TADIG  `json:"recipient"`
	Sequence  string `json:"fileSequenceNumber"` // the file's own five digits
	Release   string `json:"release,omitzero"`   // of TAP; in a RAP file, of what it quotes
	Test      bool   `json:"test"`
	Currency  string `json:"currency"`
	Decimals  int    `json:"tapDecimalPlaces"`

	// In a RAP file these count return details, and add up the events they quote.
	Events        int64            `json:"events"`
	EventsByType  map[string]int64 `json:"eventsByType,omitzero"`
	TotalCharge   int64            `json:"totalCharge"`
	TotalTax      int64            `json:"totalTax"`
	TotalDiscount int64            `json:"totalDiscount"`
	TotalRefund   int64            `json:"totalChargeRefund,omitzero"`

	// Earliest and Latest are as the file's trailer gives them, if it does.
	Earliest time.Time `json:"earliest,omitzero"`
	Latest   time.Time `json:"latest,omitzero"`
	// UnknownItems counts the extensions that were passed over unchecked.
	UnknownItems int64 `json:"unknownItems,omitzero"`
}

var standardName = regexp.MustCompile(`^([CT]D|[RA][CT])[A-Z0-9]{10}[0-9]{5}`)

// CheckName returns an error if the last element of the path name starts like
// a standard TAP or RAP file name and disagrees with the content.
func (s Summary) CheckName(name string) error {
	got := standardName.FindString(filepath.Base(name))
	want := s.fileName()
	if got != "" && got != want {
		return fmt.Errorf("the file is named %s, but its content says %s", got, want)
	}
	return nil
}

func (s Summary) fileName() string {
	use := "C"
	if s.Test {
		use = "T"
	}
	rest := string(s.Sender) + string(s.Recipient) + s.Sequence
	switch s.Kind {
	case kindRAP:
		return "R" + use + rest
	case kindAck:
		return "A" + use + rest
	default:
		return use + "D" + rest
	}
}
