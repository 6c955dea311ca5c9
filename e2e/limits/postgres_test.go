package limits

import (
	"context"
	"crypto/rand"
	"net/url"
	"os"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
	"github.com/ghasi-sms/cdr-mediation/internal/local/postgres"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/pgtest"
)

// The tests take turns, and share one cluster.
var (
	clusterFolder string
	cluster       *postgres.Cluster
)

// newDatabase returns the URL of an empty database that lasts as long as the test.
func newDatabase(t *testing.T) string {
	ctx, name := context.WithoutCancel(t.Context()), "test_"+strings.ToLower(rand.Text())
	if cluster == nil {
		clusterFolder = Must(os.MkdirTemp("", "cdr-limits-"))(t) //nolint:usetesting // it outlives this test
		cluster = Must(pgtest.Start(clusterFolder))(t)
	}
	admin := Must(pgx.Connect(ctx, cluster.URL()))(t)
	Must(admin.Exec(ctx, "CREATE DATABASE "+name))(t)
	t.Cleanup(func() {
		Must(admin.Exec(ctx, "DROP DATABASE "+name+" WITH (FORCE)"))(t)
		NoError(t, admin.Close(ctx))
	})
	address := Must(url.Parse(cluster.URL()))(t)
	address.Path = "/" + name
	return address.String()
}

func stopPostgreSQL() {
	if cluster != nil {
		expect.PanicOn(cluster.Close())
		expect.PanicOn(os.RemoveAll(clusterFolder))
	}
}
