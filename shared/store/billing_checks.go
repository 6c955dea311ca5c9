package store

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// Billed is what one operator's sealed hours come to in one currency, in each of billing's tables.
//
// Deprecated: internal to the stages; use package reconcile.
type Billed struct {
	Currency cdr.Currency
	Usage    cdr.Sum // all of it
	Accounts cdr.Sum // the part that has an account
	Debited  cdr.Sum // from the balances' movements
	Invoiced cdr.Sum // the part that is on a finalized invoice
	// Astray counts the accounts whose usage and movements differ.
	Astray int64
}

// SumBilled adds up an operator's sealed hours from the first to the last, all of one month.
//
// Deprecated: internal to the stages; use package reconcile.
func (s *Store) SumBilled(ctx context.Context, operator cdr.OperatorID, first, last cdr.Hour) ([]Billed, error) {
	return collect(ctx, s, func(row pgx.CollectableRow) (b Billed, err error) {
		err = row.Scan(&b.Currency, textColumn{&b.Usage}, textColumn{&b.Accounts},
			textColumn{&b.Debited}, textColumn{&b.Invoiced}, &b.Astray)
		return b, err
	}, `
		SELECT currency, sum(price)::text,
		       coalesce(sum(price) FILTER (WHERE account_id <> `+nilUUID+`), 0)::text, sum(debited)::text,
		       coalesce(sum(price) FILTER (WHERE invoice_id IS NOT NULL), 0)::text,
		       count(*) FILTER (WHERE price <> debited AND account_id <> `+nilUUID+`)
		FROM (
			SELECT account_id, currency, sum(price) AS price, sum(debited) AS debited FROM (`+usageAndDebits+`) parts
			WHERE operator_id = $1 AND bucket_hour BETWEEN $2 AND $3 GROUP BY 1, 2) accounts
		LEFT JOIN (
			SELECT invoice_id, account_id, currency FROM billing.invoices JOIN billing.periods USING (period_start)
			WHERE status = 'FINALIZED' AND $2 BETWEEN first_hour AND last_hour) invoices USING (account_id, currency)
		GROUP BY 1`, pgx.QueryExecModeCacheDescribe, operator, hourColumn(first), hourColumn(last))
}

const (
	// nilUUID stands for no account, or no tenant, in billing.usage.
	nilUUID = `'00000000-0000-0000-0000-000000000000'`
	// usageAndDebits puts what was used beside what was debited, so that sums of the two can be compared.
	usageAndDebits = `
		SELECT operator_id, bucket_hour, account_id, currency, price, 0 AS debited FROM billing.usage UNION ALL
		SELECT operator_id, bucket_hour, account_id, currency, 0, -amount FROM billing.movements`
)

// EachBillingFault visits a sentence for each balance that is not the sum of its movements, for each invoice
// of the month that differs from its usage, and for any gap in the invoices' numbers. A month of zero
// stands for all months. The checks are one query, so they see one moment of the database.
//
// Deprecated: internal to the stages; use package verify.
func (s *Store) EachBillingFault(ctx context.Context, month cdr.Month, visit func(string) error) error {
	var period dayColumn
	if month != 0 {
		period = dayColumn(month.FirstDay())
	}
	err := stream(ctx, s, pgx.RowTo[string], visit, `
		SELECT format('the balance of account %s is %s %s, and its movements come to %s',
		              account_id, sum(balance), currency, sum(moved)) FROM (
			SELECT account_id, currency, balance, 0 AS moved FROM billing.balances UNION ALL
			SELECT account_id, currency, 0, amount FROM billing.movements) parts
		GROUP BY account_id, currency HAVING sum(balance) <> sum(moved)
		UNION ALL
		SELECT format('the invoice of account %s for %s has %s %s, and its usage comes to %s; or their counts differ',
		              account_id, to_char(period_start, 'YYYY-MM'),
		              coalesce(exact_amount::text, 'nothing in'), currency, coalesce(price, 0))
		FROM (SELECT * FROM billing.invoices WHERE coalesce(period_start = $1, true)) i
		FULL JOIN (
			SELECT period_start, account_id, currency, sum(price) AS price, sum(messages) AS messages, sum(segments) AS segments
			FROM billing.periods JOIN billing.usage ON bucket_hour BETWEEN first_hour AND last_hour
			WHERE coalesce(period_start = $1, true) AND account_id <> `+nilUUID+` GROUP BY 1, 2, 3
		) u USING (period_start, account_id, currency)
		WHERE (exact_amount, i.messages, i.segments) IS DISTINCT FROM (price, u.messages, u.segments)
		UNION ALL
		SELECT format('%s invoice numbers are missing', max(number) - count(number))
		FROM billing.invoices HAVING max(number) <> count(number)`,
		pgx.QueryExecModeCacheDescribe, period)
	if err != nil {
		return fmt.Errorf("check balances and invoices: %w", err)
	}
	return nil
}

// EachUndebited visits a sentence for each account whose usage differs from what was debited for sealed hours.
//
// Deprecated: internal to the stages; use package verify.
func (s *Store) EachUndebited(ctx context.Context, visit func(string) error) error {
	return stream(ctx, s, pgx.RowTo[string], visit, `
		SELECT format('account %s has used %s %s, and was debited %s', account_id, sum(price), currency, sum(debited))
		FROM (`+usageAndDebits+`) parts JOIN cdr.chains USING (operator_id)
		WHERE bucket_hour < next_to_seal AND account_id <> `+nilUUID+`
		GROUP BY account_id, currency HAVING sum(price) <> sum(debited)`)
}
