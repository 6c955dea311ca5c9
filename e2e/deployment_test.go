package e2e

import (
	"bytes"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/ghasi-sms/cdr-mediation/internal/catalog"
	"github.com/ghasi-sms/cdr-mediation/internal/natsserver"
	"github.com/ghasi-sms/cdr-mediation/internal/postgres"
)

// deployment is PostgreSQL and NATS, and the settings that cdrctl and the
// functions share. Keys and objects are in files, unless more settings say otherwise.
type deployment struct {
	ctl
	folder string
	js     jetstream.JetStream

	// The database is behind one port, so that it is at the same place after a restart.
	port    net.Listener
	mu      sync.Mutex // guards cluster
	cluster *postgres.Cluster
}

const ingestToken = "a-token"

func deploy(t testing.TB, more ...string) *deployment {
	d := &deployment{ctl: ctl{t: t}, folder: t.TempDir(), port: must(net.Listen("tcp", "127.0.0.1:0"))}
	d.startDatabase()
	go d.forward()
	broker := must(natsserver.Start(natsserver.Options{Folder: filepath.Join(d.folder, "nats")}))
	conn := must(nats.Connect(broker.URL()))
	d.js = must(jetstream.New(conn))
	t.Cleanup(func() {
		conn.Close()
		broker.Close()
		check(d.port.Close())
		d.stopDatabase()
	})
	d.env = append([]string{
		"CDR_DATABASE_URL=" + d.databaseURL("postgres"), "CDR_NATS_URL=" + broker.URL(), "CDR_INGEST_TOKEN=old-token " + ingestToken,
		"CDR_KEYS_DIR=" + d.keys(), "CDR_TRANSIT=file", "CDR_SIGNER=file", "CDR_OBJECTS_URL=file://" + filepath.Join(d.folder, "objects"),
		"CDR_ARCHIVE_URL=file://" + filepath.Join(d.folder, "archive"), "AWS_EC2_METADATA_DISABLED=true",
	}, more...)
	for range 2 { // setting up is safe to repeat
		d.run(0, "migrate")
		d.run(0, "keys")
	}
	d.run(0, append([]string{"ingest"}, pricing(t)...)...)
	return d
}

func (d *deployment) keys() string { return filepath.Join(d.folder, "keys") }

func (d *deployment) databaseURL(role string) string {
	return fmt.Sprintf("postgres://postgres@%s/cdr?sslmode=disable&role=%s", d.port.Addr(), role)
}

func (d *deployment) startDatabase() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.cluster = must(postgres.Start(d.t.Context(), filepath.Join(d.folder, "postgres")))
}

func (d *deployment) stopDatabase() {
	d.mu.Lock()
	defer d.mu.Unlock()
	check(d.cluster.Close())
}

func (d *deployment) forward() {
	for {
		client, err := d.port.Accept()
		if err != nil {
			return
		}
		d.mu.Lock()
		socket := filepath.Join(must(pgx.ParseConfig(d.cluster.URL())).Host, ".s.PGSQL.5432")
		d.mu.Unlock()
		server, err := net.Dial("unix", socket)
		if err != nil {
			_ = client.Close()
			continue
		}
		for from, to := range map[net.Conn]net.Conn{client: server, server: client} {
			go func() {
				_, _ = io.Copy(to, from)
				_ = to.Close()
			}()
		}
	}
}

func (d *deployment) admin() *pgx.Conn {
	conn := must(pgx.Connect(d.t.Context(), d.databaseURL("postgres")))
	d.t.Cleanup(func() { _ = conn.PgConn().Conn().Close() })
	return conn
}

func count(t testing.TB, conn *pgx.Conn, from string) (n int64) {
	check(conn.QueryRow(t.Context(), "SELECT count(*) FROM "+from).Scan(&n))
	return n
}

// awaitReceipts waits until project-dlr has acknowledged all that was published.
func (d *deployment) awaitReceipts() *jetstream.ConsumerInfo {
	var info *jetstream.ConsumerInfo
	eventually(d.t, "every receipt is acknowledged", func() bool {
		consumer, err := d.js.Consumer(d.t.Context(), "SMS_DLR", "project-dlr")
		if err != nil {
			return false
		}
		info = consumer.CachedInfo()
		return info.NumPending == 0 && info.NumAckPending == 0
	})
	return info
}

// process is a running program.
type process struct {
	t       testing.TB
	command *exec.Cmd
	logFile string
	url     string
}

func launch(t testing.TB, command *exec.Cmd) *process {
	log := must(os.CreateTemp(t.TempDir(), "log"))
	command.Stderr = log
	check(command.Start())
	check(log.Close())
	p := &process{t: t, command: command, logFile: log.Name()}
	t.Cleanup(func() {
		if command.ProcessState == nil {
			p.stop()
		}
		if t.Failed() {
			log := p.log()
			t.Logf("%s:\n%s", filepath.Base(command.Path), log[max(0, len(log)-3000):])
		}
	})
	return p
}

var listening = regexp.MustCompile(`"address":"([^"]+)"`)

// start runs a function with only its own database role, and waits until it is ready.
func (d *deployment) start(f catalog.Function) *process {
	settings := []string{"CDR_HOST=127.0.0.1", "PORT=0", "CDR_DATABASE_URL=" + d.databaseURL(f.Role)}
	p := launch(d.t, program(f.Name, append(d.env[:len(d.env):len(d.env)], settings...)))
	p.url = "http://" + listeningAt(d.t, p, listening)
	eventually(d.t, f.Name+" is ready", func() bool { return get(p.url+"/readyz") == http.StatusOK })
	return p
}

func (p *process) log() string { return string(must(os.ReadFile(p.logFile))) }

func (p *process) stop() {
	check(p.command.Process.Signal(syscall.SIGTERM))
	if err := p.command.Wait(); err != nil {
		p.t.Errorf("%s did not stop cleanly: %v", p.command.Path, err)
	}
}

func (p *process) kill() {
	check(p.command.Process.Kill())
	_ = p.command.Wait() // reports the kill
}

var client = &http.Client{Transport: &http.Transport{DisableKeepAlives: true}, Timeout: 2 * time.Minute}

// call returns 0 if there was no answer. Headers are given as name and value in turn.
func call(method, url, body string, headers ...string) (status int, answer string) {
	request := must(http.NewRequest(method, url, bytes.NewBufferString(body)))
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	response, err := client.Do(request)
	if err != nil {
		return 0, err.Error()
	}
	defer func() { _ = response.Body.Close() }()
	return response.StatusCode, string(must(io.ReadAll(response.Body)))
}

func get(url string) int {
	status, _ := call(http.MethodGet, url, "")
	return status
}

func post(t testing.TB, want int, url, body string, headers ...string) {
	t.Helper()
	if status, answer := call(http.MethodPost, url, body, headers...); status != want || status < 300 && answer != "" {
		t.Errorf("POST %.80q %v: %d %q, want %d", body, headers, status, answer, want)
	}
}

func (p *process) metrics() string {
	_, text := call(http.MethodGet, p.url+"/metrics", "")
	return text
}

// metric returns -1 for a series that is absent.
func (p *process) metric(series string) float64 {
	for line := range strings.Lines(p.metrics()) {
		if value, found := strings.CutPrefix(line, series+" "); found {
			return must(strconv.ParseFloat(strings.TrimSpace(value), 64))
		}
	}
	return -1
}
