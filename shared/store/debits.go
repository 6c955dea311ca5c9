package store

import (
	"context"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/base/database"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// debit is what a batch adds to one balance in one hour.
type debit struct {
	BalanceKey
	hour   cdr.Hour
	amount cdr.Sum // negative for a charge
}

// debits adds up a batch's debits, by balance and hour.
type debits struct {
	all   []debit
	index map[debit]int // into all; its keys have no amount
}

// add adds amount to the balance of r's account and currency. A row without an account moves no balance.
func (d *debits) add(hour cdr.Hour, r *cdr.Row, amount cdr.Amount) {
	if amount == 0 || r.AccountID.IsZero() {
		return
	}
	if d.index == nil {
		d.index = map[debit]int{}
	}
	key := debit{BalanceKey: BalanceKey{r.AccountID, r.Currency}, hour: hour}
	i, known := d.index[key]
	if !known {
		i = len(d.all)
		d.index[key] = i
		d.all = append(d.all, key)
	}
	d.all[i].amount = d.all[i].amount.Add(amount)
}

var movementColumns = []string{"account_id", "currency", "amount", "operator_id", "bucket_hour"}

// write stores the movements, and then moves the balances.
func (d *debits) write(ctx context.Context, tx pgx.Tx, operator cdr.OperatorID) error {
	moved := slices.DeleteFunc(d.all, func(m debit) bool { return m.amount == cdr.Sum{} })
	slices.SortFunc(moved, func(a, b debit) int { return a.compare(b.BalanceKey) })
	err := copyRows(ctx, tx, "billing.movements", movementColumns, moved, func(c *copyData, m debit) {
		c.tuple(len(movementColumns))
		c.id(m.Account)
		c.text(string(m.Currency))
		c.sum(m.amount)
		c.text(string(operator))
		c.instant(m.hour.Start())
	})
	if err != nil || len(moved) == 0 {
		return err
	}
	// A balance that has movements in several hours is moved once, by their sum.
	merged := moved[:1]
	for _, m := range moved[1:] {
		if last := &merged[len(merged)-1]; last.BalanceKey == m.BalanceKey {
			last.amount = last.amount.Plus(m.amount)
		} else {
			merged = append(merged, m)
		}
	}
	return moveBalances(ctx, tx, merged)
}

// moveBalances adds each amount to its balance. It must be given each balance once. They must be in the
// order of their keys, so that two transactions lock the balances that they share in the same order.
func moveBalances(ctx context.Context, tx pgx.Tx, moves []debit) error {
	return changeBalances(ctx, tx, `
		INSERT INTO billing.balances AS b (account_id, currency, balance)
		SELECT * FROM unnest($1::uuid[], $2::text[], $3::text[]::numeric[])
		ON CONFLICT (account_id, currency) DO UPDATE SET balance = b.balance + excluded.balance`,
		database.Column(moves, func(m debit) [16]byte { return m.Account }),
		database.Column(moves, func(m debit) string { return string(m.Currency) }),
		database.Column(moves, func(m debit) string { return m.amount.String() }))
}
