package verify_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	. "github.com/ghasi-sms/cdr-mediation/internal/testing/ledgertest"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/traffic"
	"github.com/ghasi-sms/cdr-mediation/shared/chain"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// settled returns a ledger whose AWCC chain has rows 0 to 2 in an exported
// hour, 3 and 4 in a closed but unsealed one, and 5 and 6 in the open one.
func settled(t *testing.T) (*Ledger, []store.Version) {
	t.Parallel()
	l := New(t, "AWCC", "ETS")
	l.Config.Limits.EventsPerFile = 1
	l.Take(traffic.New(0, At(1)), traffic.New(1, At(2)), traffic.New(2, At(3)))
	l.Settle(FirstDay)
	l.Take(traffic.New(3, At(600)), traffic.New(4, At(601)), traffic.New(5, At(800)), traffic.New(6, At(801)))
	l.MustVerify()
	return l, l.Records()
}

func where(row store.Version) string { return fmt.Sprintf(" WHERE cdr_id = '%x'", row.ID[:]) }

func mustName(t *testing.T, l *Ledger, what string, rows ...store.Version) {
	t.Helper()
	breaks := l.Breaks()
	for _, row := range rows {
		if !slices.ContainsFunc(breaks, func(b chain.Break) bool {
			return b.ID == row.ID && b.Operator == row.Operator && b.Hour == row.Hour && b.Sequence == row.Sequence
		}) {
			t.Errorf("%s: %s is not named in %v", what, row.ID, breaks)
		}
	}
}

func mustSay(t *testing.T, l *Ledger, phrases ...string) {
	t.Helper()
	Says(t, l.Breaks(), phrases...)
}

// The columns come from the catalog, so one added later cannot escape the hash unnoticed.
func TestEditOfAnyColumnNamesTheRow(t *testing.T) {
	l, rows := settled(t)
	admin := l.Connect(t)
	Must(admin.Exec(t.Context(), `CREATE TABLE original AS SELECT * FROM cdr.records`))(t)
	catalog, _ := admin.Query(t.Context(), `SELECT ARRAY[attname::text, atttypid::regtype::text] FROM pg_attribute
		WHERE attrelid = 'cdr.records'::regclass AND attnum > 0`)
	for i, column := range Must(pgx.CollectRows(catalog, pgx.RowTo[[]string]))(t) {
		edits, known := map[string][]string{
			"timestamp with time zone": {"coalesce(@, now()) + interval '1 ms'"},
			"bigint":                   {"@ + 10"},
			"smallint":                 {"@ + 1"},
			"uuid":                     {"gen_random_uuid()"},
			"text":                     {"concat(@, 'x')", "''"},
			"bytea":                    {"sha256(coalesce(@, ''))", "coalesce(@, '') || '\\x00'"},
			"numeric":                  {"coalesce(@, 0) + 0.000001", "'NaN'"},
		}[column[1]]
		if !known {
			edits = []string{"(SELECT e FROM unnest(enum_range(@)) e WHERE e IS DISTINCT FROM @ LIMIT 1)"}
		}
		row := rows[i%len(rows)]
		for _, edit := range edits {
			edit = strings.ReplaceAll("@ = "+edit, "@", column[0])
			l.Tamper(t, "UPDATE cdr.records SET "+edit+where(row))
			mustName(t, l, edit, row)
			l.Tamper(t, "DELETE FROM cdr.records; INSERT INTO cdr.records SELECT * FROM original")
		}
	}
	l.MustVerify()
}

func TestDeletionOfAnyRowNamesIt(t *testing.T) {
	l, rows := settled(t)
	Must(l.Connect(t).Exec(t.Context(), `CREATE TABLE original AS SELECT * FROM cdr.records`))(t)
	for _, row := range rows {
		l.Tamper(t, "DELETE FROM cdr.records"+where(row))
		mustName(t, l, "deleted", row)
		l.Tamper(t, "INSERT INTO cdr.records SELECT * FROM original"+where(row))
	}
	l.Tamper(t, "DELETE FROM cdr.records")
	mustName(t, l, "all deleted", rows...)
	l.Tamper(t, "DELETE FROM cdr.receipt_keys")
	mustSay(t, l, "10:00:00Z row 1: missing", "20:00:00Z row 1: missing", "23:00:00Z row 1: missing")
}

func TestEditWithItsHashRedoneNamesTheRow(t *testing.T) {
	l, rows := settled(t)
	forged := []store.Version{rows[2], rows[4], rows[6]}
	for _, row := range forged {
		row.Charge = 0
		l.Tamper(t, fmt.Sprintf(`UPDATE cdr.records SET charge_amount = 0, row_hash = '\x%s'`, chain.RowHash(&row.Record, row.Prev))+where(row))
	}
	mustName(t, l, "rehashed", forged...)
	mustSay(t, l, "bucketRoot", "counts and totals", "its events are not the ledger's")
}

