package store_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/jackc/pgx/v5"
	"golang.org/x/sync/errgroup"
	"pgregory.net/rapid"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/cdrtest"
	. "github.com/ghasi-sms/cdr-mediation/internal/testing/ledgertest"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/pgtest"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/storetest"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

func TestRowsComeBackAsTheyWent(t *testing.T) {
	l := New(t)
	admin, ctx, hour := l.Connect(t), t.Context(), Genesis
	cdrtest.Check(t, func(t *rapid.T) {
		want := cdrtest.Row(t)
		want.MessageID, want.SourceEventID = cdr.NewID(), cdr.NewID()
		hour++
		tx := Must(l.BeginAppend(ctx, "AWCC"))(t)
		defer tx.Rollback(ctx)
		tx.Advance(hour)
		tx.Add(&want)
		var got []store.StoredRow
		err := errors.Join(tx.Commit(ctx, store.Notes{}), l.EachRow(ctx, "AWCC", hour, hour, func(row *store.StoredRow) error {
			row.Numbers = slices.Clone(row.Numbers)
			got = append(got, *row)
			return nil
		}))
		if diff := cmp.Diff([]store.StoredRow{{Row: want}}, got); err != nil || diff != "" {
			t.Fatal(err, diff)
		}
		// A fault in both directions of the codec would cancel out, so ask the server too.
		var same bool
		err = admin.QueryRow(ctx, `SELECT coalesce(charge_amount, 0) = $2::text::numeric AND coalesce(charge_delta, 0) = $3::text::numeric
			AND event_time_stamp = $4 FROM cdr.records WHERE bucket_hour = $1`,
			hour.Start().Time(), want.Charge.String(), want.ChargeDelta.String(), want.EventTime.Time()).Scan(&same)
		if err != nil || !same {
			t.Fatalf("the server holds other values (%v)", err)
		}
	})
}

func TestChangesAreRefusedLoudly(t *testing.T) {
	t.Parallel()
	l := New(t)
	admin := l.Connect(t)
	catalog, _ := admin.Query(t.Context(), `
		SELECT ARRAY[c.oid::regclass::text, attname::text] FROM pg_class c JOIN pg_attribute ON attrelid = c.oid AND attnum = CASE relname WHEN 'delivery_steps' THEN 2 ELSE 1 END
		WHERE relnamespace = 'cdr'::regnamespace AND relkind IN ('r', 'p') AND relname <> ALL ('{chains, intake_counts, months, outbox, failing_functions, verify_progress, parked, submissions, submission_changes, awaited, job_progress, request_keys}')`)
	tables := Must(pgx.CollectRows(catalog, pgx.RowTo[[]string]))(t)
	if !slices.ContainsFunc(tables, func(table []string) bool { return table[0] == "cdr.records_2026_04" }) {
		t.Errorf("next month has no partition among %v", tables)
	}
	for role, refusal := range map[string]string{
		"NONE": "append-only", "cdr_intake": "permission denied", "cdr_sealer": "permission denied", "cdr_exporter": "permission denied",
		"cdr_signer": "permission denied", "cdr_courier": "permission denied", "cdr_reader": "permission denied",
		"cdr_api": "permission denied", "cdr_adjuster": "permission denied",
		"cdr_invoicer": "permission denied", "cdr_anchorer": "permission denied", "cdr_archiver": "permission denied",
	} {
		Must(admin.Exec(t.Context(), "SET ROLE "+role))(t)
		statements := []string{"TRUNCATE cdr.parked", "UPDATE cdr.parked SET payload = payload", "DELETE FROM cdr.chains", "UPDATE cdr.chains SET genesis_hour = genesis_hour - interval '1 hour'"}
		for _, table := range tables {
			// The owner lifts holds and restores months. None of these roles can.
			if role == "NONE" && slices.Contains([]string{"cdr.archived_months", "cdr.export_holds", "cdr.legal_holds", "cdr.volume_checks"}, table[0]) {
				continue
			}
			statements = append(statements,
				"UPDATE "+table[0]+" SET "+table[1]+" = "+table[1], "DELETE FROM "+table[0], "TRUNCATE "+table[0]+" CASCADE")
		}
		for _, sql := range statements {
			if _, err := admin.Exec(t.Context(), sql); err == nil || !strings.Contains(err.Error(), refusal) {
				t.Errorf("as %s, %s: %v", role, sql, err)
			}
		}
	}
}

func TestMigratesOnceAsAnOrdinaryOwner(t *testing.T) {
	t.Parallel()
	url := pgtest.URL(t)
	admin := Must(pgx.Connect(t.Context(), url))(t)
	defer func() { _ = admin.Close(t.Context()) }()
	Must(admin.Exec(t.Context(), `CREATE ROLE ledger_owner CREATEROLE;
		DO $$ BEGIN EXECUTE format('ALTER DATABASE %I OWNER TO ledger_owner', current_database()); END $$`))(t)
	db := Must(store.Open(t.Context(), url+"&role=ledger_owner"))(t)
	defer db.Close()
	if db.CheckSchema(t.Context()) == nil {
		t.Error("an empty database passed for a ledger")
	}
	var racers errgroup.Group
	for range 3 {
		racers.Go(func() error {
			return errors.Join(db.Migrate(t.Context()), db.StartChains(t.Context(), store.Ledger{Genesis: Genesis}, []cdr.OperatorID{"AWCC"}))
		})
	}
	if err := racers.Wait(); err != nil {
		t.Fatal(err)
	}
	Must(admin.Exec(t.Context(), `INSERT INTO cdr_migrations (version_id, is_applied) VALUES (999, true)`))(t)
	if err := db.Migrate(t.Context()); err == nil || !strings.Contains(err.Error(), "newer release") {
		t.Errorf("a later release's database gave %v", err)
	}
}

func TestNoPartitionsAreTakenForMadeBeforeGenesis(t *testing.T) {
	t.Parallel()
	db, later := storetest.NewDatabase(t), Genesis+200*24
	err := errors.Join(db.MakePartitions(t.Context(), later),
		db.StartChains(t.Context(), store.Ledger{Genesis: Genesis}, []cdr.OperatorID{"AWCC"}), db.MakePartitions(t.Context(), later))
	if _, missing := db.Connect(t).Exec(t.Context(), "SELECT FROM cdr.records_2026_10"); err != nil || missing != nil {
		t.Error(err, missing)
	}
}
