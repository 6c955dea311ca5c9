package ledgertest

import (
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/invoice"
	"github.com/ghasi-sms/cdr-mediation/shared/rating"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// Issuer returns an issuer of invoices with connections of its own, as another process would have.
func (l *Ledger) Issuer() invoice.Issuer {
	return invoice.Issuer{DB: l.stage("cdr_invoicer"), Config: l.Config, Objects: l.Encoder.Objects}
}

// Load loads one file of pricing as a correction, as cdr-api does.
func (l *Ledger) Load(table rating.Table, content string) {
	l.t.Helper()
	pricing := Must(table.Parse([]byte(content), l.Config))(l.t)
	Must(pricing.Load(l.t.Context(), l.API, true, Finance))(l.t)
}

// Account reads an account's id.
func Account(t testing.TB, text string) (id cdr.AccountID) {
	t.Helper()
	expect.NoError(t, id.UnmarshalText([]byte(text)))
	return id
}

// Balance returns the balance of an account that has only one currency.
func (l *Ledger) Balance(account string) store.Balance {
	l.t.Helper()
	balances := Must(l.API.BalancePage(l.t.Context(), store.Owner{Account: Account(l.t, account)}, store.BalanceKey{}, 2))(l.t)
	if len(balances) != 1 {
		l.t.Fatalf("%s has the balances %+v", account, balances)
	}
	return balances[0]
}

// Invoices returns every invoice, in the order of drafting.
func (l *Ledger) Invoices() []store.Invoice {
	l.t.Helper()
	return Must(l.API.InvoicePage(l.t.Context(), store.InvoiceFilter{}, cdr.InvoiceID{}, 10_000))(l.t)
}

// Announced returns the types of the events in the outbox that start with prefix, in order.
func (l *Ledger) Announced(prefix string) []cdr.EventType {
	l.t.Helper()
	conn := l.Connect(l.t)
	defer func() { expect.NoError(l.t, conn.Close(l.t.Context())) }()
	const query = `SELECT event_type FROM cdr.outbox WHERE starts_with(event_type, $1) ORDER BY position`
	rows, _ := conn.Query(l.t.Context(), query, prefix) // CollectRows returns the error
	return Must(pgx.CollectRows(rows, pgx.RowTo[cdr.EventType]))(l.t)
}
