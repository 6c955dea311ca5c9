package intake

import (
	"cmp"
	"encoding/json"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// receiptEvent is the data of each event about a receipt. It has no address.
type receiptEvent struct {
	Operator  cdr.OperatorID `json:"operatorId"`
	Reference string         `json:"operatorMessageId,omitzero"`
	RawStat   string         `json:"rawStat"`
	Status    cdr.FinalState `json:"dlrStatus"`
	ErrorCode string         `json:"errorCode,omitzero"`
	Time      cdr.Instant    `json:"deliveredAt,omitzero"`

	MessageID cdr.MessageID `json:"messageId,omitzero"`
	TenantID  cdr.TenantID  `json:"tenantId,omitzero"`
	AccountID cdr.AccountID `json:"accountId,omitzero"`
	Record    cdr.RecordID  `json:"cdrId,omitzero"` // of a duplicate: the one that exists

	*billing
}

type billing struct {
	Direction cdr.Direction        `json:"direction"`
	Segments  int                  `json:"segmentCount"`
	Indicator cdr.BillingIndicator `json:"billingIndicator"`
	Currency  cdr.Currency         `json:"chargeCurrency"`
	Charge    *cdr.Amount          `json:"chargeAmount,omitzero"`
}

// appendEvents adds the events of an outcome. Only an original record is ever billed: a correction has an event of its own.
func (t *taking) appendEvents(events []store.Event, r *receipt, v verdict) []store.Event {
	data := t.eventOf(r, v)
	subject := string(data.Operator)
	if !data.MessageID.IsZero() {
		subject = data.MessageID.String()
	}
	add := func(kind cdr.EventType) {
		text, _ := json.Marshal(data) // it has no value that can fail
		events = append(events, store.Event{Type: kind, Subject: subject, Data: text})
	}
	row := &r.row
	switch {
	case v.outcome == cdr.Quarantined && v.refusal.reason != reasonUnknownState:
	case data.Operator == "": // every event has one; it is announced once a submission gives it that
	case v.outcome == cdr.Duplicate:
		add(cdr.EventDuplicate)
	case data.MessageID.IsZero():
		add(cdr.EventOrphaned)
	case v != accepted:
		add(cdr.EventCorrelated)
	default:
		data.Record = row.ID
		add(cdr.EventCorrelated)
		if !row.IsAdjustment() {
			data.billing = billingOf(row)
			add(cdr.EventBilling)
		}
	}
	return events
}

func (t *taking) eventOf(r *receipt, v verdict) receiptEvent {
	row := &r.row
	data := receiptEvent{
		Operator: row.Operator, Reference: row.MessageReference, RawStat: r.word, Status: cmp.Or(row.FinalState, "UNKNOWN"),
		ErrorCode: row.ErrorCode, Time: row.EventTime, Record: v.record,
	}
	if !r.described() {
		data.Reference = t.maskUnknown(r.message.reference, r)
		data.ErrorCode = t.maskUnknown(row.ErrorCode, r)
	}
	if r.matched() && v.outcome != cdr.Orphaned {
		data.MessageID, data.TenantID, data.AccountID = row.MessageID, row.TenantID, row.AccountID
	}
	return data
}

func billingOf(row *cdr.Row) *billing {
	b := &billing{Direction: row.Direction, Segments: row.Segments, Indicator: row.BillingIndicator, Currency: row.Currency}
	if row.Priced {
		b.Charge = &row.Charge
	}
	return b
}
