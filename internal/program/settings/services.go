package settings

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"strings"
	"time"

	"golang.org/x/crypto/ssh"

	"github.com/ghasi-sms/cdr-mediation/shared/bus"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
	"github.com/ghasi-sms/cdr-mediation/shared/objects"
	"github.com/ghasi-sms/cdr-mediation/shared/regulator"
	"github.com/ghasi-sms/cdr-mediation/shared/store"
)

// Database returns the ledger's database.
func (e *Env) Database(ctx context.Context) *store.Store {
	url := e.Require(DatabaseURL, "the URL of a PostgreSQL database")
	if url == "" {
		return nil
	}
	db, err := store.Open(ctx, url)
	e.Fail(DatabaseURL, err)
	if err == nil {
		e.onClose(db.Close)
	}
	return db
}

// Config returns the configuration file's content, or the defaults.
func (e *Env) Config() *config.Config {
	path := e.Get(ConfigFile)
	if path == "" {
		return config.Default()
	}
	cfg, _, err := config.ReadFile(path)
	e.Fail(ConfigFile, err)
	return cfg
}

// Bus returns the connection to NATS, or nil if none is set. The log may be nil.
func (e *Env) Bus(log *slog.Logger) *bus.Bus {
	cfg := bus.Config{URL: e.Get(NATSURL), Log: log}
	if cfg.URL == "" {
		return nil
	}
	cfg.Credentials = e.Get(natsCredentials)
	cfg.Roots = e.authorities(natsCA)
	cfg.Replicas = e.Int(natsReplicas, 1, 1, 5)
	cfg.AckWait = e.Duration(natsAckWait, 30*time.Second)
	connection, err := bus.Connect(cfg)
	if err != nil {
		// The library's words may quote the URL, and with it a password.
		e.Fail(NATSURL, errors.New("must be like nats://HOST:4222, and any credentials a .creds file's text"))
		return nil
	}
	e.onClose(connection.Close)
	return connection
}

// Objects returns the object storage.
func (e *Env) Objects(ctx context.Context) *objects.Store {
	return storage(ctx, e, ObjectsURL, objects.InFolder, objects.InS3)
}

// storage opens the folder or the bucket that a setting names.
func storage[T any](
	ctx context.Context, e *Env, name Name,
	inFolder func(string) (*T, error),
	inS3 func(context.Context, objects.S3Config) (*T, error),
) *T {
	e.Require(name, "s3://BUCKET/PREFIX or file:///FOLDER")
	url := e.URL(name, "s3", "file")
	if url == nil {
		return nil
	}
	if url.Scheme == "file" {
		stored, err := inFolder(url.Path)
		e.Fail(name, err)
		return stored
	}
	e.URL(s3Endpoint, "https", "http") // only to check it
	stored, err := inS3(ctx, objects.S3Config{
		Bucket:          url.Host,
		Prefix:          strings.Trim(url.Path, "/"),
		Region:          cmp.Or(e.Get(s3Region), "us-east-1"),
		Endpoint:        e.Get(s3Endpoint),
		AccessKeyID:     e.Get(s3AccessKeyID),
		SecretAccessKey: e.Get(s3SecretAccessKey),
		Encryption:      e.Get(s3Encryption),
		KMSKeyID:        e.Get(s3KMSKeyID),
	})
	e.Fail(name, err)
	return stored
}

// Regulator returns the two channels to the regulator. At least one must be set.
// One that is not set is returned as its zero value.
func (e *Env) Regulator() (regulator.SFTPConfig, *regulator.HTTPS) {
	if e.Get(HTTPSURL) == "" {
		e.Require(SFTPURL, "sftp://USER@HOST/FOLDER, or set "+string(HTTPSURL))
	}
	return e.sftp(), e.https()
}

func (e *Env) sftp() (cfg regulator.SFTPConfig) {
	url := e.URL(SFTPURL, "sftp")
	if url == nil {
		return cfg
	}
	_, hasPassword := url.User.Password()
	if url.User.Username() == "" || hasPassword {
		e.Fail(SFTPURL, errors.New("must name a user and no password: sftp://USER@HOST/FOLDER"))
	}
	cfg.Address = net.JoinHostPort(url.Hostname(), cmp.Or(url.Port(), "22"))
	cfg.User = url.User.Username()
	// As with curl, /~/ starts a path in the user's home.
	cfg.Folder = strings.TrimPrefix(url.Path, "/~/")
	var err error
	if text := e.Require(SFTPKey, "the private SSH key"); text != "" {
		cfg.Key, err = ssh.ParsePrivateKey([]byte(text + "\n"))
		e.Fail(SFTPKey, err)
	}
	if text := e.Require(SFTPHostKey, "the server's public key, like ssh-ed25519 AAAA..."); text != "" {
		cfg.HostKey, _, _, _, err = ssh.ParseAuthorizedKey([]byte(text))
		e.Fail(SFTPHostKey, err)
	}
	return cfg
}

func (e *Env) https() *regulator.HTTPS {
	url := e.URL(HTTPSURL, "https")
	if url == nil {
		return nil
	}
	certificatePEM := e.Require(httpsCertificate, "our client certificate in PEM")
	keyPEM := e.Require(httpsKey, "its private key in PEM")
	certificate, err := tls.X509KeyPair([]byte(certificatePEM), []byte(keyPEM))
	if err != nil {
		e.Fail(httpsCertificate, err)
		return nil
	}
	cfg := regulator.HTTPSConfig{URL: url.String(), Certificate: certificate, Roots: e.authorities(httpsCA)}
	client, err := regulator.NewHTTPS(cfg)
	e.Fail(HTTPSURL, err)
	return client
}
