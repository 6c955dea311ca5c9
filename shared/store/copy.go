package store

import (
	"bytes"
	"context"
	"slices"
	"strings"
	"sync"

	"github.com/jackc/pgx/v5"
)

// rowsPerCopy bounds one COPY of work that may have any number of rows.
const rowsPerCopy = 5000

var copyBuffers = sync.Pool{New: func() any { return new(copyData) }}

// copyRows stores rows in a table with one COPY. write must append a row's values in the order of columns.
func copyRows[Row any](
	ctx context.Context, tx pgx.Tx, table string, columns []string, rows []Row, write func(*copyData, Row),
) error {
	if len(rows) == 0 {
		return nil
	}
	data := copyBuffers.Get().(*copyData)
	defer copyBuffers.Put(data)
	data.start()
	for i, row := range rows {
		write(data, row)
		if i == 0 {
			// The other rows are about as long as the first, so make room for them all at once.
			*data = slices.Grow(*data, len(*data)*len(rows))
		}
	}
	data.finish()
	statement := "COPY " + table + " (" + strings.Join(columns, ", ") + ") FROM STDIN (FORMAT binary)"
	_, err := tx.Conn().PgConn().CopyFrom(ctx, bytes.NewReader(*data), statement)
	return err
}
