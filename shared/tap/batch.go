package tap

import (
	"bufio"
	"errors"
	"fmt"
	"hash"
	"hash/crc32"
	"io"
	"math"
	"regexp"

	"github.com/ghasi-sms/cdr-mediation/shared/internal/ber"
)

const (
	bufferSize    = 64 << 10
	decimalPlaces = 6
	entitySMSC    = 2
)

var (
	currencyPattern = regexp.MustCompile(`^[A-Z]{3}$`)
	errFinished     = errors.New("the batch is already finished")
)

// Batch collects the events of one TAP 3.12 transfer batch. It is not safe for
// concurrent use.
type Batch struct {
	currency, entityID string

	spool    io.Reader
	spooling *bufio.Writer
	spooled  int64       // bytes
	checksum hash.Hash32 // of those bytes, to notice a spool that returns others

	encoder      eventEncoder
	count, total int64
	period       period
	finished     bool
}

// NewBatch starts a batch priced in currency, an ISO 4217 code, and recorded by
// the service centre whose number is recordingEntityID.
//
// A file states its length and its tables before its events, so the events wait
// in spool. The spool must be empty and first in, first out, like a
// bytes.Buffer. Every write to it comes before the first read.
func NewBatch(spool io.ReadWriter, currency, recordingEntityID string) (*Batch, error) {
	if !currencyPattern.MatchString(currency) {
		return nil, fmt.Errorf("localCurrency %.20q is not three capital letters", currency)
	}
	if !isDigits(recordingEntityID) || len(recordingEntityID) > maxMSISDNDigits {
		return nil, fmt.Errorf("recEntityId must be the service centre's number, in at most %d digits", maxMSISDNDigits)
	}
	b := &Batch{currency: currency, entityID: recordingEntityID, spool: spool, checksum: crc32.NewIEEE()}
	b.spooling = bufio.NewWriterSize(io.MultiWriter(spool, b.checksum), bufferSize)
	return b, nil
}

// Add appends an event and keeps no reference to it. After an error that is
// not ErrUnencodable, abandon the batch.
func (b *Batch) Add(e *Event) error {
	if b.finished {
		return errFinished
	}
	if b.count == math.MaxInt32 {
		return errors.New("the batch is full")
	}
	encoded, charged, err := b.encoder.encode(e)
	if err != nil {
		return fmt.Errorf("%w: %w", ErrUnencodable, err)
	}
	if _, err := b.spooling.Write(encoded); err != nil {
		return fmt.Errorf("spooling events: %w", err)
	}
	b.spooled += int64(len(encoded))
	b.count++
	b.total += e.Charge
	b.period.include(charged)
	return nil
}

// Count returns the number of events added.
func (b *Batch) Count() int64 { return b.count }

// TotalCharge returns the sum of their charges, in millionths.
func (b *Batch) TotalCharge() int64 { return b.total }

// Finish writes the file, once. A batch needs at least one event: with none,
// use WriteNotification. After an error, discard what was written to w.
func (b *Batch) Finish(w io.Writer, h Header) error {
	if b.finished {
		return errFinished
	}
	if b.count == 0 {
		return errors.New("a batch needs an event: write a notification instead")
	}
	var outer, head, tail ber.Builder
	if err := h.encode(&head, tagBatchControl); err != nil {
		return err
	}
	b.finished = true
	b.encodeAccounting(&head)
	b.encodeTables(&head)
	head.Announce(tagEvents, b.spooled)
	b.encodeAudit(&tail)
	outer.Announce(tagTransferBatch, int64(len(head.Bytes())+len(tail.Bytes()))+b.spooled)

	if err := b.spooling.Flush(); err != nil {
		return fmt.Errorf("spooling events: %w", err)
	}
	if _, err := w.Write(append(outer.Bytes(), head.Bytes()...)); err != nil {
		return err
	}
	if err := b.copyEvents(w); err != nil {
		return err
	}
	_, err := w.Write(tail.Bytes())
	return err
}

func (b *Batch) copyEvents(w io.Writer) error {
	checksum := crc32.NewIEEE()
	copied, err := io.CopyBuffer(io.MultiWriter(w, checksum), io.LimitReader(b.spool, b.spooled), make([]byte, bufferSize))
	if err != nil {
		return fmt.Errorf("copying events from the spool: %w", err)
	}
	if copied != b.spooled || checksum.Sum32() != b.checksum.Sum32() {
		return errors.New("the spool did not return the events written to it")
	}
	return nil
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
