// Package ownidview shows an account's and a tenant's own ids beside their UUIDs, in the listings of cdrctl and the API.
// Where neither has one, an item is shown exactly as it is.
package ownidview

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"

	"github.com/ghasi-sms/cdr-mediation/internal/ledger/ownidstore"
	"github.com/ghasi-sms/cdr-mediation/shared/invoice"
	"github.com/ghasi-sms/cdr-mediation/shared/rating"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// Item is whatever is listed with an account or a tenant.
type Item interface {
	store.Balance | store.Invoice | invoice.Charge | invoice.ReportLine | rating.Listed
}

// Shown is an item with its own ids.
type Shown[T Item] struct {
	Item  T
	owner store.Owner
	own   ownIDs
}

type ownIDs struct {
	Account string `json:"ownAccountId,omitzero"`
	Tenant  string `json:"ownTenantId,omitzero"`
}

// All finds the own ids of some items, in one query.
func All[T Item](ctx context.Context, db *store.Store, items []T) ([]Shown[T], error) {
	shown := make([]Shown[T], len(items))
	var ids [][16]byte
	for i, item := range items {
		owner := ownerOf(item)
		shown[i] = Shown[T]{Item: item, owner: owner}
		ids = append(ids, owner.Account, owner.Tenant)
	}
	texts, err := ownidstore.Find(ctx, db, ids...)
	if err != nil {
		return nil, err
	}
	for i, s := range shown {
		shown[i].own = ownIDs{Account: texts[s.owner.Account], Tenant: texts[s.owner.Tenant]}
	}
	return shown, nil
}

const itemsPerQuery = 1000

// Each is [All] for any number of items, which source visits in turn.
func Each[T Item](ctx context.Context, db *store.Store, source func(visit func(T) error) error, visit func(Shown[T]) error) error {
	var held []T
	flush := func() error {
		shown, err := All(ctx, db, held)
		if err != nil {
			return err
		}
		held = held[:0]
		for _, s := range shown {
			if err := visit(s); err != nil {
				return err
			}
		}
		return nil
	}
	err := source(func(item T) error {
		held = append(held, item)
		if len(held) < itemsPerQuery {
			return nil
		}
		return flush()
	})
	if err != nil {
		return err
	}
	return flush()
}

func ownerOf[T Item](item T) (owner store.Owner) {
	switch item := any(item).(type) {
	case store.Balance:
		owner = store.Owner{Tenant: item.Tenant, Account: item.Account}
	case store.Invoice:
		owner = store.Owner{Tenant: item.Tenant, Account: item.Account}
	case invoice.Charge:
		owner = store.Owner{Tenant: item.Tenant, Account: item.Account}
	case invoice.ReportLine:
		owner = store.Owner{Tenant: item.Tenant, Account: item.Account}
	case rating.Listed:
		// Only the rows of the accounts table have these two.
		_ = json.Unmarshal(item.Values["tenantId"], &owner.Tenant)
		_ = json.Unmarshal(item.Values["accountId"], &owner.Account)
	}
	return owner
}

// MarshalJSON writes the item's members, and then ownAccountId and ownTenantId if it has them.
func (s Shown[T]) MarshalJSON() ([]byte, error) {
	item, itemErr := marshal(s.Item)
	if s.own == (ownIDs{}) {
		return item, itemErr
	}
	own, ownErr := marshal(s.own)
	item = bytes.TrimSuffix(item, []byte("}"))
	own = bytes.TrimPrefix(own, []byte("{"))
	return bytes.Join([][]byte{item, own}, []byte(",")), errors.Join(itemErr, ownErr)
}

// marshal leaves it to the caller's encoder whether to escape HTML.
func marshal[T any](value T) ([]byte, error) {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(value)
	return bytes.TrimSpace(text.Bytes()), err
}

// Annotate adds the own id, in brackets, to each of a table's cells that is the account's or the tenant's UUID.
func (s Shown[T]) Annotate(cells []string) []string {
	for i, cell := range cells {
		switch {
		case s.own.Account != "" && cell == s.owner.Account.String():
			cells[i] += " (" + s.own.Account + ")"
		case s.own.Tenant != "" && cell == s.owner.Tenant.String():
			cells[i] += " (" + s.own.Tenant + ")"
		}
	}
	return cells
}
