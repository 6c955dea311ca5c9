package adjust

import (
	"cmp"
	"context"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/internal/input/table"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/revise"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// draft returns the version that a request would replace, and the row that would replace it.
// It needs no lock, since a stored row never changes.
func (a *Adjuster) draft(ctx context.Context, request *store.AdjustmentRequest, by store.Action) (*store.Version, *cdr.Row, error) {
	if err := tidyAndCheck(request); err != nil {
		return nil, nil, err
	}
	old, err := a.db.Record(ctx, request.Of, cdr.TenantID{})
	switch {
	case err != nil:
		return nil, nil, err
	case old.State == cdr.Archived:
		return nil, nil, fault.Conflict.Errorf("%s is archived; first bring %s back with `cdrctl restore`", old.ID, old.Hour.Month())
	case !old.Successor.IsZero():
		return nil, nil, fault.Conflict.Errorf("%s was replaced by %s; only the latest version can be adjusted", old.ID, old.Successor)
	case old.AdjustmentType == cdr.Void:
		return nil, nil, fault.Conflict.Errorf("%s is a void, which is final", old.ID)
	}
	if err := revise.CheckIntact(&old); err != nil {
		return nil, nil, err
	}
	row := old.Row
	if request.Type == cdr.Correction {
		row, err = a.intake.Correct(ctx, &old.Row, request.Set)
		if err != nil {
			return nil, nil, err
		}
		if err := a.checkTenant(ctx, &old.Record, &row.Record); err != nil {
			return nil, nil, err
		}
	}
	book, err := a.prices.Book(ctx, a.db.Pricing())
	if err != nil {
		return nil, nil, err
	}
	row.Price, err = revise.Price(book, request, &old.Record, &row.Record)
	if err != nil {
		return nil, nil, err
	}
	revise.CarryCost(book, &old.Row, &row)
	if request.VoidReason == "DUPLICATE_DLR" { // there was no second message to pay for
		row.SetCost(0, true)
	}
	switch {
	case request.Type != cdr.Void && revise.SameValue(row.Record, old.Record):
		return nil, nil, fault.Conflict.Errorf("that would change nothing in %s", old.ID)
	case revise.MovesCurrency(&old.Record, row.Price):
		return nil, nil, fault.Conflict.Errorf("%s is owed in %s and would be in %s; re-rate it to 0 first",
			old.ID, old.Currency, row.Currency)
	}
	revise.Supersede(&row, &old, request.Type, by)
	row.VoidReason = request.VoidReason
	return &old, &row, nil
}

// checkTenant keeps a correction from showing one tenant what another's account pays for.
func (a *Adjuster) checkTenant(ctx context.Context, old, corrected *cdr.Record) error {
	unchanged := corrected.TenantID == old.TenantID && corrected.AccountID == old.AccountID
	if unchanged || corrected.TenantID.IsZero() {
		return nil
	}
	owner, err := a.db.Pricing().TenantOf(ctx, corrected.AccountID)
	if err != nil {
		return err
	}
	if !owner.IsZero() && owner != corrected.TenantID {
		return fault.Invalid.Errorf("account %s belongs to another tenant; set tenantId to %s, or choose another account",
			corrected.AccountID, owner)
	}
	return nil
}

var (
	parseType       = table.OneOf(cdr.Void, cdr.ReRate, cdr.Correction)
	parseVoidReason = table.OneOf(cdr.VoidReasons()...)
)

// tidyAndCheck rewrites a request's type and void reason in their standard
// spelling, and refuses a request whose parts do not go together.
func tidyAndCheck(r *store.AdjustmentRequest) (err error) {
	r.Type, err = parseType(string(r.Type))
	if err != nil {
		return fault.Invalid.Errorf("adjustmentType: %w", err)
	}
	if r.Type == cdr.Void {
		r.VoidReason, err = parseVoidReason(cmp.Or(string(r.VoidReason), "OTHER"))
		if err != nil {
			return fault.Invalid.Errorf("voidReason: %w", err)
		}
	}
	switch {
	case r.Of.IsZero():
		return fault.Invalid.Errorf("originalCdrId: missing; give the id of the record to adjust")
	case r.Type != cdr.Void && r.VoidReason != "", r.Type == cdr.Void && r.Amount != nil:
		return fault.Invalid.Errorf("a void has a voidReason and no amount; nothing else has a voidReason")
	case (r.Type == cdr.Correction) != (len(r.Set) > 0):
		return fault.Invalid.Errorf("a correction, and nothing else, sets at least one field")
	case r.Amount != nil && *r.Amount < 0:
		return fault.Invalid.Errorf("the amount is the message's whole new charge, and cannot be negative")
	case r.Amount != nil && *r.Amount > maxAmount:
		return fault.Invalid.Errorf("a TAP event holds an amount of up to %s", maxAmount)
	}
	return nil
}
