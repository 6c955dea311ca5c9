// Package storetest gives each test a database of its own on a real server.
package storetest

import (
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/ghasi-sms/cdr-mediation/internal/pgtest"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// New returns a store on a new, migrated database.
func New(t testing.TB) *store.Store { return NewDatabase(t).Store }

// Database is a migrated database, and a store on it as the superuser.
type Database struct {
	*store.Store
	URL string
}

// Owner is the role that owns each database. As in a deployment, it is no superuser.
const Owner = "test_owner"

// NewDatabase makes a database that lasts as long as the test.
func NewDatabase(t testing.TB) Database {
	t.Helper()
	url := pgtest.URL(t)
	db := Database{open(t, url), url}
	_, err := db.Connect(t).Exec(t.Context(), `DO $$ BEGIN
		BEGIN CREATE ROLE `+Owner+` CREATEROLE; EXCEPTION WHEN duplicate_object OR unique_violation THEN NULL; END;
		EXECUTE format('ALTER DATABASE %I OWNER TO `+Owner+`', current_database()); END $$`)
	if err != nil {
		t.Fatal(err)
	}
	owner := db.As(t, Owner)
	defer owner.Close()
	if err := owner.Migrate(t.Context()); err != nil {
		t.Fatal(err)
	}
	return db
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
	conn := db.Connect(t)
	defer func() { _ = conn.Close(t.Context()) }()
	tag, err := conn.Exec(t.Context(), "SET session_replication_role = replica; "+sql)
	if err != nil || tag.RowsAffected() == 0 {
		t.Fatalf("%s: touched %d rows, error %v", sql, tag.RowsAffected(), err)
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
