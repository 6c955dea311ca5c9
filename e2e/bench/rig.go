package main

import (
	"context"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/local/postgres"
)

// rig is a temporary folder with the input files and a PostgreSQL cluster. The cluster is set up as a data folder's is, with fsync on.
type rig struct {
	folder  string
	cluster *postgres.Cluster
	admin   *pgx.Conn
}

func newRig(ctx context.Context) *rig {
	r := &rig{folder: must(os.MkdirTemp("", "cdr-bench-"))}
	check(os.Chmod(r.folder, 0o711)) // under root, PostgreSQL runs as another user
	r.writeInput()
	r.startDatabase(ctx)
	if *tuning != "" {
		r.tune(ctx)
	}
	return r
}

// tune applies the settings of -tune, and restarts the database so that they all hold.
func (r *rig) tune(ctx context.Context) {
	for setting := range strings.SplitSeq(*tuning, ",") {
		name, value, _ := strings.Cut(setting, "=")
		must(r.admin.Exec(ctx, "ALTER SYSTEM SET "+pgx.Identifier{name}.Sanitize()+" = "+pgx.Identifier{value}.Sanitize()))
	}
	r.stopDatabase()
	r.startDatabase(ctx)
}

func (r *rig) startDatabase(ctx context.Context) {
	r.cluster = must(postgres.Start(ctx, r.path("postgres")))
	r.admin = must(pgx.Connect(ctx, r.cluster.URL()))
}

func (r *rig) stopDatabase() {
	_ = r.admin.PgConn().Conn().Close()
	check(r.cluster.Close())
}

func (r *rig) close() {
	r.stopDatabase()
	check(os.RemoveAll(r.folder))
}

func (r *rig) path(name string) string { return filepath.Join(r.folder, name) }

// settle keeps one measurement from paying for the writes of the one before.
func (r *rig) settle(ctx context.Context) { must(r.admin.Exec(ctx, "CHECKPOINT")) }

// ledger is a database of the rig, with keys and objects in files, and with the prices loaded.
type ledger struct {
	*rig
	name, url string
	env       []string
	conn      *pgx.Conn
}

func (r *rig) newLedger(ctx context.Context, name string) *ledger {
	must(r.admin.Exec(ctx, "CREATE DATABASE "+name+" ENCODING 'UTF8' TEMPLATE template0"))
	own := r.path(name)
	at := must(url.Parse(r.cluster.URL()))
	at.Path = "/" + name
	l := &ledger{rig: r, name: name, url: at.String(), env: []string{
		"CDR_DATABASE_URL=" + at.String(), "CDR_KEYS_DIR=" + own + "/keys", "CDR_TRANSIT=file", "CDR_SIGNER=file",
		"CDR_OBJECTS_URL=file://" + own + "/objects", "CDR_ARCHIVE_URL=file://" + own + "/archive",
	}}
	l.conn = l.connect(ctx)
	l.cdrctl(ctx, "migrate").wait()
	l.cdrctl(ctx, "keys").wait()
	l.cdrctl(ctx, "ingest",
		"--tariffs", r.path("tariffs.csv"), "--accounts", r.path("accounts.csv"), "--costs", r.path("costs.csv")).wait()
	return l
}

func (l *ledger) connect(ctx context.Context) *pgx.Conn { return must(pgx.Connect(ctx, l.url)) }

func (l *ledger) drop(ctx context.Context) {
	check(l.conn.Close(ctx))
	must(l.admin.Exec(ctx, "DROP DATABASE "+l.name+" WITH (FORCE)"))
	check(os.RemoveAll(l.path(l.name)))
}

// number returns the one value of a query.
func (l *ledger) number(ctx context.Context, sql string) (n int) {
	check(l.conn.QueryRow(ctx, sql).Scan(&n))
	return n
}

// expectRecords fails unless so many messages are recorded, priced, costed and debited.
func (l *ledger) expectRecords(ctx context.Context, n int) {
	expect("priced and costed records", l.number(ctx, "SELECT count(charge_amount + operator_cost) FROM cdr.records"), n)
	expect("millionths charged and not debited", l.number(ctx,
		"SELECT (1e6 * ((SELECT sum(charge_amount) FROM cdr.records) + (SELECT sum(balance) FROM billing.balances)))::bigint"), 0)
}
