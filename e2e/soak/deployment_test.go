//go:build linux

package soak

import (
	"fmt"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"golang.org/x/crypto/ssh"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
	"github.com/ghasi-sms/cdr-mediation/internal/local/sftpdrop"
	"github.com/ghasi-sms/cdr-mediation/internal/program/auth"
	"github.com/ghasi-sms/cdr-mediation/internal/program/catalog"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/clocktest"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/hsmtest"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/s3test"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/sshdtest"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/vaulttest"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
)

// The limits are low, so that batches and days are split and re-rates need approval.
const configuration = "limits: {receiptsPerBatch: 15, eventsPerFile: 100, unapprovedRerates: 30}\n"

// clock is that of one process.
type clock struct {
	offset *atomic.Int64
	skew   time.Duration // from the others
}

// deployment is the servers, two instances of each function, and the regulator.
type deployment struct {
	t             *testing.T
	program, keys string
	log           *os.File
	settings      []string // those that cdrctl and the functions share

	db      *database
	dbClock clock
	broker  *broker
	hsm     *hsmtest.Token
	sshd    *sshdtest.Server
	s3      string // an address
	vault   string // an address

	instances  []*instance
	background sync.WaitGroup
	traps      traps
	firstBreak atomic.Pointer[string] // that verify-chain has logged
	// clerkToken and leadToken are those of two people.
	clerkToken, leadToken string
}

func deploy(t *testing.T, s *script) *deployment {
	d := &deployment{t: t, program: build(t), keys: t.TempDir(), db: newDatabase(t), broker: newBroker(t), hsm: hsmtest.Start(t), sshd: sshdtest.Start(t)}
	d.log = Must(os.Create(filepath.Join(t.ArtifactDir(), "functions.log")))(t)
	d.dbClock.offset = d.db.offset
	buckets := s3test.Start(t)
	token, vault, s3 := d.hsm.Config(), vaulttest.Start(t).Config(), buckets.Config()
	d.s3, d.vault = Must(url.Parse(s3.Endpoint))(t).Host, Must(url.Parse(vault.Address))(t).Host
	d.settings = append([]string{
		"CDR_CONFIG=" + WriteFile(d.t, "config.yaml", configuration), "CDR_KEYS_DIR=" + d.keys, "CDR_NATS_URL=" + d.broker.url, "CDR_NATS_ACK_WAIT=2s", "CDR_API_RATE=10000",
		"CDR_PKCS11_MODULE=" + token.Module, "CDR_PKCS11_TOKEN=" + token.TokenLabel, "CDR_PKCS11_PIN=" + token.PIN,
		"VAULT_TOKEN=" + vault.Token, "CDR_VAULT_MOUNT=" + vault.Mount,
		"CDR_OBJECTS_URL=s3://" + s3.Bucket, "CDR_ARCHIVE_URL=s3://" + buckets.LockedConfig().Bucket, "AWS_EC2_METADATA_DISABLED=true",
		"CDR_S3_ACCESS_KEY_ID=" + s3.AccessKeyID, "CDR_S3_SECRET_ACCESS_KEY=" + s3.SecretAccessKey,
	}, d.trustTokens()...)
	for _, f := range catalog.All() {
		d.instances = append(d.instances, d.newInstance(f, 1), d.newInstance(f, 2))
	}

	d.setClocks(s.start)
	d.db.start()
	d.ctl().Run(0, "migrate", "--genesis", s.start.Format(time.RFC3339))
	d.ctl().Run(0, "keys")
	d.ctl().Run(0, "ingest", "--tariffs", WriteFile(d.t, "tariffs.csv", tariffFile(s.firstTariffs...)), "--accounts", WriteFile(d.t, "accounts.csv", accountFile()))
	d.startRegulator()
	t.Cleanup(func() {
		for _, p := range d.instances {
			p.kill()
		}
		d.background.Wait()
		NoError(t, d.log.Close())
	})
	d.revive()
	return d
}

func (d *deployment) trustTokens() (settings []string) {
	folder := keys.Folder(d.t.TempDir())
	NoError(d.t, folder.GenerateTransit())
	issuer := Must(auth.NewLocal(d.t.Context(), Must(folder.Transit())(d.t)))(d.t)
	token := func(subject string) string {
		return Must(issuer.Token(auth.Caller{Subject: subject, Scopes: auth.Scopes()}, 30*24*time.Hour))(d.t)
	}
	d.clerkToken, d.leadToken = token("clerk"), token("lead")
	return []string{"CDR_JWKS=" + issuer.JWKS(), "CDR_JWT_ISSUER=" + auth.LocalIssuer}
}

