package store

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/base/database"
	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/auditlog"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// withInvoices runs work in a transaction, while no one else changes an invoice.
// If work succeeds, it sends what work has added to the batch.
func (s *Store) withInvoices(ctx context.Context, work func(pgx.Tx, *pgx.Batch) error) error {
	return pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		if err := lock(ctx, tx, "invoices"); err != nil {
			return err
		}
		var batch pgx.Batch
		if err := work(tx, &batch); err != nil {
			return err
		}
		return tx.SendBatch(ctx, &batch).Close()
	})
}

func queueDraft(batch *pgx.Batch, i Invoice) {
	batch.Queue(`
		INSERT INTO billing.invoices (invoice_id, account_id, currency, period_start, messages, segments, exact_amount, replaces)
		VALUES ($1, $2, $3, $4, $5, $6, $7::text::numeric, $8)`,
		idColumn(i.ID), idColumn(i.Account), i.Currency, dayColumn(i.PeriodStart),
		i.Messages, i.Segments, i.Exact.String(), idColumn(i.Replaces))
}

// DraftNextMonth drafts the invoices of the first month that has none, if all its hours are
// sealed, and reports whether it did. It refuses a month whose usage differs from the signed rollups.
//
// Deprecated: internal to the stages; use package invoice.
func (s *Store) DraftNextMonth(ctx context.Context, ledger Ledger) (drafted bool, err error) {
	err = s.withInvoices(ctx, func(tx pgx.Tx, batch *pgx.Batch) error {
		var lastDrafted cdr.Day
		var nextToSeal cdr.Hour
		err := tx.QueryRow(ctx, `SELECT (SELECT max(period_start) FROM billing.periods), min(next_to_seal) FROM cdr.chains`).
			Scan((*dayColumn)(&lastDrafted), (*hourColumn)(&nextToSeal))
		if err != nil {
			return err
		}
		firstMonth := ledger.Zone.SettlementDay(ledger.Genesis).Month()
		month := max(lastDrafted.Month()+1, firstMonth)
		first := ledger.Zone.FirstHour(month.FirstDay())
		last := ledger.Zone.FirstHour(month.LastDay()+1) - 1
		if nextToSeal <= last {
			return nil
		}
		differs, err := usageDiffersFromRollups(ctx, tx, first, last)
		if err != nil {
			return err
		}
		if differs {
			return fmt.Errorf("%s is not invoiced: its usage differs from its rollups; run `cdrctl verify`", month)
		}
		_, err = tx.Exec(ctx, `INSERT INTO billing.periods VALUES ($1, $2, $3)`,
			dayColumn(month.FirstDay()), hourColumn(first), hourColumn(last))
		if err != nil {
			return err
		}
		drafted = true
		return s.queueDrafts(ctx, tx, batch, month)
	})
	return drafted && err == nil, err
}

// usageDiffersFromRollups reports whether, for some operator and currency, the
// usage of the given hours comes to another sum than their rollups do.
func usageDiffersFromRollups(ctx context.Context, tx pgx.Tx, first, last cdr.Hour) (differs bool, err error) {
	err = tx.QueryRow(ctx, `SELECT EXISTS (SELECT FROM (
		SELECT operator_id, currency, price FROM billing.usage WHERE bucket_hour BETWEEN $1 AND $2
		UNION ALL
		SELECT operator_id, key, -(value ->> 'netSum')::numeric FROM cdr.rollups, jsonb_each(totals)
		WHERE bucket_hour BETWEEN $1 AND $2) parts
		GROUP BY operator_id, currency HAVING sum(price) <> 0)`, hourColumn(first), hourColumn(last)).Scan(&differs)
	return differs, err
}

// queueDrafts adds a draft to the batch for each account and currency with usage in the month.
// It sends the batch whenever that is full. The caller sends what is left.
func (s *Store) queueDrafts(ctx context.Context, tx pgx.Tx, batch *pgx.Batch, month cdr.Month) error {
	const batchSize = 1000
	report := Report{Filter: Filter{From: month.FirstDay(), To: month.LastDay()}, By: []Dimension{ByAccount}}
	return s.EachUsage(ctx, report, func(u UsageLine) error {
		if u.Account.IsZero() {
			return nil
		}
		queueDraft(batch, Invoice{
			ID: cdr.NewID(), BalanceKey: BalanceKey{u.Account, u.Currency}, PeriodStart: month.FirstDay(),
			Messages: u.Messages, Segments: u.Segments, Exact: u.Price,
		})
		if batch.Len() < batchSize {
			return nil
		}
		err := tx.SendBatch(ctx, batch).Close()
		*batch = pgx.Batch{}
		return err
	})
}

// FinalizeNext gives the next number to the first draft whose account is loaded, and reports whether there
// was such a draft. publish must store the invoice's PDF, and set its PDFKey and PDFSHA256.
//
// Deprecated: internal to the stages; use package invoice.
func (s *Store) FinalizeNext(ctx context.Context, publish func(invoice *Invoice, customer string) error) (found bool, err error) {
	return s.FinalizeAfter(ctx, Invoice{}, publish)
}

