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
	event  tap.Event
	info   [4][]byte
	offset cdr.UTCOffset
	zone   *time.Location // at offset
}

// build returns an event that is valid until the next call.
func (b *eventBuilder) build(row *cdr.Row, parties cdr.Parties) *tap.Event {
	if b.zone == nil || b.offset != row.UTCOffset {
		b.offset, b.zone = row.UTCOffset, time.FixedZone("", int(row.UTCOffset)*60)
	}
	// TAP needs a deposit time, and none after completion. A carrier's clock may say otherwise.
	deposit := min(cmp.Or(row.SubmittedAt, row.EventTime), row.EventTime)

	b.info[0] = row.ID.Append(append(b.info[0][:0], "CdrId:"...))
	b.info[1] = row.Hash.Append(append(b.info[1][:0], "RowHash:"...))
	b.info[2] = append(append(b.info[2][:0], "State:"...), row.FinalState...)
	b.info[3] = strconv.AppendInt(append(b.info[3][:0], "Segments:"...), int64(row.Segments), 10)

	charged, other := parties.To, cmp.Or(row.SenderIDRaw, parties.From)
	originating := row.Direction == cdr.MobileOriginated || row.ChargeType == cdr.ChargeP2P && parties.From != ""
	if originating {
		charged, other = cmp.Or(parties.From, row.SenderIDRaw), parties.To
	}
	b.event = tap.Event{
		MSISDN: charged.Dialled(), Originating: originating, OtherParty: other.Dialled(),
		Status:  messageStatus(&row.Record),
		Deposit: deposit.Time().In(b.zone), Completion: row.EventTime.Time().In(b.zone),
		Charge: int64(row.Owed()), Info: b.info[:],
	}
	return &b.event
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
