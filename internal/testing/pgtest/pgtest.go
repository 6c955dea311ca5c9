// Package pgtest gives tests empty databases on a real, private PostgreSQL.
package pgtest

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/ghasi-sms/cdr-mediation/internal/local/postgres"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/testserver"
)

// The test binary's one cluster. The first use starts it.
var (
	inMain    bool
	dir       string
	cluster   *postgres.Cluster
	admin     *pgxpool.Pool
	startOnce = sync.OnceValue(start)
	databases atomic.Int64
)

// Main runs the tests, stops and removes the cluster, and exits. A package
// that uses [URL] calls it from TestMain.
func Main(m *testing.M) {
	inMain = true
	code := m.Run()
	if admin != nil {
		admin.Close()
	}
	var err error
	if cluster != nil {
		err = cluster.Close()
	}
	err = errors.Join(err, os.RemoveAll(dir))
	if err != nil {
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
	return temporary(t, "")
}

// Template is a database that is prepared once, and then copied, which is much cheaper.
type Template struct {
	// Owner is the role of the template and its copies. It is no superuser, but may create roles.
	Owner string
	// Prepare gets the superuser's URL, and must close its connections.
	Prepare func(url string) error

	once sync.Once
	name string
	err  error
}

// URL is like the function [URL], for a copy of the template.
func (p *Template) URL(t testing.TB) string {
	t.Helper()
	p.once.Do(func() { p.err = p.build() })
	if p.err != nil {
		t.Fatal(p.err)
	}
	return temporary(t, " OWNER "+p.Owner+" TEMPLATE "+p.name)
}

func (p *Template) build() error {
	if err := execute("CREATE ROLE " + p.Owner + " CREATEROLE"); err != nil {
		return err
	}
	name, err := create(" OWNER " + p.Owner)
	if err != nil {
		return err
	}
	p.name = name
	return p.Prepare(urlOf(name))
}

// temporary returns the URL of a new database, which is dropped when the test ends. The options are those of CREATE DATABASE.
func temporary(t testing.TB, options string) string {
	t.Helper()
	name, err := create(options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := execute("DROP DATABASE IF EXISTS " + name + " WITH (FORCE)"); err != nil {
			t.Error(err)
		}
	})
	return urlOf(name)
}

func create(options string) (name string, err error) {
	name = fmt.Sprint("test_", databases.Add(1))
	return name, execute("CREATE DATABASE " + name + options)
}

func urlOf(database string) string {
	_, parameters, _ := strings.Cut(cluster.URL(), "?")
	return "postgres:///" + database + "?" + parameters
}

// Seed gives dir a cluster that has never run, much sooner than initdb would.
func Seed(dir string) error {
	return postgres.CopyNew(context.Background(), dir, filepath.Join(testserver.Root, ".build", "postgres"))
}

// Start runs a new cluster in dir. It skips syncing to disk, unless benchmarks run: those pay what users pay.
func Start(dir string) (*postgres.Cluster, error) {
	if flag.Lookup("test.bench").Value.String() != "" {
		return postgres.Start(context.Background(), dir)
	}
	if err := Seed(dir); err != nil {
		return nil, err
	}
	return postgres.StartScratch(context.Background(), dir)
}

func start() (err error) {
	if !inMain {
		return errors.New("pgtest needs a TestMain that calls pgtest.Main")
	}
	dir, err = os.MkdirTemp("", "pgtest-")
	if err != nil {
		return err
	}
	cluster, err = Start(dir)
	if err != nil {
		return err
	}
	admin, err = pgxpool.New(context.Background(), cluster.URL())
	return err
}

func execute(sql string) error {
	if err := startOnce(); err != nil {
		return err
	}
	_, err := admin.Exec(context.Background(), sql)
	return err
}
