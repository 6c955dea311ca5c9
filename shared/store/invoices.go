package store

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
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
	SELECT invoice_id, coalesce(number, 0), status, tenant_id, account_id, currency, period_start,
	       messages, segments, exact_amount::text,
	       coalesce(total::text, ''), coalesce(pdf_key, ''), pdf_sha256, generated_at, voided_at, replaces
	FROM billing.invoices i`

func scanInvoice(row pgx.CollectableRow) (i Invoice, err error) {
	err = row.Scan((*idColumn)(&i.ID), (*int64)(&i.Number), &i.Status, (*idColumn)(&i.Tenant), (*idColumn)(&i.Account),
		&i.Currency, (*dayColumn)(&i.PeriodStart), &i.Messages, &i.Segments, textColumn{&i.Exact}, &i.Total,
		&i.PDFKey, (*hashColumn)(&i.PDFSHA256),
		(*instantColumn)(&i.GeneratedAt), (*instantColumn)(&i.VoidedAt), (*idColumn)(&i.Replaces))
	i.PeriodEnd = i.PeriodStart.Month().LastDay()
	if i.Total == "" { // a draft has none stored
		i.Total = i.Exact.Rounded(i.Currency)
	}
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
		and(!f.Tenant.IsZero(), `tenant_id = ?`, idColumn(f.Tenant)).
		and(!f.Account.IsZero(), `account_id = ?`, idColumn(f.Account)).
		and(f.Month != 0, `period_start = ?`, dayColumn(f.Month.FirstDay())).
		and(f.Status != "", `status = ?`, f.Status).
		add(`ORDER BY invoice_id LIMIT ?`, limit)
	return collect(ctx, s, scanInvoice, q.sql, q.planned()...)
}

// Invoice returns the invoice with the given id or number. If a tenant is given, another tenant's invoice is not found.
func (s *Store) Invoice(ctx context.Context, idOrNumber string, tenant cdr.TenantID) (Invoice, error) {
	return oneInvoice(ctx, s.pool, idOrNumber, tenant)
}

func oneInvoice(ctx context.Context, from querier, idOrNumber string, tenant cdr.TenantID) (Invoice, error) {
	// The text is read both as an id and as a number. The reading that fails leaves a value that finds nothing.
	var id cdr.InvoiceID
	_ = id.UnmarshalText([]byte(idOrNumber))
	number, _ := strconv.ParseInt(strings.TrimPrefix(strings.ToUpper(idOrNumber), "INV-"), 10, 64)
	rows, _ := from.Query(ctx, selectInvoices+` WHERE (invoice_id = $1 OR number = $2) AND ($3::uuid IS NULL OR tenant_id = $3)`,
		idColumn(id), number, idColumn(tenant))
	invoice, err := pgx.CollectOneRow(rows, scanInvoice)
	if errors.Is(err, pgx.ErrNoRows) {
		err = fault.NotFound.Errorf("no invoice %.40q", idOrNumber)
	}
	return invoice, err
}
