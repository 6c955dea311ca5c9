package tap

import (
	"errors"
	"io"
	"slices"

	"github.com/ghasi-sms/cdr-mediation/internal/evidence/ber"
)

// Fault is the part of a returned event that was wrong.
type Fault int

// The faults.
const (
	WrongCharge Fault = iota
	WrongStatus
	WrongTimes
	WrongParties
	WrongInfo
)

// faultPaths lead from the event to each fault's item.
var faultPaths = [...][]ber.Tag{
	WrongCharge:  {tagChargeInformation, tagChargeDetails, tagChargeDetail, tagCharge},
	WrongStatus:  {tagSCUChargeType, tagMessageStatus},
	WrongTimes:   {tagSCUTimes},
	WrongParties: {tagSCUBasics},
	WrongInfo:    {tagInfoList},
}

const (
	rapSpecification, rapRelease = 1, 5

	codeNotAgreedCharge = 200
	codeOutOfRange      = 20 // the nearest that the standard has to "corrected by its sender"
)

// Return takes back an event of ours.
type Return struct {
	Event      *ReadEvent
	File       int64 // the sequence number of the batch that it was in
	Occurrence int64 // its place there, from 1
	Fault      Fault
	Info       [][]byte // operatorSpecInformation items, in printable ASCII
}

// ReturnBatch collects the severe returns of one RAP 1.5 file. It marks the file as
// its sender's own adjustments, which is not what a clearing house takes RAP to mean.
type ReturnBatch struct {
	currency string
	spool
	out ber.Builder
}

// NewReturnBatch starts a RAP file for events in one currency. The spool is as for [NewBatch].
func NewReturnBatch(spool io.ReadWriter, currency string) (*ReturnBatch, error) {
	return &ReturnBatch{currency: currency, spool: newSpool(spool)}, checkCurrency(currency)
}

// Add quotes the event byte for byte. After an error, abandon the batch.
func (b *ReturnBatch) Add(r Return) error {
	if err := b.ready(); err != nil {
		return err
	}
	notText := func(item []byte) bool { return !isText(item) }
	if r.Event.Tag != int(tagSCU) || r.File < 1 || slices.ContainsFunc(r.Info, notText) {
		return errors.New("a return needs a ServiceCentreUsage, its file's number, and information in printable ASCII")
	}
	out := &b.out
	out.Reset()
	out.Open(tagSevereReturn)
	out.Text(tagSequence, WireSequence(r.File))
	out.Raw(r.Event.Raw)
	r.encodeError(out)
	encodeInfo(out, tagRAPInfoList, r.Info)
	out.Close()
	return b.add(out.Bytes(), r.Event.Charge)
}

// encodeError appends the path from the top of the batch to the item at fault, and the error's code.
func (r Return) encodeError(out *ber.Builder) {
	out.Open(tagErrors)
	out.Open(tagError)
	out.Open(tagErrorPath)
	path := append([]ber.Tag{tagTransferBatch, tagEvents, tagSCU}, faultPaths[r.Fault]...)
	for level, item := range path {
		out.Open(tagErrorStep)
		out.Int(tagStepItem, int64(item))
		switch item {
		case tagEvents:
			out.Int(tagStepOccurrence, r.Occurrence)
		case tagChargeDetails:
			out.Int(tagStepOccurrence, 1)
		default:
		}
		out.Int(tagStepLevel, int64(level+1))
		out.Close()
	}
	out.Close()
	if r.Fault == WrongCharge {
		out.Int(tagErrorCode, codeNotAgreedCharge)
	} else {
		out.Int(tagErrorCode, codeOutOfRange)
	}
	out.Close()
	out.Close()
}

// Finish writes the file, once. It needs at least one return. The header's CutOff is not used.
func (b *ReturnBatch) Finish(w io.Writer, h Header) error {
	created, err := h.check()
	if err != nil {
		return err
	}
	if b.count == 0 {
		return errors.New("a RAP file needs a return")
	}
	var head, tail ber.Builder
	head.Open(tagRAPControl)
	head.Text(tagSender, string(h.Sender))
	head.Text(tagRecipient, string(h.Recipient))
	head.Text(tagRAPSequence, WireSequence(h.Sequence))
	created.encodeLong(&head, tagRAPCreated)
	created.encodeLong(&head, tagRAPAvailable)
	head.Int(tagSpecification, specificationVersion)
	head.Int(tagRelease, releaseVersion)
	head.Int(tagRAPSpecification, rapSpecification)
	head.Int(tagRAPRelease, rapRelease)
	if h.Test {
		head.Text(tagFileType, "T")
	}
	encodeInfo(&head, tagRAPInfoList, [][]byte{[]byte("Origin:SENDER_ADJUSTMENT")})
	head.Int(tagDecimals, decimalPlaces)
	head.Text(tagCurrency, b.currency)
	head.Close()

	tail.Open(tagRAPAudit)
	tail.Int(tagReturnedValue, b.total)
	tail.Int(tagReturnCount, b.count)
	tail.Close()
	return b.writeFile(w, tagReturnBatch, &head, tagReturnDetails, &tail)
}
