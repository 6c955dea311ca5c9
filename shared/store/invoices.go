package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/base/database"
	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/auditlog"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// InvoiceStatus is how far an invoice has come.
type InvoiceStatus string

// The statuses, in order.
const (
	Draft     InvoiceStatus = "DRAFT"
	Finalized InvoiceStatus = "FINALIZED"
	Voided    InvoiceStatus = "VOID"
)

// InvoiceNumber counts finalized invoices from 1, without gaps.
type InvoiceNumber int64

func (n InvoiceNumber) String() string { return fmt.Sprintf("INV-%06d", int64(n)) }

// MarshalText implements [encoding.TextMarshaler].
func (n InvoiceNumber) MarshalText() ([]byte, error) { return []byte(n.String()), nil }

// Invoice is one account's month in one currency.
type Invoice struct {
	ID     cdr.InvoiceID `json:"invoiceId"`
	Number InvoiceNumber `json:"invoiceNumber,omitzero"`
	Status InvoiceStatus `json:"status"`
	Tenant cdr.TenantID  `json:"tenantId,omitzero"`
	BalanceKey
	PeriodStart cdr.Day `json:"periodStart"`
	PeriodEnd   cdr.Day `json:"periodEnd"`

	Messages int64   `json:"totalMessages"`
	Segments int64   `json:"totalSegments"`
	Exact    cdr.Sum `json:"exactAmount"`
	// Total is Exact in the currency's minor unit. If it is negative, this is a CreditNote.
	Total      string `json:"subtotalAmount"`
	CreditNote bool   `json:"creditNote"`

	PDFKey      string        `json:"s3Key,omitzero"`
	PDFSHA256   cdr.Hash      `json:"pdfSha256,omitzero"`
	GeneratedAt cdr.Instant   `json:"generatedAt,omitzero"`
	VoidedAt    cdr.Instant   `json:"voidedAt,omitzero"`
	Replaces    cdr.InvoiceID `json:"replacesInvoiceId,omitzero"`
}

const selectInvoices = `
	SELECT invoice_id, coalesce(number, 0), status, tenant_id, account_id, currency, period_start, messages, segments, exact_amount::text,
	       coalesce(total::text, ''), coalesce(pdf_key, ''), pdf_sha256, generated_at, voided_at, replaces
	FROM billing.invoices i`

func scanInvoice(row pgx.CollectableRow) (i Invoice, err error) {
	err = row.Scan((*idColumn)(&i.ID), (*int64)(&i.Number), &i.Status, (*idColumn)(&i.Tenant), (*idColumn)(&i.Account), &i.Currency, (*dayColumn)(&i.PeriodStart),
		&i.Messages, &i.Segments, textColumn{&i.Exact}, &i.Total, &i.PDFKey, (*hashColumn)(&i.PDFSHA256),
		(*instantColumn)(&i.GeneratedAt), (*instantColumn)(&i.VoidedAt), (*idColumn)(&i.Replaces))
	i.PeriodEnd, i.Total = i.PeriodStart.Month().LastDay(), cmp.Or(i.Total, i.Exact.Rounded(i.Currency))
	i.CreditNote = strings.HasPrefix(i.Total, "-")
	return i, err
}

// InvoiceFilter narrows a listing of invoices. The zero value of a field matches everything.
type InvoiceFilter struct {
	Owner
	Month  cdr.Month
	Status InvoiceStatus
}

// InvoicePage returns the first limit invoices that match and were drafted after the given one.
func (s *Store) InvoicePage(ctx context.Context, f InvoiceFilter, after cdr.InvoiceID, limit int) ([]Invoice, error) {
	q := new(query).add(selectInvoices+` WHERE invoice_id > ?`, [16]byte(after)).
		and(!f.Tenant.IsZero(), `tenant_id = ?`, idColumn(f.Tenant)).and(!f.Account.IsZero(), `account_id = ?`, idColumn(f.Account)).
		and(f.Month != 0, `period_start = ?`, dayColumn(f.Month.FirstDay())).and(f.Status != "", `status = ?`, f.Status).
		add(`ORDER BY invoice_id LIMIT ?`, limit)
	return collect(ctx, s, scanInvoice, q.sql, q.planned()...)
}

// Invoice returns the one with the given id or number. With a tenant, it finds none of another's.
func (s *Store) Invoice(ctx context.Context, idOrNumber string, tenant cdr.TenantID) (Invoice, error) {
	return oneInvoice(ctx, s.pool, idOrNumber, tenant)
}

