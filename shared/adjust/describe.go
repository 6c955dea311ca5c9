package adjust

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"strings"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// Description is an adjustment with what follows from the rest of the ledger.
type Description struct {
	ID         string             `json:"adjustmentId"` // the record's id, under the prefix adj_
	Original   cdr.RecordID       `json:"originalCdrId"`
	Type       cdr.AdjustmentType `json:"adjustmentType"`
	Reason     string             `json:"reason"`
	Ticket     string             `json:"ticketId"`
	IssuedBy   string             `json:"issuedByUserId"`
	ApprovedBy string             `json:"approverUserId,omitzero"`
	IssuedAt   cdr.Instant        `json:"issuedAt"`
	Job        cdr.JobID          `json:"jobId,omitzero"`
	Depth      int64              `json:"depth"`

	// Corrected has the new value of each member of the row that changed; null if it is gone.
	Corrected  map[string]json.RawMessage `json:"correctedFields,omitempty"`
	VoidReason cdr.VoidReason             `json:"voidReason,omitzero"`
	Tariff     cdr.PricingTableID         `json:"newPricingTableId,omitzero"`

	RAP       cdr.ExportID `json:"rapFileId,omitzero"`
	BatchedAt cdr.Instant  `json:"rapBatchedAt,omitzero"`

	Record store.Version `json:"record"`
}

// Describe returns the description of an adjustment's row.
func Describe(ctx context.Context, db *store.Store, v store.Version) (Description, error) {
	if !v.IsAdjustment() {
		return Description{}, fault.NotFound.Errorf("%s is not an adjustment", v.ID)
	}
	d := Description{
		ID: strings.Replace(v.ID.String(), "cdr_", "adj_", 1), Original: v.AdjustmentOf, Type: v.AdjustmentType, Reason: v.Reason,
		Ticket: v.TicketID, IssuedBy: v.IssuedBy, ApprovedBy: v.ApprovedBy, IssuedAt: v.CreatedAt, Job: v.JobID, Depth: v.Depth,
		VoidReason: v.VoidReason, Tariff: v.PricingTableID, Record: v,
	}
	rap, err := db.ReturnedIn(ctx, &v.Row)
	if rap != nil {
		d.RAP, d.BatchedAt = rap.ID, rap.CreatedAt
	}
	if err != nil || v.AdjustmentType != cdr.Correction {
		return d, err
	}
	old, err := db.Record(ctx, v.AdjustmentOf, cdr.TenantID{})
	if err == nil {
		d.Corrected, err = differences(old.Record, v.Record)
	}
	return d, err
}

func differences(old, corrected cdr.Record) (changed map[string]json.RawMessage, err error) {
	old.ID, old.Position, old.CreatedAt, old.Adjustment = corrected.ID, corrected.Position, corrected.CreatedAt, corrected.Adjustment
	var before map[string]json.RawMessage
	err = errors.Join(json.Unmarshal(chain.AppendRecord(nil, &old), &before), json.Unmarshal(chain.AppendRecord(nil, &corrected), &changed))
	for name, was := range before {
		if is, kept := changed[name]; !kept {
			changed[name] = nil
		} else if bytes.Equal(is, was) {
			delete(changed, name)
		}
	}
	return changed, err
}
