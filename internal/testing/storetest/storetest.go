// Package storetest gives each test a database of its own on a real server.
package storetest

import (
	"context"
	"fmt"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/pgtest"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// Database is a migrated database, and a store on it as the superuser.
type Database struct {
	*store.Store
	URL string

	untriggered *pgxpool.Pool // a superuser's connections, with the triggers off
}

// Owner is the role that owns each database. As in a deployment, it is no superuser.
const Owner = "test_owner"

var migrated = pgtest.Template{Owner: Owner, Prepare: func(url string) error {
	owner, err := store.Open(context.Background(), url+"&role="+Owner)
	if err != nil {
		return err
	}
	defer owner.Close()
	return owner.Migrate(context.Background())
}}

// NewDatabase makes a database that lasts as long as the test.
func NewDatabase(t testing.TB) Database {
	t.Helper()
	url := migrated.URL(t)
	untriggered, err := pgxpool.New(t.Context(), url+"&session_replication_role=replica")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(untriggered.Close)
	return Database{Store: open(t, url), URL: url, untriggered: untriggered}
}

// As returns another store on the database, with only a role's privileges.
func (db Database) As(t testing.TB, role string) *store.Store {
	t.Helper()
	return open(t, db.URL+"&role="+role)
}

// Connect returns a superuser's connection.
func (db Database) Connect(t testing.TB) *pgx.Conn {
	t.Helper()
	conn, err := pgx.Connect(t.Context(), db.URL)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.PgConn().Conn().Close() })
	return conn
}

// Tamper runs sql as a superuser who has turned the triggers off. It fails the
// test if the last statement touches no row.
func (db Database) Tamper(t testing.TB, sql string) {
	t.Helper()
	tag, err := db.untriggered.Exec(t.Context(), sql)
	if err != nil || tag.RowsAffected() == 0 {
		t.Fatalf("%s: touched %d rows, error %v", sql, tag.RowsAffected(), err)
	}
}

// BackUp copies every table, and returns a function that puts the copies back. Call it at most once for a database.
func (db Database) BackUp(t testing.TB) (restore func()) {
	t.Helper()
	// This runs a statement for each table: in it, %1$I is the schema and %2$I the table.
	// The last SELECT gives the one row that Tamper asks for.
	const eachTable = `DO $$ DECLARE t record; BEGIN
		FOR t IN SELECT relnamespace::regnamespace AS s, relname AS n FROM pg_class
			WHERE relnamespace::regnamespace::text IN ('cdr', 'billing') AND relkind = 'r'
		LOOP EXECUTE format('%s', t.s, t.n); END LOOP; END $$; SELECT`
	db.Tamper(t, fmt.Sprintf(eachTable, "CREATE TABLE public.%2$I AS TABLE %1$I.%2$I"))
	return func() {
		t.Helper()
		db.Tamper(t, fmt.Sprintf(eachTable, "DELETE FROM %1$I.%2$I; INSERT INTO %1$I.%2$I OVERRIDING SYSTEM VALUE TABLE public.%2$I"))
	}
}

func open(t testing.TB, url string) *store.Store {
	t.Helper()
	s, err := store.Open(t.Context(), url)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	return s
}