func (d *deployment) newInstance(f catalog.Function, number int) *instance {
	p := &instance{Function: f, deployment: d, label: fmt.Sprint(f.Name, "/", number), folder: d.t.TempDir()}
	p.signs = slices.Contains([]string{catalog.SealHour.Name, catalog.SignExport.Name, catalog.AnchorDaily.Name}, f.Name)
	at := func(address string) func() (net.Conn, error) {
		return func() (net.Conn, error) { return net.Dial("tcp4", address) }
	}
	hostKey, _, err := sftpdrop.NewKey()
	NoError(d.t, err)
	sshd := d.sshd.Config()
	p.links = map[service]*link{
		toDatabase: newLink(d.t, d.db.dial, relayPostgres(d.traps.on(toDatabase, p), &p.losesLocks)),
		toS3:       newLink(d.t, at(d.s3), relayHTTP(d.traps.on(toS3, p))),
		toVault:    newLink(d.t, at(d.vault), relayHTTP(d.traps.on(toVault, p))),
		toSFTP:     newLink(d.t, at(sshd.Address), relaySFTP(d.t, d.traps.on(toSFTP, p), hostKey, sshd)),
	}
	clockFile, tokens := filepath.Join(p.folder, "clock"), filepath.Dir(p.token(false))
	p.clock.offset = Must(clocktest.Share(clockFile))(d.t)
	NoError(d.t, os.Mkdir(tokens, 0o700))
	p.env = append([]string{
		"CDR_HOST=127.0.0.1", "PORT=0", "GOMAXPROCS=" + os.Getenv("GOMAXPROCS"), "TMPDIR=" + p.folder, clocktest.Variable + "=" + clockFile,
		"CDR_DATABASE_URL=postgres://postgres@" + p.links[toDatabase].address + "/cdr?sslmode=disable&role=" + f.Role,
		"CDR_S3_ENDPOINT=http://" + p.links[toS3].address, "VAULT_ADDR=http://" + p.links[toVault].address,
		"CDR_SFTP_URL=sftp://" + sshd.User + "@" + p.links[toSFTP].address + sshd.Folder,
		"CDR_SFTP_KEY=" + d.sshd.ClientKey(), "CDR_SFTP_HOST_KEY=" + string(ssh.MarshalAuthorizedKey(hostKey.PublicKey())),
		"SOFTHSM2_CONF=" + WriteFile(d.t, "softhsm2.conf", "directories.tokendir = "+tokens+"\nlog.level = ERROR\n"),
	}, d.settings...)
	if number == 2 && f.Schedule != "" { // so that its work pauses, and either instance goes on with it
		p.env = append(p.env, "CDR_REQUEST_TIMEOUT=1s")
	}
	return p
}

func (d *deployment) startRegulator() {
	regulator := Program("cdrctl", nil, "regulator", "--watch", "--folder", d.sshd.Folder(), "--keys", d.keys)
	regulator.Stdout, regulator.Stderr = d.log, d.log
	regulator.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	NoError(d.t, regulator.Start())
	d.t.Cleanup(func() {
		NoError(d.t, regulator.Process.Kill())
		_ = regulator.Wait() // reports the kill
	})
}

// ctl goes past the links, and has the machine's clock.
func (d *deployment) ctl() Ctl {
	return Ctl{T: d.t, Env: slices.Concat(d.settings, d.hsm.Env(), []string{
		"CDR_DATABASE_URL=" + d.db.cluster.URL(), "CDR_S3_ENDPOINT=http://" + d.s3, "VAULT_ADDR=http://" + d.vault,
	})}
}

// setClocks steps every clock to the given time, but for its skew.
func (d *deployment) setClocks(now time.Time) {
	offset := time.Until(now)
	d.dbClock.offset.Store(int64(offset + d.dbClock.skew))
	for _, p := range d.instances {
		p.clock.offset.Store(int64(offset + p.clock.skew))
	}
}

func (d *deployment) revive() {
	for _, p := range d.instances {
		p.revive()
	}
}

func (d *deployment) instancesOf(f catalog.Function) []*instance {
	first := slices.IndexFunc(d.instances, func(p *instance) bool { return p.Name == f.Name })
	return d.instances[first : first+2]
}
