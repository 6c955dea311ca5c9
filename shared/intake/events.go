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

// appendEvents adds the events of an outcome. Only a record is ever billed.
func appendEvents(events []store.Event, r *receipt, v verdict) []store.Event {
	row := &r.row
	data := receiptEvent{
		Operator: row.Operator, Reference: row.MessageReference, RawStat: r.word, Status: cmp.Or(row.FinalState, "UNKNOWN"),
		ErrorCode: row.ErrorCode, Time: row.EventTime, Record: v.record,
	}
	subject := string(row.Operator)
	if r.matched() && v.outcome != cdr.Orphaned {
		data.MessageID, data.TenantID, data.AccountID, subject = row.MessageID, row.TenantID, row.AccountID, row.MessageID.String()
	}
	add := func(kind cdr.EventType) {
		text, _ := json.Marshal(data) // it has no value that can fail
		events = append(events, store.Event{Type: kind, Subject: subject, Data: text})
	}
	switch {
	case v.outcome == cdr.Quarantined:
	case v.outcome == cdr.Duplicate:
		add(cdr.EventDuplicate)
	case data.MessageID.IsZero():
		add(cdr.EventOrphaned)
	case v.outcome == cdr.NotFinal:
		add(cdr.EventCorrelated)
	default:
		data.Record = row.ID
		add(cdr.EventCorrelated)
		if data.billing = (&billing{row.Direction, row.Segments, row.BillingIndicator, row.Currency, nil}); row.Priced {
			data.Charge = &row.Charge
		}
		add(cdr.EventBilling)
	}
	return events
}
