package settings

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestSources(t *testing.T) {
	folder := t.TempDir()
	for name, content := range map[string]string{"pin": "1234\n", "cdr-ingest-token": "mounted\n", "vault-token": "unused"} {
		if err := os.WriteFile(filepath.Join(folder, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	t.Setenv("CDR_SECRETS_DIR", folder)
	t.Setenv("CDR_PKCS11_PIN_FILE", filepath.Join(folder, "pin"))
	t.Setenv("VAULT_TOKEN", "direct")
	env := Env{Defaults: map[Name]string{KeysDir: "default", vaultToken: "unused"}}
	for name, want := range map[Name]string{pkcs11PIN: "1234", IngestToken: "mounted", vaultToken: "direct", KeysDir: "default", s3KMSKeyID: ""} {
		if got := env.Get(name); got != want || env.Err() != nil {
			t.Errorf("%s is %q (%v), want %q", name, got, env.Err(), want)
		}
	}
}

func TestEveryMistakeIsNamedAndNoValue(t *testing.T) {
	for name, value := range map[string]string{
		"CDR_DATABASE_URL": "postgres://u:hunter2@h:port/db", "CDR_NATS_URL": "nats://u:hunter2@127.0.0.1:port", "CDR_OBJECTS_URL": "ftp://hunter2",
		"CDR_SFTP_URL": "sftp://u:hunter2@127.0.0.1/in", "CDR_SFTP_KEY": "hunter2", "CDR_TRANSIT": "", "CDR_SIGNER": "hunter2",
		"VAULT_ADDR": "", "VAULT_TOKEN": "hunter2", "VAULT_TOKEN_FILE": "/absent", "CDR_VAULT_CA": "hunter2", "CDR_PKCS11_PIN_FILE": "/absent",
	} {
		t.Setenv(name, value)
	}
	var env Env
	defer env.Close()
	env.Database(t.Context())
	env.Bus(nil)
	env.Objects(t.Context())
	env.Regulator()
	env.Transit()
	env.Signing()
	said := env.Err().Error()
	for _, name := range []Name{
		DatabaseURL, NATSURL, ObjectsURL, SFTPURL, SFTPKey, SFTPHostKey, vaultAddress, vaultToken, vaultCA, SignerKind, pkcs11Module, pkcs11PIN + "_FILE",
	} {
		if !strings.Contains(said, string(name)+": ") {
			t.Errorf("%s is not named", name)
		}
	}
	if t.Failed() || strings.Contains(said, "hunter2") {
		t.Error(said)
	}
}

func TestOnceRetriesOnlyAFailure(t *testing.T) {
	builds := 0
	lazy := Once(func(context.Context) (int, error) {
		if builds++; builds == 1 {
			return 0, errors.New("away")
		}
		return builds, nil
	})
	_, first := lazy(t.Context())
	second, _ := lazy(t.Context())
	if third, _ := lazy(t.Context()); first == nil || second != 2 || third != 2 {
		t.Errorf("got %v, %d, %d", first, second, third)
	}
}

func TestEverySettingIsDocumented(t *testing.T) {
	source, sourceErr := os.ReadFile("names.go")
	manual, manualErr := os.ReadFile("../../../docs/settings.md")
	if err := errors.Join(sourceErr, manualErr); err != nil {
		t.Fatal(err)
	}
	for i, name := range strings.Split(string(source), `"`) {
		if i%2 == 1 && !strings.Contains(string(manual), "`"+name+"`") {
			t.Errorf("docs/settings.md lacks %s", name)
		}
	}
}
