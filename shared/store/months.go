package store

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/base/database"
	"github.com/ghasi-sms/cdr-mediation/internal/base/fault"
	"github.com/ghasi-sms/cdr-mediation/internal/ledger/auditlog"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
)

// MonthStatus is where a UTC month's rows live.
type MonthStatus struct {
	Month   cdr.Month `json:"month"`
	Records int64     `json:"records"` // in its volumes
	// ArchivedAt is absent while its rows are in the database.
	ArchivedAt  cdr.Instant `json:"archivedAt,omitzero"`
	IndexSHA256 cdr.Hash    `json:"indexSha256,omitzero"`
	// Due is set if it is in the database and ended over 13 months ago.
	Due bool `json:"due"`
	// Obstacles say what keeps a month that is due from being archived.
	Obstacles []string `json:"obstacles,omitempty"`
}

// Months returns every month that has begun, oldest first.
func (s *Store) Months(ctx context.Context) ([]MonthStatus, error) {
	return collect(ctx, s, func(row pgx.CollectableRow) (m MonthStatus, err error) {
		var first cdr.Hour
		err = row.Scan((*hourColumn)(&first), &m.Records, (*instantColumn)(&m.ArchivedAt), (*hashColumn)(&m.IndexSHA256),
			&m.Due, &m.Obstacles)
		m.Month = first.Month()
		return m, err
	}, `
		SELECT first_hour, coalesce(records, 0)::bigint, archived_at, index_sha256, due,
		       ARRAY(SELECT cdr.archive_obstacles(first_hour) WHERE due)
		FROM cdr.months LEFT JOIN cdr.archived_months USING (first_hour)
		LEFT JOIN (
			SELECT date_trunc('month', first_hour) AS first_hour, sum(record_count) AS records FROM cdr.volumes GROUP BY 1
		) v USING (first_hour),
		LATERAL (SELECT archived_at IS NULL AND first_hour + interval '14 months' <= now() AS due) d
		WHERE first_hour <= (SELECT max(open_hour) FROM cdr.chains) ORDER BY 1`)
}

// WithMonths runs work while no one else archives or restores a month.
//
// Deprecated: internal to the stages; use package archive.
func (s *Store) WithMonths(ctx context.Context, work func() error) error {
	return s.exclusively(ctx, "months", work)
}

// Archived is what became of a month.
type Archived struct {
	Month        cdr.Month `json:"month"`
	Records      int64     `json:"records"`
	Volumes      int       `json:"volumes"`
	IndexURI     string    `json:"indexUri"`
	IndexVersion string    `json:"indexVersionId,omitzero"`
	IndexSHA256  cdr.Hash  `json:"indexSha256"`
}

// DropMonth drops a month's rows, with an audit entry. The database itself refuses
// one that has an obstacle, or a volume that has not been read back.
//
// Deprecated: internal to the stages; use package archive.
func (s *Store) DropMonth(ctx context.Context, a Archived) error {
	return pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		var batch pgx.Batch
		audit(ctx, &batch, AuditEntry{Type: "MONTH_ARCHIVED"}, a)
		auditlog.Announce(ctx, &batch, cdr.EventArchived, a.Month.String(), a)
		err := whenUnlocked(ctx, tx, `SELECT cdr.drop_month($1, $2, $3)`,
			hourColumn(a.Month.FirstHour()), a.IndexVersion, a.IndexSHA256[:])
		if err != nil {
			return err
		}
		return tx.SendBatch(ctx, &batch).Close()
	})
}

// whenUnlocked runs a statement that fails rather than wait long for the readers of a table.
// While it fails for that reason, it is tried again, for about a minute.
func whenUnlocked(ctx context.Context, tx pgx.Tx, statement string, args ...any) error {
	const mostTries = 20
	for tries := 1; ; tries++ {
		err := pgx.BeginFunc(ctx, tx, func(savepoint pgx.Tx) error {
			_, err := savepoint.Exec(ctx, statement, args...)
			return err
		})
		state := database.SQLState(err)
		locked := state == lockNotAvailable || state == deadlockDetected
		if !locked || tries == mostTries {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(time.Second):
		}
	}
}

// RestoreMonth puts an archived month's rows back in the database, all or none. It places the month under
// legal hold, so that it is not archived again. eachRow must visit the rows, and must fail if they are not
// exactly the month's. Only the database's owner may restore a month.
//
// Deprecated: internal to the stages; use `cdrctl restore`.
func (s *Store) RestoreMonth(ctx context.Context, month cdr.Month, by Action, eachRow func(visit func(*cdr.Row) error) error) error {
	suffix := strings.Replace(month.String(), "-", "_", 1)
	first := hourColumn(month.FirstHour())
	err := pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		gone, err := tx.Exec(ctx, `DELETE FROM cdr.archived_months WHERE first_hour = $1`, first)
		if err != nil {
			return err
		}
		if gone.RowsAffected() == 0 {
			return fault.Conflict.Errorf("%s is not archived", month)
		}
		var batch pgx.Batch
		queueHold(ctx, &batch, month, by)
		audit(ctx, &batch, AuditEntry{Type: "MONTH_RESTORED", Actor: by.Actor}, monthAction{by, month})
		if err := createRecordsTable(ctx, tx, "cdr.records_"+suffix, eachRow); err != nil {
			return err
		}
		err = whenUnlocked(ctx, tx, `SELECT cdr.swap_partition($1, $2, $3)`, first, "remnant_"+suffix, "records_"+suffix)
		if err != nil {
			return err
		}
		return tx.SendBatch(ctx, &batch).Close()
	})
	if database.SQLState(err) == insufficientPrivilege {
		err = errors.New("restore as the database's owner")
	}
	if err != nil {
		return fmt.Errorf("restore %s: %w", month, err)
	}
	return nil
}

// createRecordsTable makes a table like cdr.records, and fills it with the rows that eachRow visits.
func createRecordsTable(ctx context.Context, tx pgx.Tx, table string, eachRow func(visit func(*cdr.Row) error) error) error {
	if _, err := tx.Exec(ctx, `CREATE TABLE `+table+` (LIKE cdr.records INCLUDING INDEXES)`); err != nil {
		return err
	}
	var rows []cdr.Row
	flush := func() error {
		err := copyRows(ctx, tx, table, recordColumns, rows, func(c *copyData, r cdr.Row) { writeRow(c, &r) })
		rows = rows[:0]
		return err
	}
	err := eachRow(func(row *cdr.Row) error {
		rows = append(rows, *row)
		if len(rows) < rowsPerCopy {
			return nil
		}
		return flush()
	})
	if err != nil {
		return err
	}
	return flush()
}
