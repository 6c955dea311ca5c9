package export

import (
	"cmp"
	"strconv"
	"time"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/tap"
)

// eventBuilder maps records to TAP events, in buffers that it uses again.
type eventBuilder struct {
	schema cdr.Schema

	event  tap.Event
	info   [][]byte       // a buffer for each item of operatorSpecInformation
	items  int            // how many of those buffers the current event uses
	offset cdr.UTCOffset  // of the last row
	zone   *time.Location // has that offset, unless the schema wants UTC
}

// build returns an event that is valid until the next call.
func (b *eventBuilder) build(row *cdr.Row, parties cdr.Parties, replaces returned) *tap.Event {
	if b.schema.UTCTimes {
		b.zone = time.UTC
	} else if b.zone == nil || b.offset != row.UTCOffset {
		b.offset = row.UTCOffset
		b.zone = time.FixedZone("", int(row.UTCOffset)*60)
	}
	// TAP needs a deposit time, and none after completion. A carrier's clock may say otherwise.
	deposit := min(cmp.Or(row.SubmittedAt, row.EventTime), row.EventTime)

	b.describe(row, replaces.id)

	// The charged party is the recipient, unless a subscriber sent the message.
	charged := parties.To
	other := cmp.Or(row.SenderIDRaw, parties.From)
	originating := row.Direction == cdr.MobileOriginated || (row.ChargeType == cdr.ChargeP2P && parties.From != "")
	if originating {
		charged = cmp.Or(parties.From, row.SenderIDRaw)
		other = parties.To
	}
	b.event = tap.Event{
		MSISDN:      charged.Dialled(),
		Originating: originating,
		OtherParty:  other.Dialled(),
		Status:      messageStatus(&row.Record),
		Deposit:     deposit.Time().In(b.zone),
		Completion:  row.EventTime.Time().In(b.zone),
		Charge:      int64(row.Owed()),
		Info:        b.info[:b.items],
		ReturnedIn:  replaces.rapSequence,
	}
	return &b.event
}

// describe fills in the event's operatorSpecInformation.
func (b *eventBuilder) describe(row *cdr.Row, replaces cdr.RecordID) {
	b.items = 0
	// An item is "key:value". start writes the key into the next buffer, and add keeps the finished item.
	start := func(key cdr.InfoItem) []byte {
		if b.items == len(b.info) {
			b.info = append(b.info, nil)
		}
		item := b.info[b.items][:0]
		item = append(item, key...)
		return append(item, ':')
	}
	add := func(item []byte) {
		b.info[b.items] = item
		b.items++
	}

	add(row.ID.Append(start("CdrId")))
	add(row.Hash.Append(start("RowHash")))
	if !replaces.IsZero() {
		add(replaces.Append(start("ReplacesCdrId")))
	}
	for _, item := range b.schema.Items {
		switch item {
		case cdr.InfoState:
			add(append(start(item), row.FinalState...))
		case cdr.InfoSegments:
			add(strconv.AppendInt(start(item), int64(row.Segments), 10))
		case cdr.InfoChargeType:
			add(append(start(item), row.ChargeType...))
		case cdr.InfoMessageID:
			add(row.MessageID.Append(start(item)))
		case cdr.InfoTariffClass:
			if row.TariffClass != "" {
				add(tap.AppendEscaped(start(item), row.TariffClass))
			}
		}
	}
}

func messageStatus(r *cdr.Record) tap.MessageStatus {
	switch {
	case r.FinalState == cdr.Delivered:
		return tap.Delivered
	case r.FinalState == cdr.Expired:
		return tap.Expired
	case r.RawStat == cdr.RawStatDeleted:
		return tap.Deleted
	}
	return tap.Undeliverable
}
