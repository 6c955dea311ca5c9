package ownidview

import (
	"bufio"
	"context"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/ghasi-sms/cdr-mediation/internal/base/usertext"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/ownidstore"
	"github.com/ghasi-sms/cdr-mediation/shared/invoice"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// WriteReport writes the lines that source visits as CSV. Own ids go in columns at the
// end, and only if the ledger has any, so a ledger that uses UUIDs keeps the layout's columns.
func WriteReport(
	ctx context.Context, db *store.Store, w io.Writer, layout invoice.Layout,
	source func(visit func(invoice.ReportLine) error) error,
) error {
	inUse, err := ownidstore.InUse(ctx, db)
	if err != nil {
		return err
	}
	withTenant := inUse && slices.Contains(layout.By, store.ByTenant)
	withAccount := inUse && slices.Contains(layout.By, store.ByAccount)

	out := bufio.NewWriter(w)
	writeRow := func(cells []string, own ownIDs) error {
		// The layout's cells are names, UUIDs, dates and numbers, which need no quotes.
		row := []byte(strings.Join(cells, ","))
		if withTenant {
			row = usertext.AppendCSVCell(append(row, ','), own.Tenant)
		}
		if withAccount {
			row = usertext.AppendCSVCell(append(row, ','), own.Account)
		}
		_, err := out.Write(append(row, '\n'))
		return err
	}
	if err := writeRow(layout.Header(), ownIDs{Tenant: "own tenant id", Account: "own account id"}); err != nil {
		return err
	}
	err = Each(ctx, db, source, func(line Shown[invoice.ReportLine]) error {
		return writeRow(layout.Cells(line.Item), line.own)
	})
	return errors.Join(err, out.Flush())
}
