package main

import (
	"context"
	"io/fs"
	"os"
	"path/filepath"
)

// measureFile takes one ledger from a file of receipts to signed files and the archive.
// For the part "ingest" it stops at committed records.
func (r *rig) measureFile(ctx context.Context, got *results) {
	l := r.newLedger(ctx, "from_file")
	defer l.drop(ctx)
	step := func(name string, start func() *process) measurement {
		r.settle(ctx)
		return r.timed(name, *receipts, func() spent { return start().wait() })
	}
	stage := func(name string) measurement {
		return step(name, func() *process { return l.start(ctx, must(os.Executable()), "-stage", name) })
	}
	verify := func() *process { return l.cdrctl(ctx, "verify") }

	got.file = step("ingest", func() *process { return l.cdrctl(ctx, "ingest", r.path("receipts.jsonl")) })
	must(l.conn.Exec(ctx, "VACUUM ANALYZE")) // or autovacuum would fall on whichever reader came first
	l.expectRecords(ctx, *receipts)
	if !wanted("file") {
		if *references {
			stage("seal") // the reference's batches are cut by the rollups
			got.copyIn = l.copyIn(ctx, l.dumpBatches(ctx), 1)
		}
		return
	}
	if *references {
		r.settle(ctx)
		got.copyOut = l.copyOut(ctx)
	}
	got.seal = stage("seal")
	expect("sealed records", l.number(ctx, "SELECT sum(record_count)::bigint FROM cdr.rollups"), *receipts)
	got.verify = step("verify", verify)
	got.export = stage("export")
	const signedRecords = "SELECT sum(records_included)::bigint FROM cdr.exports JOIN cdr.export_signatures USING (export_id)" +
		" WHERE export_type = 'TAP_3_12'"
	expect("records in signed TAP files", l.number(ctx, signedRecords), *receipts)
	got.mirror = stage("mirror")
	got.verifyAll = step("verify, with files and archive", verify)
	got.stored = l.storage(ctx)
	if *references {
		l.measureWriters(ctx, got)
	}
}

// storage is the bytes that a record takes in each place.
type storage struct{ records, keys, billing, files, archive int }

func (l *ledger) storage(ctx context.Context) storage {
	tables := func(relations string) int {
		return l.number(ctx, "SELECT sum(pg_total_relation_size(id))::bigint FROM ("+relations+") AS tables (id)") / *receipts
	}
	folder := func(name string) (size int) {
		check(filepath.WalkDir(filepath.Join(l.path(l.name), name), func(_ string, entry fs.DirEntry, err error) error {
			if err == nil && entry.Type().IsRegular() {
				size += int(must(entry.Info()).Size())
			}
			return err
		}))
		return size / *receipts
	}
	return storage{
		records: tables("SELECT relid FROM pg_partition_tree('cdr.records')"),
		keys:    tables("SELECT 'cdr.receipt_keys'::regclass"),
		billing: tables("SELECT oid FROM pg_class WHERE relkind = 'r' AND relnamespace = 'billing'::regnamespace"),
		files:   folder("objects"),
		archive: folder("archive"),
	}
}
