// Package invoice turns each sealed month's usage into numbered invoices and their PDFs.
package invoice

import (
	"bytes"
	"cmp"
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
	} else if err != nil {
		return 0, err
	}
	var held error // a month that is held must not keep back the drafts before it
	for more := true; more; {
		more, held = i.DB.DraftNextMonth(ctx, ledger)
	}
	issued, err = i.finalizeAll(ctx, ledger.Zone)
	if errors.Is(err, pacing.ErrPaused) {
		return issued, err
	}
	return issued, errors.Join(held, err)
}

// draftError is a fault of one draft. Any other error would stop the next draft too.
type draftError struct{ error }

func (i Issuer) finalizeAll(ctx context.Context, zone cdr.Zone) (issued int, err error) {
	var tried, passed store.Invoice
	var faults []error
	checkLog := sync.OnceValue(func() error { return i.checkLog(ctx) })
	for more := true; more; {
		if err := pacing.PauseBefore(ctx, issued); err != nil {
			return issued, err
		}
		more, err = i.DB.FinalizeAfter(ctx, passed, func(invoice *store.Invoice, customer string) error {
			if err := checkLog(); err != nil {
				return err
			}
			tried = *invoice
			return i.publish(ctx, zone, invoice, customer)
		})
		if _, own := errors.AsType[draftError](err); own {
			passed, faults, more = tried, append(faults, fmt.Errorf("the draft %s is passed over: %w", tried.ID, err)), true
		} else if more {
			issued++
		}
	}
	const mostShown = 10
	if len(faults) > mostShown {
		faults = append(faults[:mostShown], fmt.Errorf("so are %d more", len(faults)-mostShown))
	}
	return issued, errors.Join(append(faults, err)...)
}

// checkLog keeps a database from an old backup from issuing other invoices under numbers that are used.
func (i Issuer) checkLog(ctx context.Context) error {
	// An entry is in the database before it is in storage, so storage is read first.
	note, err := i.Objects.ReadLog(ctx, objects.CheckpointName)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	stored, _ := translog.Peek(note) // a damaged checkpoint is for verification to report
	length, err := i.DB.LogLength(ctx)
	if err == nil && stored.Size > length {
		return errors.New("the stored log has entries that the database lacks, so no invoice is issued; run `cdrctl verify`")
	}
	return err
}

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
	document.OwnAccount, document.OwnTenant = own[invoice.Account], own[invoice.Tenant]
	var pdf bytes.Buffer
	if err := invoicepdf.Write(&pdf, document); err != nil {
		return draftError{err}
	}
	// The key has the hash, so an attempt that never committed cannot be in the way of the next.
	invoice.PDFSHA256 = sha256.Sum256(pdf.Bytes())
	invoice.PDFKey = fmt.Sprintf("invoices/%s/%s/%.16s/%s.pdf", invoice.PeriodStart.Month(), invoice.Account, invoice.PDFSHA256, invoice.Number)
	return i.Objects.Create(ctx, objects.Key(invoice.PDFKey), pdf.Bytes())
}

func (i Issuer) describe(ctx context.Context, zone cdr.Zone, invoice *store.Invoice) (invoicepdf.Document, error) {
	d := invoicepdf.Document{
		Number: invoice.Number.String(), CreditNote: invoice.CreditNote, Issuer: invoicepdf.Issuer(i.Config.Issuer),
		Account: invoice.Account, Tenant: invoice.Tenant, Zone: zone.String(), Currency: invoice.Currency, Total: invoice.Total,
		IssuedOn: zone.Date(invoice.GeneratedAt), GeneratedAt: invoice.GeneratedAt, PeriodStart: invoice.PeriodStart, PeriodEnd: invoice.PeriodEnd,
	}
	if !invoice.Replaces.IsZero() {
		old, err := i.DB.Invoice(ctx, invoice.Replaces.String(), cdr.TenantID{})
		if d.Replaces = old.Number.String(); err != nil {
			return d, err
		}
	}
	billed := map[cdr.OperatorID]bool{}
	err := i.DB.EachUsage(ctx, store.Report{
		Filter: store.Filter{From: invoice.PeriodStart, To: invoice.PeriodEnd}, Owner: store.Owner{Account: invoice.Account},
		By: []store.Dimension{store.ByDay, store.ByOperator},
	}, func(u store.UsageLine) error {
		if u.Currency == invoice.Currency {
			d.Lines = append(d.Lines, invoicepdf.Line{
				Day: u.Day, Operator: u.Operator, Messages: u.Messages, Segments: u.Segments, Adjustments: u.Adjustments, Amount: u.Price,
			})
			d.Messages, d.Segments, d.Exact, billed[u.Operator] = d.Messages+u.Messages, d.Segments+u.Segments, d.Exact.Plus(u.Price), true
		}
		return nil
	})
	if err == nil && d.Exact != invoice.Exact {
		err = draftError{errors.New("it differs from its usage; run `cdrctl verify`")}
	}
	last := zone.FirstHour(invoice.PeriodEnd+1) - 1
	for _, operator := range slices.Sorted(maps.Keys(billed)) {
		rollups, failure := i.DB.Rollups(ctx, operator, last, last)
		if err = cmp.Or(err, failure); len(rollups) == 0 {
			return d, cmp.Or[error](err, draftError{fmt.Errorf("the rollup of %s for %s is missing; run `cdrctl verify`", operator, last)})
		}
		d.Evidence = append(d.Evidence, invoicepdf.Evidence{Operator: operator, Hour: last, ChainHash: rollups[0].ChainHash})
	}
	return d, err
}

// ErrAltered means that a stored PDF is not the one that was issued.
var ErrAltered = errors.New("the stored PDF is missing or altered")

// PDF returns an invoice's PDF, once it has checked its hash.
func PDF(ctx context.Context, stored *objects.Store, invoice store.Invoice) ([]byte, error) {
	if invoice.Status == store.Draft {
		return nil, fault.Conflict.Errorf("that invoice is a draft, and has no PDF yet")
	}
	pdf, err := stored.Read(ctx, objects.Key(invoice.PDFKey))
	if errors.Is(err, fs.ErrNotExist) || err == nil && sha256.Sum256(pdf) != invoice.PDFSHA256 {
		return nil, ErrAltered
	}
	return pdf, err
}
