// Package invoicepdf renders one invoice as an A4 PDF. The same document always
// gives the same bytes. Package invoice calls it.
//
// Its fonts cover the Latin, Greek, Cyrillic, Hebrew and Arabic scripts. Any
// other character shows as a box, and still copies as itself.
package invoicepdf

import (
	"fmt"
	"io"

	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// Document is all that an invoice shows. Its sums are printed as given.
type Document struct {
	Number     string // like INV-000042
	CreditNote bool   // the total is negative
	Replaces   string // the number of the voided invoice that this one replaces, if any

	Issuer   Issuer
	Customer string // if empty, the account's id stands in
	Account  cdr.AccountID
	Tenant   cdr.TenantID
	// OwnAccount and OwnTenant are the users' own ids that Account and Tenant stand for, if any.
	OwnAccount, OwnTenant string

	IssuedOn, PeriodStart, PeriodEnd cdr.Day
	GeneratedAt                      cdr.Instant // the PDF's creation date
	Zone                             string      // the name of the settlement zone

	Currency           cdr.Currency
	Lines              []Line
	Messages, Segments int64
	Exact              cdr.Sum // the sum of the lines
	Total              string  // Exact rounded to the currency's minor unit, like 1234.50 or -4.50

	Evidence []Evidence
}

// Issuer is the company that sends the invoice.
type Issuer struct {
	Name    string
	Address []string
	Terms   string // how to pay, with its line breaks; a credit note leaves it out
}

// Line is one operator's traffic on one settlement day.
type Line struct {
	Day                             cdr.Day
	Operator                        cdr.OperatorID
	Messages, Segments, Adjustments int64
	Amount                          cdr.Sum
}

// Evidence is an operator's chain hash at the last hour billed.
type Evidence struct {
	Operator  cdr.OperatorID
	Hour      cdr.Hour
	ChainHash cdr.Hash
}

// Write renders d to w. The same document gives the same bytes, and no text in
// it can cause an error. Any number of calls may run at once.
func Write(w io.Writer, d Document) error {
	s, err := newSheet(d.title()+" "+d.Number, d.Issuer.Name, d.GeneratedAt)
	if err != nil {
		return err
	}
	layOut(s, d)
	if err := s.pdf.Output(w); err != nil {
		return fmt.Errorf("write the PDF of %s: %w", d.Number, err)
	}
	return nil
}

func (d Document) title() string {
	if d.CreditNote {
		return "Credit note"
	}
	return "Invoice"
}
