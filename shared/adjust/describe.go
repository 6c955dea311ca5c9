package adjust

import (
	"bytes"
	"context"
	"encoding/json"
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
		ID:         strings.Replace(v.ID.String(), "cdr_", "adj_", 1),
		Original:   v.AdjustmentOf,
		Type:       v.AdjustmentType,
		Reason:     v.Reason,
		Ticket:     v.TicketID,
		IssuedBy:   v.IssuedBy,
		ApprovedBy: v.ApprovedBy,
		IssuedAt:   v.CreatedAt,
		Job:        v.JobID,
		Depth:      v.Depth,
		VoidReason: v.VoidReason,
		Tariff:     v.PricingTableID,
		Record:     v,
	}
	rap, err := db.ReturnedIn(ctx, &v.Row)
	if err != nil {
		return d, err
	}
	if rap != nil {
		d.RAP = rap.ID
		d.BatchedAt = rap.CreatedAt
	}
	if v.AdjustmentType != cdr.Correction {
		return d, nil
	}
	old, err := db.Record(ctx, v.AdjustmentOf, cdr.TenantID{})
	if err != nil {
		return d, err
	}
	d.Corrected, err = differences(old.Record, v.Record)
	return d, err
}

// differences returns the members of a corrected record's JSON that differ from the old record's.
// A member that only the old record has is nil.
func differences(old, corrected cdr.Record) (map[string]json.RawMessage, error) {
	// These differ in every adjustment, and are not what was corrected.
	old.ID = corrected.ID
	old.Position = corrected.Position
	old.CreatedAt = corrected.CreatedAt
	old.Adjustment = corrected.Adjustment

	var before, changed map[string]json.RawMessage
	if err := json.Unmarshal(chain.AppendRecord(nil, &old), &before); err != nil {
		return nil, err
	}
	if err := json.Unmarshal(chain.AppendRecord(nil, &corrected), &changed); err != nil {
		return nil, err
	}
	for name, was := range before {
		is, kept := changed[name]
		if !kept {
			changed[name] = nil
		} else if bytes.Equal(is, was) {
			delete(changed, name)
		}
	}
	return changed, nil
}
