package store

import (
	"bytes"
	"cmp"
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/auditlog"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// Standing is where a balance is against its account's thresholds.
type Standing string

const (
	low       Standing = "LOW"
	suspended Standing = "SUSPENDED"

	// standingNow works out a balance's standing. Its column standing has the one that was last announced.
	standingNow = `CASE WHEN balance < suspend_below THEN 'SUSPENDED' WHEN balance < low_balance THEN 'LOW' ELSE 'OK' END`
)

// Balance is what an account has paid, less what it owes.
type Balance struct {
	BalanceKey
	Tenant   cdr.TenantID `json:"tenantId,omitzero"` // absent until the account is loaded
	Balance  cdr.Sum      `json:"balance"`
	Standing Standing     `json:"standing"`
}

// BalanceKey names a balance.
type BalanceKey struct {
	Account  cdr.AccountID `json:"accountId"`
	Currency cdr.Currency  `json:"currency"`
}

func (k BalanceKey) compare(other BalanceKey) int {
	return cmp.Or(bytes.Compare(k.Account[:], other.Account[:]), cmp.Compare(k.Currency, other.Currency))
}

// changeBalances runs a statement, and announces each threshold that it makes a balance cross.
func changeBalances(ctx context.Context, tx pgx.Tx, statement string, args ...any) error {
	rows, _ := tx.Query(ctx, `WITH changed AS (`+statement+` RETURNING *)
		SELECT account_id, currency, `+tenantOf("changed")+`, balance::text, `+standingNow+`, standing
		FROM changed WHERE standing <> `+standingNow, args...)
	var batch pgx.Batch
	var b Balance
	var was Standing
	_, err := pgx.ForEachRow(rows, append(b.fields(), &was), func() error {
		batch.Queue(`UPDATE billing.balances SET standing = $3 WHERE (account_id, currency) = ($1, $2)`,
			idColumn(b.Account), b.Currency, b.Standing)
		switch {
		case b.Standing == suspended:
			auditlog.Announce(ctx, &batch, cdr.EventSuspended, b.Account.String(), b)
		case was == suspended:
			auditlog.Announce(ctx, &batch, cdr.EventResumed, b.Account.String(), b)
		case b.Standing == low:
			auditlog.Announce(ctx, &batch, cdr.EventBalanceLow, b.Account.String(), b)
		}
		return nil
	})
	if err != nil || batch.Len() == 0 {
		return err
	}
	return tx.SendBatch(ctx, &batch).Close()
}

// tenantOf is the tenant that a row's account has now.
func tenantOf(row string) string {
	return `(SELECT tenant_id FROM billing.accounts a WHERE a.account_id = ` + row + `.account_id AND superseded_in IS NULL)`
}

func (b *Balance) fields() []any {
	return []any{(*idColumn)(&b.Account), &b.Currency, (*idColumn)(&b.Tenant), textColumn{&b.Balance}, &b.Standing}
}

// Owner narrows a listing to a tenant or an account. The zero value of a field matches everything.
type Owner struct {
	Tenant  cdr.TenantID
	Account cdr.AccountID
}

// BalancePage returns the first limit balances that match and come after the given one.
func (s *Store) BalancePage(ctx context.Context, of Owner, after BalanceKey, limit int) ([]Balance, error) {
	q := new(query).add(`SELECT account_id, currency, `+tenantOf("b")+`, balance::text, standing FROM billing.balances b
		WHERE (account_id, currency) > (?, ?)`, [16]byte(after.Account), after.Currency).
		and(!of.Account.IsZero(), `account_id = ?`, idColumn(of.Account)).
		and(!of.Tenant.IsZero(), tenantOf("b")+` = ?`, idColumn(of.Tenant)).
		add(`ORDER BY 1, 2 LIMIT ?`, limit)
	return collect(ctx, s, func(row pgx.CollectableRow) (b Balance, err error) {
		err = row.Scan(b.fields()...)
		return b, err
	}, q.sql, q.planned()...)
}

// Movement is one change of a balance. It is either what the records of one batch
// come to in one hour, or a top-up. Only a top-up has a Reference.
type Movement struct {
	ID int64 `json:"movementId,string"`
	BalanceKey
	Amount    cdr.Sum        `json:"amount"`
	Operator  cdr.OperatorID `json:"operatorId,omitzero"`
	Hour      cdr.Hour       `json:"bucketHour,omitzero"`
	Reference string         `json:"reference,omitzero"`
	CreatedAt cdr.Instant    `json:"createdAt"`
}

const movementFields = `movement_id, account_id, currency, amount::text,
	coalesce(operator_id, ''), bucket_hour, coalesce(reference, ''), created_at`

func scanMovement(row pgx.CollectableRow) (m Movement, err error) {
	err = row.Scan(&m.ID, (*idColumn)(&m.Account), &m.Currency, textColumn{&m.Amount},
		&m.Operator, (*hourColumn)(&m.Hour), &m.Reference, (*instantColumn)(&m.CreatedAt))
	return m, err
}

// MovementPage returns the first limit of an account's movements after the given one.
func (s *Store) MovementPage(ctx context.Context, of Owner, after int64, limit int) ([]Movement, error) {
	// The balance shows that the account exists and, if a tenant is given, that it is that tenant's.
	balances, err := s.BalancePage(ctx, of, BalanceKey{}, 1)
	if err != nil {
		return nil, err
	}
	if len(balances) == 0 || of.Account.IsZero() {
		return nil, fault.NotFound.Errorf("no account %s", of.Account)
	}
	return collect(ctx, s, scanMovement, `
		SELECT `+movementFields+` FROM billing.movements WHERE account_id = $1 AND movement_id > $2 ORDER BY movement_id LIMIT $3`,
		idColumn(of.Account), after, limit)
}
