// Package tap writes TAP 3.12 and RAP 1.5 files of SMS events, and reads those
// and TAP 3.11 from any sender. Everything streams: memory does not grow
// with a file. The package opens no files.
//
// Write a file with [NewBatch], [NewReturnBatch] or [WriteNotification], and read one with
// [Check] or [Dump]. Export, verification, reconciliation and cdrctl call it, and so may any program.
package tap

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"time"

	"github.com/ghasi-sms/cdr-mediation/internal/evidence/ber"
)

const (
	specificationVersion = 3
	releaseVersion       = 12
	lastWireSequence     = 99999
)

// TADIG is the five-character code that names a sender or recipient of files.
type TADIG string

var tadigPattern = regexp.MustCompile(`^[A-Z0-9]{5}$`)

// ParseTADIG checks the form of a code, not whether it is registered.
func ParseTADIG(text string) (TADIG, error) {
	if !tadigPattern.MatchString(text) {
		return "", fmt.Errorf("%.20q is not a TADIG code: use five capital letters or digits", text)
	}
	return TADIG(text), nil
}

// Header identifies a file.
type Header struct {
	Sender, Recipient TADIG
	// Sequence counts from 1 and never wraps. The five digits in the file and
	// its name do: 00001 follows 99999.
	Sequence int64
	Test     bool
	// Created and CutOff are written in their own zones. Created is also the
	// time from which the file is available.
	Created, CutOff time.Time
}

// FileName returns the standard name of the file, such as CDAAAHBAAAOP00001.
func (h Header) FileName() string { return h.name(kindBatch) }

// RAPFileName is [Header.FileName] for a RAP file, such as RCAAAHBAAAOP00001.
func (h Header) RAPFileName() string { return h.name(kindRAP) }

func (h Header) name(kind Kind) string {
	s := Summary{Kind: kind, Test: h.Test, Sender: h.Sender, Recipient: h.Recipient, Sequence: WireSequence(h.Sequence)}
	return s.fileName()
}

// WireSequence returns the five digits that stand for a sequence number in files and their names.
func WireSequence(sequence int64) string { return fmt.Sprintf("%05d", (sequence-1)%lastWireSequence+1) }

// WriteNotification writes the file that says there was nothing to send.
func WriteNotification(w io.Writer, h Header) error {
	var out ber.Builder
	if err := h.encode(&out, tagNotification); err != nil {
		return err
	}
	_, err := w.Write(out.Bytes())
	return err
}

// check validates the sender, the recipient, the sequence and the time of creation, and returns that time.
func (h Header) check() (stamp, error) {
	for _, code := range []TADIG{h.Sender, h.Recipient} {
		if _, err := ParseTADIG(string(code)); err != nil {
			return stamp{}, err
		}
	}
	if h.Sequence < 1 {
		return stamp{}, errors.New("fileSequenceNumber is below 1")
	}
	created, err := stampOf(h.Created)
	if err != nil {
		err = fmt.Errorf("fileCreationTimeStamp: %w", err)
	}
	return created, err
}

// encode appends h as a batch's control information or as a notification.
func (h Header) encode(out *ber.Builder, tag ber.Tag) error {
	created, err := h.check()
	if err != nil {
		return err
	}
	cutOff, err := stampOf(h.CutOff)
	if err != nil {
		return fmt.Errorf("transferCutOffTimeStamp: %w", err)
	}

	out.Open(tag)
	out.Text(tagSender, string(h.Sender))
	out.Text(tagRecipient, string(h.Recipient))
	out.Text(tagSequence, WireSequence(h.Sequence))
	created.encodeLong(out, tagCreated)
	if tag == tagNotification { // a notification and a batch have these two times in opposite orders
		created.encodeLong(out, tagAvailable)
		cutOff.encodeLong(out, tagCutOff)
	} else {
		cutOff.encodeLong(out, tagCutOff)
		created.encodeLong(out, tagAvailable)
	}
	out.Int(tagSpecification, specificationVersion)
	out.Int(tagRelease, releaseVersion)
	if h.Test {
		out.Text(tagFileType, "T")
	}
	out.Close()
	return nil
}