func TestTampering(t *testing.T) {
	l, _ := settled(t)
	restore := l.BackUp(t)
	const awcc, at11 = ` WHERE operator_id = 'AWCC'`, ` AND bucket_hour = '2026-03-01T11:00Z'`
	for sql, phrases := range map[string][]string{
		`DELETE FROM cdr.rollups WHERE extract(hour FROM bucket_hour AT TIME ZONE 'UTC') IN (12, 18)`: {
			"ETS 2026-03-01T12:00:00Z: the rollup is missing", "ETS 2026-03-01T18:00:00Z: the rollup is missing",
		},
		`UPDATE cdr.rollups SET sealed_at = sealed_at - interval '1 day'` + awcc + at11:                                    {"11:00:00Z: the signature is not valid", "dated earlier"},
		`UPDATE cdr.rollups SET chain_hash = sha256('')` + awcc + at11:                                                     {"11:00:00Z: the rollup's chainHash", "12:00:00Z: the rollup does not link"},
		`UPDATE cdr.rollups SET totals = '[]', signer_key_id = '../x'` + awcc + at11:                                       {"counts and totals", "cannot be checked"},
		`DELETE FROM cdr.receipt_keys WHERE cdr_sequence = 3`:                                                              {"could be recorded again"},
		`DELETE FROM cdr.chains` + awcc:                                                                                    {"outside the chain"},
		`UPDATE cdr.ledger SET genesis_hour = '2026-01-01'`:                                                                {"does not start at the ledger's genesis"},
		`DELETE FROM cdr.data_keys`:                                                                                        {"row 1", "data key of its numbers is missing"},
		`TRUNCATE cdr.ledger, cdr.chains, cdr.records, cdr.receipt_keys CASCADE; DELETE FROM cdr.key_pins`:                 {"TDXXX00XXX0100003: storage has it signed"},
		`UPDATE cdr.rollups SET totals = jsonb_set(totals, '{AFN,netsum}', totals #> '{AFN,netSum}') WHERE totals ? 'AFN'`: {"counts and totals"},
		`DELETE FROM cdr.export_signatures; DELETE FROM cdr.delivery_steps; UPDATE cdr.exports SET recording_entity = '1'`: {"stored manifest was altered"},
		`DELETE FROM cdr.ledger`:                                                           {"genesis is missing"},
		`UPDATE cdr.chains SET record_count = 1` + awcc:                                    {"row 2", "outside the chain"},
		`UPDATE cdr.chains SET frontier = ''` + awcc:                                       {"head is damaged"},
		`UPDATE cdr.chains SET next_to_seal = genesis_hour, next_to_export = '2026-03-01'`: {"9 rollups lie outside", "6 files lie outside"},
		`DELETE FROM cdr.exports WHERE file_sequence_number = 2`:                           {"number 3 follows 1", "in no file"},
		`DELETE FROM cdr.exports WHERE file_sequence_number = 3`:                           {"row 3", "in no file"},
		`DELETE FROM cdr.exports WHERE operator_id = 'ETS'`:                                {"ETS 2026-03-01: the day is exported, but has no file"},
		`UPDATE cdr.exports SET total_charge = 0` + awcc:                                   {"differs from its signed manifest", "total or currency"},
		`UPDATE cdr.export_signatures SET signature = sha512('')`:                          {"the signature is not valid"},
		`DELETE FROM cdr.export_signatures`:                                                {"its signature is missing"},
	} {
		t.Run(sql, func(t *testing.T) {
			l.Tamper(t, sql)
			mustSay(t, l, phrases...)
		})
		restore()
		l.MustVerify()
	}
}

func TestDamagedFiles(t *testing.T) {
	l, _ := settled(t)
	file := l.Files("AWCC")[0]
	for _, path := range []string{
		filepath.Join(l.Folder, "objects", string(objects.ExportKey(file.Export))), filepath.Join(l.Folder, "regulator", file.FileName),
	} {
		for _, suffix := range []string{"", ".manifest.json", ".sig"} {
			original := Must(os.ReadFile(path + suffix))(t)
			for _, damage := range []func() error{
				func() error { return os.WriteFile(path+suffix, append([]byte{^original[0]}, original[1:]...), 0o600) },
				func() error { return os.WriteFile(path+suffix, append(slices.Clip(original), 0), 0o600) },
				func() error { return os.Remove(path + suffix) },
			} {
				if err := damage(); err != nil {
					t.Fatal(err)
				}
				mustSay(t, l, file.FileName+":")
			}
			if err := os.WriteFile(path+suffix, original, 0o600); err != nil {
				t.Fatal(err)
			}
		}
	}
	l.MustVerify()
}
