// Package ancillary writes and reads CSV_ANCILLARY: a line for each row of the
// ledger, without its phone numbers, for people to open in a spreadsheet.
// Package export writes it, and package exportfile reads it.
package ancillary

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/ghasi-sms/cdr-mediation/internal/base/usertext"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// Header is a file's first line. Its byte-order mark tells a spreadsheet that the text is UTF-8.
const Header = "\uFEFF" + keyColumns + ",chargeCurrency,chargeAmount,billingIndicator,tapTariffClass," +
	"operatorId,bucketHour,cdrSequence,messageId,tenantId,accountId,eventTimeStamp,finalState,direction,chargeType," +
	"segmentCount,encoding,senderIdRaw,messageReference,errorCode,adjustmentOf,adjustmentType,ticketId\r\n"

const keyColumns = "cdrId,rowHash,owedChange"

// AppendLine appends a row's line to b. Its time is in UTC if utc is set, and otherwise local.
func AppendLine(b []byte, r *cdr.Row, utc bool) []byte {
	b = append(r.ID.Append(b), ',')
	b = append(r.Hash.Append(b), ',')
	b = append(r.Change().Append(b), ',')
	b = word(b, r.Currency)
	if r.Priced {
		b = r.Charge.Append(b)
	}
	b = append(b, ',')
	b = word(b, r.BillingIndicator)
	b = text(b, r.TariffClass)
	b = word(b, r.Operator)
	b = append(r.Hour.Append(b), ',')
	b = append(strconv.AppendInt(b, r.Sequence, 10), ',')
	b = id(b, r.MessageID)
	b = id(b, r.TenantID)
	b = id(b, r.AccountID)
	if utc {
		b = r.EventTime.Append(b)
	} else {
		b = r.EventTime.AppendLocal(b, r.UTCOffset)
	}
	b = append(b, ',')
	b = word(b, r.FinalState)
	b = word(b, r.Direction)
	b = word(b, r.ChargeType)
	b = append(strconv.AppendInt(b, int64(r.Segments), 10), ',')
	b = word(b, r.Encoding)
	b = text(b, string(r.SenderIDRaw))
	b = text(b, r.MessageReference)
	b = text(b, r.ErrorCode)
	b = id(b, r.AdjustmentOf)
	b = word(b, r.AdjustmentType)
	b = usertext.AppendCSVCell(b, r.TicketID)
	return append(b, '\r', '\n')
}

// word, text and id each append a cell and its comma. A word never needs quoting, and text may.
func word[T ~string](b []byte, value T) []byte { return append(append(b, value...), ',') }

func text(b []byte, value string) []byte { return append(usertext.AppendCSVCell(b, value), ',') }

func id[ID interface {
	IsZero() bool
	Append([]byte) []byte
}](b []byte, value ID) []byte {
	if !value.IsZero() {
		b = value.Append(b)
	}
	return append(b, ',')
}

// maxLine is far above the longest line that can be written.
const maxLine = 64 << 10

// Read visits the id, the hash and the change in what is owed of each line.
func Read(r io.Reader, visit func(id, rowHash []byte, change cdr.Amount)) error {
	// The allowance is renewed for each line, so that a file without line ends is never held.
	limited := &io.LimitedReader{R: r, N: maxLine}
	lines := csv.NewReader(limited)
	lines.ReuseRecord = true
	names, err := lines.Read()
	if err != nil || !strings.HasPrefix(strings.Join(names, ","), "\uFEFF"+keyColumns+",") {
		return errors.New("line 1 is not the header")
	}
	for {
		limited.N = maxLine
		cells, err := lines.Read()
		switch {
		case limited.N == 0:
			return fmt.Errorf("a line is over %d KiB", maxLine>>10)
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		}
		var change cdr.Amount
		if err := change.UnmarshalText([]byte(cells[2])); err != nil {
			line, _ := lines.FieldPos(2)
			return fmt.Errorf("line %d: owedChange is not an amount", line)
		}
		visit([]byte(cells[0]), []byte(cells[1]), change)
	}
}
