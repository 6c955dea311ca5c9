package main

import (
	"bytes"
	"cmp"
	"context"
	"net/http"
	"strings"

	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/internal/input/ownid"
	"github.com/ghasi-sms/cdr-mediation/internal/program/ownidview"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/invoice"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

func (c *call) owner() store.Owner {
	of := store.Owner{Tenant: c.tenant()}
	c.read("accountId", ownid.Into(&of.Account))
	return of
}

func listBalances(ctx context.Context, c *call) (reply, error) {
	of := c.owner()
	return pagedWithOwnIDs(ctx, c, func(b store.Balance) store.BalanceKey { return b.BalanceKey }, func(after store.BalanceKey, limit int) ([]store.Balance, error) {
		return c.DB.BalancePage(ctx, of, after, limit)
	})
}

func listMovements(ctx context.Context, c *call) (reply, error) {
	of := store.Owner{Tenant: c.caller.Tenant}
	c.read("account", ownid.Into(&of.Account))
	return paged(c, func(m store.Movement) int64 { return m.ID }, func(after int64, limit int) ([]store.Movement, error) {
		return c.DB.MovementPage(ctx, of, after, limit)
	})
}

func createTopUp(ctx context.Context, c *call) (reply, error) {
	body := decode[struct {
		grounds
		store.TopUp
		// This stands in for the top-up's own, which reads only UUIDs.
		Account ownid.ID `json:"accountId"`
	}](c)
	body.TopUp.Account = cdr.AccountID(body.Account)
	by := c.action(body.grounds)
	if c.err != nil {
		return reply{}, c.err
	}
	movement, added, err := c.DB.AddTopUp(ctx, body.TopUp, by)
	if added {
		return withStatus(http.StatusCreated, movement, err)
	}
	return ok(movement, err)
}

func listCharges(ctx context.Context, c *call) (reply, error) {
	filter := c.recordFilter()
	return pagedWithOwnIDs(ctx, c, func(c invoice.Charge) store.Place { return c.Place }, func(after store.Place, limit int) (page []invoice.Charge, err error) {
		filter.After, filter.Limit = after, limit
		err = c.DB.EachRecord(ctx, filter, func(v *store.Version) error {
			page = append(page, invoice.ChargeOf(v))
			return nil
		})
		return page, err
	})
}

const maxReportLines = 20_000

func getUsage(ctx context.Context, c *call) (reply, error) { return c.report(ctx, false) }

func getMargins(ctx context.Context, c *call) (reply, error) { return c.report(ctx, true) }

func (c *call) report(ctx context.Context, margins bool) (reply, error) {
	report, asCSV := store.Report{Filter: c.days(), Owner: c.owner(), Costs: margins}, oneOf(c, "format", "json", "csv") == "csv"
	for by := range strings.SplitSeq(cmp.Or(c.text("by"), string(store.ByAccount)), ",") {
		report.By = append(report.By, store.Dimension(by))
	}
	if c.err != nil {
		return reply{}, c.err
	}
	layout := invoice.Layout{By: report.By, WithMargins: margins}
	lines := func(visit func(invoice.ReportLine) error) error {
		count := 0
		return c.DB.EachUsage(ctx, report, func(u store.UsageLine) error {
			count++
			if count > maxReportLines {
				return fault.Invalid.Errorf("the report has over %d lines; ask for fewer days or dimensions", maxReportLines)
			}
			return visit(layout.Line(u))
		})
	}
	if !asCSV {
		var shown []ownidview.Shown[invoice.ReportLine]
		err := ownidview.Each(ctx, c.DB, lines, func(line ownidview.Shown[invoice.ReportLine]) error {
			shown = append(shown, line)
			return nil
		})
		return whole(shown, err)
	}
	var text bytes.Buffer
	err := ownidview.WriteReport(ctx, c.DB, &text, layout, lines)
	return reply{status: http.StatusOK, contentType: "text/csv", fileName: "report.csv", body: text.Bytes()}, err
}

func listInvoices(ctx context.Context, c *call) (reply, error) {
	filter := store.InvoiceFilter{Owner: c.owner(), Status: oneOf(c, "status", store.Draft, store.Finalized, store.Voided)}
	c.read("month", &filter.Month)
	return pagedWithOwnIDs(ctx, c, func(i store.Invoice) cdr.InvoiceID { return i.ID }, func(after cdr.InvoiceID, limit int) ([]store.Invoice, error) {
		return c.DB.InvoicePage(ctx, filter, after, limit)
	})
}

func getInvoice(ctx context.Context, c *call) (reply, error) {
	found, err := c.DB.Invoice(ctx, c.text("invoice"), c.caller.Tenant)
	if err != nil {
		return reply{}, err
	}
	shown, err := ownidview.All(ctx, c.DB, []store.Invoice{found})
	if err != nil {
		return reply{}, err
	}
	return ok(shown[0], nil)
}

func downloadInvoice(ctx context.Context, c *call) (reply, error) {
	found, err := c.DB.Invoice(ctx, c.text("invoice"), c.caller.Tenant)
	if err != nil {
		return reply{}, err
	}
	pdf, err := invoice.PDF(ctx, c.objects, found)
	return reply{status: http.StatusOK, contentType: "application/pdf", fileName: found.Number.String() + ".pdf", body: pdf}, err
}

func voidInvoice(ctx context.Context, c *call) (reply, error) {
	by := c.action(decode[grounds](c))
	if c.err != nil {
		return reply{}, c.err
	}
	return ok(c.DB.VoidInvoice(ctx, c.text("invoice"), by))
}

func reissueInvoice(ctx context.Context, c *call) (reply, error) {
	by := c.action(decode[grounds](c))
	if c.err != nil {
		return reply{}, c.err
	}
	draft, err := c.DB.ReissueInvoice(ctx, c.text("invoice"), by)
	return withStatus(http.StatusAccepted, draft, err)
}
