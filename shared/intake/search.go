package intake

import (
	"context"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// maxSearchedTenants bounds the calls to Transit, which has a salt for each.
const maxSearchedTenants = 1000

// Search writes an audit entry, and returns the hashes under which records hold a phone number: those
// of one tenant or, with none, those of no tenant and of each that has an account.
func (in *Intake) Search(ctx context.Context, number string, tenant cdr.TenantID, by store.Action) ([]cdr.Hash, error) {
	address, err := newDialPlan(in.config.Region).parse([]byte(number))
	if err != nil || !address.IsNumber() {
		return nil, fault.Invalid.Mark(errNotNumber)
	}
	var others []cdr.TenantID
	if tenant.IsZero() {
		others, err = in.db.Pricing().Tenants(ctx, maxSearchedTenants+1)
		if err != nil {
			return nil, err
		}
	}
	if len(others) > maxSearchedTenants {
		return nil, fault.Invalid.Errorf("there are over %d tenants; name one", maxSearchedTenants)
	}
	hashes := make([]cdr.Hash, 1+len(others))
	for i, tenant := range append(others, tenant) {
		hashes[i], err = in.keeper.Hash(ctx, tenant, address)
		if err != nil {
			return nil, err
		}
	}
	return hashes, in.db.AuditSearch(ctx, by)
}
