// Package invoice turns each sealed month's usage into numbered invoices and their PDFs.
// The numbers have no gaps, and an invoice is issued only if it agrees with its usage.
// The package also lays out the reports of usage, margins and charges.
//
// The function issue-invoices and `cdrctl run` issue invoices. cdrctl and the API read PDFs and reports.
package invoice

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"sync"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/internal/base/pacing"
	"github.com/ghasi-sms/cdr-mediation/internal/evidence/translog"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/invoicepdf"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/ownidstore"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// Issuer issues the invoices of one ledger. Any number may run at once.
type Issuer struct {
	DB      *store.Store
	Config  *config.Config
	Objects *objects.Store
}

// IssueDue drafts each month that is sealed, finalizes each draft whose account is
// loaded, and returns how many it finalized. A draft with a fault of its own is an
// error, but takes no number and holds up no other.
func (i Issuer) IssueDue(ctx context.Context) (issued int, err error) {
	ledger, err := i.DB.Ledger(ctx)
	if errors.Is(err, store.ErrNoLedger) {
		return 0, nil
	}
	if err != nil {
		return 0, err
	}
	// A month that cannot be drafted must not keep back the drafts of the months before it.
	var draftingErr error
	for more := true; more; {
		more, draftingErr = i.DB.DraftNextMonth(ctx, ledger)
	}
	issued, err = i.finalizeAll(ctx, ledger.Zone)
	if errors.Is(err, pacing.ErrPaused) {
		return issued, err
	}
	return issued, errors.Join(draftingErr, err)
}

// draftError is a fault of one draft. Any other error would stop the next draft too.
type draftError struct{ error }

// finalizeAll finalizes the drafts in order, and passes over each one that has a fault of its own.
func (i Issuer) finalizeAll(ctx context.Context, zone cdr.Zone) (issued int, err error) {
	var tried store.Invoice  // the draft in hand
	var passed store.Invoice // the last draft that was passed over
	var faults []error
	checkLog := sync.OnceValue(func() error { return i.checkLog(ctx) })
	publish := func(invoice *store.Invoice, customer string) error {
		if err := checkLog(); err != nil {
			return err
		}
		tried = *invoice
		return i.publish(ctx, zone, invoice, customer)
	}
	for {
		if err := pacing.PauseBefore(ctx, issued); err != nil {
			return issued, err
		}
		var finalized bool
		finalized, err = i.DB.FinalizeAfter(ctx, passed, publish)
		if _, ofDraft := errors.AsType[draftError](err); ofDraft {
			passed = tried
			faults = append(faults, fmt.Errorf("the draft %s is passed over: %w", tried.ID, err))
			continue
		}
		if !finalized {
			break
		}
		issued++
	}
	const mostShown = 10
	if len(faults) > mostShown {
		faults = append(faults[:mostShown], fmt.Errorf("so are %d more", len(faults)-mostShown))
	}
	return issued, errors.Join(append(faults, err)...)
}

// checkLog returns an error if the database is behind the transparency log in storage, as one restored
// from an old backup is. Such a database would issue new invoices under numbers that are used already.
func (i Issuer) checkLog(ctx context.Context) error {
	// An entry is in the database before it is in storage, so storage is read first.
	note, err := i.Objects.ReadLog(ctx, objects.CheckpointName)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	stored, _ := translog.Peek(note) // a damaged checkpoint is for verification to report
	length, err := i.DB.LogLength(ctx)
	if err == nil && stored.Size > length {
		return errors.New("the stored log has entries that the database lacks, so no invoice is issued; run `cdrctl verify`")
	}
	return err
}

// publish stores an invoice's PDF, and sets the invoice's PDFKey and PDFSHA256.
func (i Issuer) publish(ctx context.Context, zone cdr.Zone, invoice *store.Invoice, customer string) error {
	document, err := i.describe(ctx, zone, invoice)
	if err != nil {
		return err
	}
	document.Customer = customer
	own, err := ownidstore.Find(ctx, i.DB, invoice.Account, invoice.Tenant)
	if err != nil {
		return err
	}
	document.OwnAccount = own[invoice.Account]
	document.OwnTenant = own[invoice.Tenant]
	var pdf bytes.Buffer
	if err := invoicepdf.Write(&pdf, document); err != nil {
		return draftError{err}
	}
	// The key has the hash, so an attempt that never committed cannot be in the way of the next.
	invoice.PDFSHA256 = sha256.Sum256(pdf.Bytes())
	invoice.PDFKey = fmt.Sprintf("invoices/%s/%s/%.16s/%s.pdf",
		invoice.PeriodStart.Month(), invoice.Account, invoice.PDFSHA256, invoice.Number)
	return i.Objects.Create(ctx, objects.Key(invoice.PDFKey), pdf.Bytes())
}

