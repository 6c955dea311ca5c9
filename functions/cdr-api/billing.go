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

// owner reads the tenant and the account that a listing is confined to.
func (c *call) owner() store.Owner {
	owner := store.Owner{Tenant: c.tenant()}
	c.read("accountId", ownid.Into(&owner.Account))
	return owner
}

func listBalances(ctx context.Context, c *call) (reply, error) {
	owner := c.owner()
	keyOf := func(b store.Balance) store.BalanceKey { return b.BalanceKey }
	return pagedWithOwnIDs(ctx, c, keyOf, func(after store.BalanceKey, limit int) ([]store.Balance, error) {
		return c.DB.BalancePage(ctx, owner, after, limit)
	})
}

func listMovements(ctx context.Context, c *call) (reply, error) {
	owner := store.Owner{Tenant: c.caller.Tenant}
	c.read("account", ownid.Into(&owner.Account))
	keyOf := func(m store.Movement) int64 { return m.ID }
	return paged(c, keyOf, func(after int64, limit int) ([]store.Movement, error) {
		return c.DB.MovementPage(ctx, owner, after, limit)
	})
}

func createTopUp(ctx context.Context, c *call) (reply, error) {
	body := decode[struct {
		grounds
		store.TopUp
		// This hides the field of TopUp that has the same JSON name, which reads only UUIDs.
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
	keyOf := func(charge invoice.Charge) store.Place { return charge.Place }
	return pagedWithOwnIDs(ctx, c, keyOf, func(after store.Place, limit int) (page []invoice.Charge, err error) {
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

// report answers with the usage report or, with margins, the one that also has the costs.
func (c *call) report(ctx context.Context, margins bool) (reply, error) {
	report := store.Report{Filter: c.operatorAndDays(), Owner: c.owner(), Costs: margins}
	asCSV := oneOf(c, "format", "json", "csv") == "csv"
	dimensions := cmp.Or(c.text("by"), string(store.ByAccount))
	for by := range strings.SplitSeq(dimensions, ",") {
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
	keyOf := func(i store.Invoice) cdr.InvoiceID { return i.ID }
	return pagedWithOwnIDs(ctx, c, keyOf, func(after cdr.InvoiceID, limit int) ([]store.Invoice, error) {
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
