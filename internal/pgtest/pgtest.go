// Package pgtest gives tests empty databases on a real, private PostgreSQL.
package pgtest

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"net/url"
	"os"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/ghasi-sms/cdr-mediation/internal/postgres"
)

// The test binary's one cluster. The first call of URL starts it.
var (
	inMain    bool
	dir       string
	cluster   *postgres.Cluster
	startOnce = sync.OnceValue(start)
	databases atomic.Int64
)

// Main runs the tests, stops and removes the cluster, and exits. A package
// that uses [URL] calls it from TestMain.
func Main(m *testing.M) {
	inMain = true
	code := m.Run()
	var err error
	if cluster != nil {
		err = cluster.Close()
	}
	if err = errors.Join(err, os.RemoveAll(dir)); err != nil {
		fmt.Fprintln(os.Stderr, "pgtest:", err)
		code = 1
	}
	os.Exit(code)
}

// URL returns the superuser's URL of a new, empty database, which is dropped
// when the test ends. More parameters can be appended with "&". Parallel tests
// may call it.
func URL(t testing.TB) string {
	t.Helper()
	if !inMain {
		t.Fatal("pgtest.URL needs a TestMain that calls pgtest.Main")
	}
	if err := startOnce(); err != nil {
		t.Fatal(err)
	}
	address, err := url.Parse(cluster.URL())
	if err != nil {
		t.Fatal(err)
	}
	name := fmt.Sprint("test_", databases.Add(1))
	if err := execute("CREATE DATABASE " + name); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := execute("DROP DATABASE IF EXISTS " + name + " WITH (FORCE)"); err != nil {
			t.Error(err)
		}
	})
	address.Path = "/" + name
	return address.String()
}

// start skips syncing to disk, unless benchmarks run: those pay what users pay.
func start() (err error) {
	if dir, err = os.MkdirTemp("", "pgtest-"); err != nil {
		return err
	}
	if flag.Lookup("test.bench").Value.String() != "" {
		cluster, err = postgres.Start(context.Background(), dir)
	} else {
		cluster, err = postgres.StartScratch(context.Background(), dir)
	}
	return err
}

func execute(sql string) error {
	ctx := context.Background()
	conn, err := pgconn.Connect(ctx, cluster.URL())
	if err != nil {
		return err
	}
	return errors.Join(conn.Exec(ctx, sql).Close(), conn.Close(ctx))
}