func oneInvoice(ctx context.Context, from querier, idOrNumber string, tenant cdr.TenantID) (Invoice, error) {
	var id cdr.InvoiceID
	_ = id.UnmarshalText([]byte(idOrNumber)) // it is one or the other, and the zero value finds nothing
	number, _ := strconv.ParseInt(strings.TrimPrefix(strings.ToUpper(idOrNumber), "INV-"), 10, 64)
	rows, _ := from.Query(ctx, selectInvoices+` WHERE (invoice_id = $1 OR number = $2) AND ($3::uuid IS NULL OR tenant_id = $3)`, idColumn(id), number, idColumn(tenant))
	invoice, err := pgx.CollectOneRow(rows, scanInvoice)
	if errors.Is(err, pgx.ErrNoRows) {
		err = fault.NotFound.Errorf("no invoice %.40q", idOrNumber)
	}
	return invoice, err
}

// withInvoices runs work in a transaction, while no one else changes an invoice.
func (s *Store) withInvoices(ctx context.Context, work func(pgx.Tx, *pgx.Batch) error) error {
	return pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		var batch pgx.Batch
		return inTurn(func() error { return lock(ctx, tx, "invoices") }, func() error { return work(tx, &batch) },
			func() error { return tx.SendBatch(ctx, &batch).Close() })
	})
}

func queueDraft(batch *pgx.Batch, i Invoice) {
	batch.Queue(`INSERT INTO billing.invoices (invoice_id, account_id, currency, period_start, messages, segments, exact_amount, replaces)
		VALUES ($1, $2, $3, $4, $5, $6, $7::text::numeric, $8)`,
		idColumn(i.ID), idColumn(i.Account), i.Currency, dayColumn(i.PeriodStart), i.Messages, i.Segments, i.Exact.String(), idColumn(i.Replaces))
}

// DraftNextMonth drafts the invoices of the first month that has none, if all its hours are
// sealed, and reports whether it did. It refuses summaries that differ from the signed rollups.
func (s *Store) DraftNextMonth(ctx context.Context, ledger Ledger) (drafted bool, err error) {
	err = s.withInvoices(ctx, func(tx pgx.Tx, batch *pgx.Batch) error {
		var previous cdr.Day
		var sealed cdr.Hour
		err := tx.QueryRow(ctx, `SELECT (SELECT max(period_start) FROM billing.periods), min(next_to_seal) FROM cdr.chains`).Scan((*dayColumn)(&previous), (*hourColumn)(&sealed))
		month := max(previous.Month()+1, ledger.Zone.SettlementDay(ledger.Genesis).Month())
		first, last := hourColumn(ledger.Zone.FirstHour(month.FirstDay())), hourColumn(ledger.Zone.FirstHour(month.LastDay()+1)-1)
		if drafted = err == nil && sealed > cdr.Hour(last); !drafted {
			return err
		}
		var differs bool
		err = tx.QueryRow(ctx, `SELECT EXISTS (SELECT FROM (
			SELECT operator_id, currency, price FROM billing.usage WHERE bucket_hour BETWEEN $1 AND $2 UNION ALL
			SELECT operator_id, key, -(value ->> 'netSum')::numeric FROM cdr.rollups, jsonb_each(totals) WHERE bucket_hour BETWEEN $1 AND $2) parts
			GROUP BY operator_id, currency HAVING sum(price) <> 0)`, first, last).Scan(&differs)
		if err != nil || differs {
			return cmp.Or(err, fmt.Errorf("%s is not invoiced: its usage differs from its rollups; run `cdrctl verify`", month))
		}
		if _, err := tx.Exec(ctx, `INSERT INTO billing.periods VALUES ($1, $2, $3)`, dayColumn(month.FirstDay()), first, last); err != nil {
			return err
		}
		return s.EachUsage(ctx, Report{Filter: Filter{From: month.FirstDay(), To: month.LastDay()}, By: []Dimension{ByAccount}}, func(u UsageLine) (err error) {
			if !u.Account.IsZero() {
				queueDraft(batch, Invoice{
					ID: cdr.NewID(), BalanceKey: BalanceKey{u.Account, u.Currency}, PeriodStart: month.FirstDay(), Messages: u.Messages, Segments: u.Segments, Exact: u.Price,
				})
			}
			if batch.Len() >= 1000 {
				err, *batch = tx.SendBatch(ctx, batch).Close(), pgx.Batch{}
			}
			return err
		})
	})
	return drafted && err == nil, err
}

// FinalizeNext gives the next number to the first draft whose account is loaded, and has
// publish store its PDF and fill in where. It reports whether there was a draft.
func (s *Store) FinalizeNext(ctx context.Context, publish func(invoice *Invoice, customer string) error) (found bool, err error) {
	return s.FinalizeAfter(ctx, Invoice{}, publish)
}