// describe gathers what an invoice's PDF says, except for the customer's name and own ids.
func (i Issuer) describe(ctx context.Context, zone cdr.Zone, invoice *store.Invoice) (invoicepdf.Document, error) {
	d := invoicepdf.Document{
		Number: invoice.Number.String(), CreditNote: invoice.CreditNote, Issuer: invoicepdf.Issuer(i.Config.Issuer),
		Account: invoice.Account, Tenant: invoice.Tenant, Currency: invoice.Currency, Total: invoice.Total,
		IssuedOn: zone.Date(invoice.GeneratedAt), GeneratedAt: invoice.GeneratedAt,
		PeriodStart: invoice.PeriodStart, PeriodEnd: invoice.PeriodEnd, Zone: zone.String(),
	}
	if !invoice.Replaces.IsZero() {
		old, err := i.DB.Invoice(ctx, invoice.Replaces.String(), cdr.TenantID{})
		if err != nil {
			return d, err
		}
		d.Replaces = old.Number.String()
	}
	operators, err := i.addLines(ctx, &d)
	if err != nil {
		return d, err
	}
	if d.Exact != invoice.Exact {
		return d, draftError{errors.New("it differs from its usage; run `cdrctl verify`")}
	}
	// The evidence is each operator's chain hash at the end of the month, which covers all the records before it.
	last := zone.FirstHour(invoice.PeriodEnd+1) - 1
	for _, operator := range operators {
		rollups, err := i.DB.Rollups(ctx, operator, last, last)
		if err != nil {
			return d, err
		}
		if len(rollups) == 0 {
			return d, draftError{fmt.Errorf("the rollup of %s for %s is missing; run `cdrctl verify`", operator, last)}
		}
		d.Evidence = append(d.Evidence, invoicepdf.Evidence{Operator: operator, Hour: last, ChainHash: rollups[0].ChainHash})
	}
	return d, nil
}

// addLines gives a document a line for each day and operator, and their totals. It returns those operators, sorted.
func (i Issuer) addLines(ctx context.Context, d *invoicepdf.Document) ([]cdr.OperatorID, error) {
	report := store.Report{
		Filter: store.Filter{From: d.PeriodStart, To: d.PeriodEnd},
		Owner:  store.Owner{Account: d.Account},
		By:     []store.Dimension{store.ByDay, store.ByOperator},
	}
	operators := map[cdr.OperatorID]bool{}
	err := i.DB.EachUsage(ctx, report, func(u store.UsageLine) error {
		if u.Currency != d.Currency {
			return nil
		}
		d.Lines = append(d.Lines, invoicepdf.Line{
			Day: u.Day, Operator: u.Operator, Messages: u.Messages, Segments: u.Segments, Adjustments: u.Adjustments, Amount: u.Price,
		})
		d.Messages += u.Messages
		d.Segments += u.Segments
		d.Exact = d.Exact.Plus(u.Price)
		operators[u.Operator] = true
		return nil
	})
	return slices.Sorted(maps.Keys(operators)), err
}

// ErrAltered means that a stored PDF is not the one that was issued.
var ErrAltered = errors.New("the stored PDF is missing or altered")

// PDF returns an invoice's PDF, once it has checked its hash.
func PDF(ctx context.Context, stored *objects.Store, invoice store.Invoice) ([]byte, error) {
	if invoice.Status == store.Draft {
		return nil, fault.Conflict.Errorf("that invoice is a draft, and has no PDF yet")
	}
	pdf, err := stored.Read(ctx, objects.Key(invoice.PDFKey))
	missing := errors.Is(err, fs.ErrNotExist)
	altered := err == nil && sha256.Sum256(pdf) != invoice.PDFSHA256
	if missing || altered {
		return nil, ErrAltered
	}
	return pdf, err
}
