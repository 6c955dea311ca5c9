package tap

import (
	"errors"
	"fmt"
	"io"
	"regexp"

	"github.com/ghasi-sms/cdr-mediation/internal/base/usertext"
	"github.com/ghasi-sms/cdr-mediation/internal/evidence/ber"
)

const (
	bufferSize    = 64 << 10
	decimalPlaces = 6
	entitySMSC    = 2
)

var currencyPattern = regexp.MustCompile(`^[A-Z]{3}$`)

// Batch collects the events of one TAP 3.12 transfer batch. It is not safe for
// concurrent use.
type Batch struct {
	currency, entityID string

	spool

	encoder eventEncoder
	period  period
}

// NewBatch starts a batch priced in currency, an ISO 4217 code, and recorded by
// the service centre whose number is recordingEntityID.
//
// A file states its length and its tables before its events, so the events wait
// in spool. The spool must be empty and first in, first out, like a
// bytes.Buffer. Every write to it comes before the first read.
func NewBatch(spool io.ReadWriter, currency, recordingEntityID string) (*Batch, error) {
	if err := checkCurrency(currency); err != nil {
		return nil, err
	}
	if !usertext.IsDigits(recordingEntityID) || len(recordingEntityID) > maxMSISDNDigits {
		return nil, fmt.Errorf("recEntityId must be the service centre's number, in at most %d digits", maxMSISDNDigits)
	}
	return &Batch{currency: currency, entityID: recordingEntityID, spool: newSpool(spool)}, nil
}

func checkCurrency(code string) error {
	if !currencyPattern.MatchString(code) {
		return fmt.Errorf("localCurrency %.20q is not three capital letters", code)
	}
	return nil
}

// Add appends an event and keeps no reference to it. After an error that is
// not ErrUnencodable, abandon the batch.
func (b *Batch) Add(e *Event) error {
	if err := b.ready(); err != nil {
		return err
	}
	encoded, charged, err := b.encoder.encode(e)
	if err != nil {
		return fmt.Errorf("%w: %w", ErrUnencodable, err)
	}
	b.period.include(charged)
	return b.add(encoded, e.Charge)
}

// Finish writes the file, once. A batch needs at least one event: with none,
// use WriteNotification. After an error, discard what was written to w.
func (b *Batch) Finish(w io.Writer, h Header) error {
	if b.count == 0 {
		return errors.New("a batch needs an event: write a notification instead")
	}
	var head, tail ber.Builder
	if err := h.encode(&head, tagBatchControl); err != nil {
		return err
	}
	b.encodeAccounting(&head)
	b.encodeTables(&head)
	b.encodeAudit(&tail)
	return b.writeFile(w, tagTransferBatch, &head, tagEvents, &tail)
}

// encodeAccounting names the TAP currency although it is the local one: left
// out, it would declare the amounts to be SDR.
func (b *Batch) encodeAccounting(out *ber.Builder) {
	out.Open(tagAccounting)
	out.Text(tagLocalCurrency, b.currency)
	out.Text(tagCurrency, b.currency)
	out.Open(tagRates)
	out.Open(tagRateRow)
	out.Int(tagRateCode, onlyRow)
	out.Int(tagRateDecimals, 0)
	out.Int(tagRate, 1)
	out.Close()
	out.Close()
	out.Int(tagDecimals, decimalPlaces)
	out.Close()
}

func (b *Batch) encodeTables(out *ber.Builder) {
	out.Open(tagNetwork)
	out.Open(tagOffsets)
	for code, offset := range b.encoder.offsets {
		out.Open(tagOffsetRow)
		out.Int(tagOffsetCode, int64(code))
		out.Text(tagOffset, offset.String())
		out.Close()
	}
	out.Close()
	out.Open(tagEntities)
	out.Open(tagEntityRow)
	out.Int(tagEntityCode, onlyRow)
	out.Int(tagEntityType, entitySMSC)
	out.Text(tagEntityID, b.entityID)
	out.Close()
	out.Close()
	out.Close()

	out.Open(tagDescriptions)
	out.Open(tagDescriptionRow)
	out.Int(tagDescriptionCode, onlyRow)
	out.Text(tagDescription, "SMS")
	out.Close()
	out.Close()
}

func (b *Batch) encodeAudit(out *ber.Builder) {
	out.Open(tagAudit)
	b.period.earliest.encodeLong(out, tagEarliest)
	b.period.latest.encodeLong(out, tagLatest)
	out.Int(tagTotalCharge, b.total)
	out.Int(tagTotalTax, 0)
	out.Int(tagTotalDiscount, 0)
	out.Int(tagEventCount, b.count)
	out.Close()
}