// FinalizeAfter is [Store.FinalizeNext] among the drafts that come after one that is passed over.
func (s *Store) FinalizeAfter(ctx context.Context, passed Invoice, publish func(invoice *Invoice, customer string) error) (found bool, err error) {
	q := new(query).add(selectInvoices+` WHERE status = 'DRAFT' AND `+tenantOf("i")+` IS NOT NULL`).
		and(!passed.ID.IsZero(), `(period_start, account_id, currency) > (?, ?, ?)`, dayColumn(passed.PeriodStart), idColumn(passed.Account), passed.Currency).
		add(`ORDER BY period_start, account_id, currency LIMIT 1`)
	err = s.withInvoices(ctx, func(tx pgx.Tx, batch *pgx.Batch) error {
		rows, _ := tx.Query(ctx, q.sql, q.args...)
		drafts, err := pgx.CollectRows(rows, scanInvoice)
		if found = len(drafts) > 0; !found {
			return err
		}
		i, customer := &drafts[0], ""
		i.Status, i.GeneratedAt = Finalized, now()
		err = tx.QueryRow(ctx, `SELECT (SELECT coalesce(max(number), 0) + 1 FROM billing.invoices), tenant_id, name
			FROM billing.accounts WHERE account_id = $1 AND superseded_in IS NULL`, idColumn(i.Account)).Scan((*int64)(&i.Number), (*idColumn)(&i.Tenant), &customer)
		if err == nil {
			err = publish(i, customer)
		}
		batch.Queue(`UPDATE billing.invoices SET status = $2, number = $3, tenant_id = $4, total = $5::text::numeric, pdf_key = $6, pdf_sha256 = $7, generated_at = $8
			WHERE invoice_id = $1`, idColumn(i.ID), i.Status, int64(i.Number), idColumn(i.Tenant), i.Total, i.PDFKey, hashColumn(i.PDFSHA256), instantColumn(i.GeneratedAt))
		auditlog.Announce(ctx, batch, cdr.EventInvoiced, i.ID.String(), *i)
		return err
	})
	return found && err == nil, err
}

type invoiceAction struct {
	Action
	Invoice Invoice `json:"invoice"`
}

// VoidInvoice voids a finalized invoice, with an audit entry. Its number and its PDF stay.
func (s *Store) VoidInvoice(ctx context.Context, idOrNumber string, by Action) (i Invoice, err error) {
	err = s.withInvoices(ctx, func(tx pgx.Tx, batch *pgx.Batch) error {
		if i, err = oneInvoice(ctx, tx, idOrNumber, cdr.TenantID{}); err == nil && i.Status != Finalized {
			err = fault.Conflict.Errorf("that invoice is %s; only a finalized one can be voided", i.Status)
		}
		i.Status, i.VoidedAt = Voided, now()
		batch.Queue(`UPDATE billing.invoices SET status = $2, voided_at = $3 WHERE invoice_id = $1`, idColumn(i.ID), i.Status, instantColumn(i.VoidedAt))
		audit(ctx, batch, AuditEntry{Type: "INVOICE_VOIDED", Actor: by.Actor}, invoiceAction{by, i})
		auditlog.Announce(ctx, batch, cdr.EventInvoiceVoided, i.ID.String(), i)
		return cmp.Or(by.Justified(), err)
	})
	return i, err
}

// ReissueInvoice drafts the successor of a void invoice, with an audit entry.
func (s *Store) ReissueInvoice(ctx context.Context, idOrNumber string, by Action) (draft Invoice, err error) {
	err = s.withInvoices(ctx, func(tx pgx.Tx, batch *pgx.Batch) error {
		old, err := oneInvoice(ctx, tx, idOrNumber, cdr.TenantID{})
		if err == nil && old.Status != Voided {
			err = fault.Conflict.Errorf("that invoice is %s; void it first", old.Status)
		}
		draft = Invoice{
			ID: cdr.NewID(), Status: Draft, BalanceKey: old.BalanceKey, PeriodStart: old.PeriodStart, PeriodEnd: old.PeriodEnd,
			Messages: old.Messages, Segments: old.Segments, Exact: old.Exact, Total: old.Total, CreditNote: old.CreditNote, Replaces: old.ID,
		}
		queueDraft(batch, draft)
		audit(ctx, batch, AuditEntry{Type: "INVOICE_REISSUED", Actor: by.Actor}, invoiceAction{by, draft})
		auditlog.Announce(ctx, batch, cdr.EventInvoiceDrafted, draft.ID.String(), draft)
		return err
	})
	if database.SQLState(err) == uniqueViolation {
		err = fault.Conflict.Errorf("that invoice has been reissued already")
	}
	return draft, err
}