// FinalizeAfter is [Store.FinalizeNext] among the drafts that come after one that is passed over.
//
// Deprecated: internal to the stages; use package invoice.
func (s *Store) FinalizeAfter(
	ctx context.Context, passed Invoice, publish func(invoice *Invoice, customer string) error,
) (found bool, err error) {
	q := new(query).add(selectInvoices+` WHERE status = 'DRAFT' AND `+tenantOf("i")+` IS NOT NULL`).
		and(!passed.ID.IsZero(), `(period_start, account_id, currency) > (?, ?, ?)`,
			dayColumn(passed.PeriodStart), idColumn(passed.Account), passed.Currency).
		add(`ORDER BY period_start, account_id, currency LIMIT 1`)
	err = s.withInvoices(ctx, func(tx pgx.Tx, batch *pgx.Batch) error {
		rows, _ := tx.Query(ctx, q.sql, q.args...)
		drafts, err := pgx.CollectRows(rows, scanInvoice)
		if err != nil || len(drafts) == 0 {
			return err
		}
		found = true
		i := &drafts[0]
		i.Status = Finalized
		i.GeneratedAt = now()
		var customer string
		err = tx.QueryRow(ctx, `SELECT (SELECT coalesce(max(number), 0) + 1 FROM billing.invoices), tenant_id, name
			FROM billing.accounts WHERE account_id = $1 AND superseded_in IS NULL`, idColumn(i.Account)).
			Scan((*int64)(&i.Number), (*idColumn)(&i.Tenant), &customer)
		if err != nil {
			return err
		}
		if err := publish(i, customer); err != nil {
			return err
		}
		batch.Queue(`
			UPDATE billing.invoices
			SET status = $2, number = $3, tenant_id = $4, total = $5::text::numeric, pdf_key = $6, pdf_sha256 = $7, generated_at = $8
			WHERE invoice_id = $1`,
			idColumn(i.ID), i.Status, int64(i.Number), idColumn(i.Tenant), i.Total,
			i.PDFKey, hashColumn(i.PDFSHA256), instantColumn(i.GeneratedAt))
		auditlog.Announce(ctx, batch, cdr.EventInvoiced, i.ID.String(), *i)
		return nil
	})
	return found && err == nil, err
}

type invoiceAction struct {
	Action
	Invoice Invoice `json:"invoice"`
}

// VoidInvoice voids a finalized invoice, with an audit entry. Its number and its PDF stay.
//
// Deprecated: internal to the stages; use `cdrctl invoices void`.
func (s *Store) VoidInvoice(ctx context.Context, idOrNumber string, by Action) (i Invoice, err error) {
	err = s.withInvoices(ctx, func(tx pgx.Tx, batch *pgx.Batch) (err error) {
		if err := by.Justified(); err != nil {
			return err
		}
		i, err = oneInvoice(ctx, tx, idOrNumber, cdr.TenantID{})
		if err != nil {
			return err
		}
		if i.Status != Finalized {
			return fault.Conflict.Errorf("that invoice is %s; only a finalized one can be voided", i.Status)
		}
		i.Status = Voided
		i.VoidedAt = now()
		batch.Queue(`UPDATE billing.invoices SET status = $2, voided_at = $3 WHERE invoice_id = $1`,
			idColumn(i.ID), i.Status, instantColumn(i.VoidedAt))
		audit(ctx, batch, AuditEntry{Type: "INVOICE_VOIDED", Actor: by.Actor}, invoiceAction{by, i})
		auditlog.Announce(ctx, batch, cdr.EventInvoiceVoided, i.ID.String(), i)
		return nil
	})
	return i, err
}

// ReissueInvoice drafts the successor of a void invoice, with an audit entry.
//
// Deprecated: internal to the stages; use `cdrctl invoices reissue`.
func (s *Store) ReissueInvoice(ctx context.Context, idOrNumber string, by Action) (draft Invoice, err error) {
	err = s.withInvoices(ctx, func(tx pgx.Tx, batch *pgx.Batch) error {
		old, err := oneInvoice(ctx, tx, idOrNumber, cdr.TenantID{})
		if err != nil {
			return err
		}
		if old.Status != Voided {
			return fault.Conflict.Errorf("that invoice is %s; void it first", old.Status)
		}
		draft = Invoice{
			ID: cdr.NewID(), Status: Draft, Replaces: old.ID,
			BalanceKey: old.BalanceKey, PeriodStart: old.PeriodStart, PeriodEnd: old.PeriodEnd,
			Messages: old.Messages, Segments: old.Segments, Exact: old.Exact, Total: old.Total, CreditNote: old.CreditNote,
		}
		queueDraft(batch, draft)
		audit(ctx, batch, AuditEntry{Type: "INVOICE_REISSUED", Actor: by.Actor}, invoiceAction{by, draft})
		auditlog.Announce(ctx, batch, cdr.EventInvoiceDrafted, draft.ID.String(), draft)
		return nil
	})
	if database.SQLState(err) == uniqueViolation {
		err = fault.Conflict.Errorf("that invoice has been reissued already")
	}
	return draft, err
}
