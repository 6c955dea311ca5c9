package rig

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/ghasi-sms/cdr-mediation/internal/local/natsserver"
	"github.com/ghasi-sms/cdr-mediation/internal/local/postgres"
	"github.com/ghasi-sms/cdr-mediation/internal/program/auth"
	"github.com/ghasi-sms/cdr-mediation/internal/program/catalog"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/pgtest"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
)

// Deployment is PostgreSQL and NATS, and the settings that cdrctl and the
// functions share. Keys and objects are in files, unless more settings say otherwise.
type Deployment struct {
	Ctl
	Folder string
	JS     jetstream.JetStream

	// The database is behind one port, so that it is at the same place after a restart.
	port    net.Listener
	mu      sync.Mutex // guards cluster
	cluster *postgres.Cluster
}

// IngestToken is a bearer token that project-dlr accepts.
const IngestToken = "a-token"

// Deploy returns a migrated and priced deployment that lasts as long as the test. No function runs yet.
func Deploy(t testing.TB, more ...string) *Deployment {
	t.Helper()
	d := &Deployment{Ctl: Ctl{T: t}, Folder: t.TempDir()}
	d.port = Must(net.Listen("tcp", "127.0.0.1:0"))(t)
	NoError(t, pgtest.Seed(filepath.Join(d.Folder, "postgres")))
	d.StartDatabase()
	go d.forward()
	broker := Must(natsserver.Start(natsserver.Options{Folder: filepath.Join(d.Folder, "nats")}))(t)
	conn := Must(nats.Connect(broker.URL()))(t)
	d.JS = Must(jetstream.New(conn))(t)
	t.Cleanup(func() {
		conn.Close()
		broker.Close()
		NoError(t, d.port.Close())
		d.StopDatabase()
	})
	d.Env = append([]string{
		"CDR_DATABASE_URL=" + d.DatabaseURL("postgres"),
		"CDR_NATS_URL=" + broker.URL(),
		"CDR_INGEST_TOKEN=old-token " + IngestToken,
		"CDR_KEYS_DIR=" + d.Keys(), "CDR_TRANSIT=file", "CDR_SIGNER=file",
		"CDR_OBJECTS_URL=file://" + filepath.Join(d.Folder, "objects"),
		"CDR_ARCHIVE_URL=file://" + filepath.Join(d.Folder, "archive"),
	}, more...)
	for range 2 { // setting up is safe to repeat
		d.Run(0, "migrate")
		d.Run(0, "keys")
	}
	d.Run(0, append([]string{"ingest"}, Pricing(t)...)...)
	return d
}

// Keys returns the folder of the keys.
func (d *Deployment) Keys() string { return filepath.Join(d.Folder, "keys") }

// DatabaseURL returns a URL with only a role's privileges.
func (d *Deployment) DatabaseURL(role string) string {
	return fmt.Sprintf("postgres://postgres@%s/cdr?sslmode=disable&role=%s", d.port.Addr(), role)
}

// StartDatabase ends an outage.
func (d *Deployment) StartDatabase() {
	d.T.Helper()
	d.mu.Lock()
	defer d.mu.Unlock()
	d.cluster = Must(postgres.Start(d.T.Context(), filepath.Join(d.Folder, "postgres")))(d.T)
}

// StopDatabase shuts PostgreSQL down.
func (d *Deployment) StopDatabase() {
	d.T.Helper()
	d.mu.Lock()
	defer d.mu.Unlock()
	NoError(d.T, d.cluster.Close())
}

// forward joins each connection to the port with the database, until the port is closed.
func (d *Deployment) forward() {
	for {
		client, err := d.port.Accept()
		if err != nil {
			return
		}
		server, err := d.dialDatabase()
		if err != nil {
			_ = client.Close() // the client sees an outage
			continue
		}
		go relay(server, client)
		go relay(client, server)
	}
}

func (d *Deployment) dialDatabase() (net.Conn, error) {
	d.mu.Lock()
	url := d.cluster.URL()
	d.mu.Unlock()
	config, err := pgx.ParseConfig(url)
	if err != nil {
		d.T.Error(err)
		return nil, err
	}
	return net.Dial("unix", filepath.Join(config.Host, ".s.PGSQL.5432"))
}

// relay copies until either side ends, and then hangs up.
func relay(to, from net.Conn) {
	_, _ = io.Copy(to, from)
	_ = to.Close()
}

// Admin returns a superuser's connection.
func (d *Deployment) Admin() *pgx.Conn {
	d.T.Helper()
	conn := Must(pgx.Connect(d.T.Context(), d.DatabaseURL("postgres")))(d.T)
	d.T.Cleanup(func() { _ = conn.PgConn().Conn().Close() })
	return conn
}

// AwaitReceipts waits until project-dlr has acknowledged all that was published.
func (d *Deployment) AwaitReceipts() *jetstream.ConsumerInfo {
	var info *jetstream.ConsumerInfo
	Eventually(d.T, "every receipt is acknowledged", func() bool {
		consumer, err := d.JS.Consumer(d.T.Context(), "SMS_DLR", "project-dlr")
		if err != nil {
			return false
		}
		info = consumer.CachedInfo()
		return info.NumPending == 0 && info.NumAckPending == 0
	})
	return info
}

// Start runs a function with only its own database role, and waits until it is ready.
func (d *Deployment) Start(f catalog.Function) *Process {
	d.T.Helper()
	settings := []string{"CDR_HOST=127.0.0.1", "PORT=0", "CDR_DATABASE_URL=" + d.DatabaseURL(f.Role)}
	p := Launch(d.T, Program(f.Name, slices.Concat(d.Env, settings)))
	p.URL = "http://" + p.Address()
	Eventually(d.T, f.Name+" is ready", func() bool { return Get(d.T, p.URL+"/readyz") == http.StatusOK })
	return p
}

// TrustTokens has the functions that start from now on trust an issuer, and returns a token with every scope.
func (d *Deployment) TrustTokens() string {
	d.T.Helper()
	transit := Must(keys.Folder(d.Keys()).Transit())(d.T)
	issuer := Must(auth.NewLocal(d.T.Context(), transit))(d.T)
	d.Env = append(d.Env, "CDR_JWKS="+issuer.JWKS(), "CDR_JWT_ISSUER="+auth.LocalIssuer)
	return Must(issuer.Token(auth.Caller{Subject: "test", Scopes: auth.Scopes()}, time.Hour))(d.T)
}
