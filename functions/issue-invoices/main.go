// Command issue-invoices issues the invoices of each month whose hours are all sealed.
package main

import (
	"context"

	"github.com/ghasi-sms/cdr-mediation/functions/internal/function"
	"github.com/ghasi-sms/cdr-mediation/internal/program/catalog"
	"github.com/ghasi-sms/cdr-mediation/shared/invoice"
)

func main() { function.Main(catalog.IssueInvoices, setup) }

func setup(ctx context.Context, r *function.Runtime) function.Work {
	issuer := invoice.Issuer{DB: r.DB, Config: r.Env.Config(), Objects: r.Env.Objects(ctx)}
	return func(ctx context.Context, _ bool) error {
		issued, err := issuer.IssueDue(ctx)
		r.Log.InfoContext(ctx, "issued", "invoices", issued)
		return err
	}
}
