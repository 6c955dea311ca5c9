// Package deploy holds the deployment files to the functions that they deploy.
package deploy

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/crypto/ssh"

	. "github.com/ghasi-sms/cdr-mediation/e2e/internal/rig"
	"github.com/ghasi-sms/cdr-mediation/internal/local/sftpdrop"
	"github.com/ghasi-sms/cdr-mediation/internal/program/catalog"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/config"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
)

const root = "../.."

func read(t testing.TB, name string) string {
	return string(Must(os.ReadFile(filepath.Join(root, name)))(t))
}

func TestMain(m *testing.M) { Main(m) }

func zoneOf(f catalog.Function) string {
	if f.Local {
		return config.Default().Zone.String()
	}
	return "UTC"
}

func publicKeys(folder string) []string {
	path := func(id cdr.KeyID) string { return folder + "/" + string(id) + ".pub.pem" }
	return []string{path(keys.RollupSigner), path(keys.ExportSigner), path(keys.LogSigner)}
}

// environment is what a platform gives a function.
type environment struct {
	plain  map[string]string // settings, with their values
	secret map[string]string // settings, with the names of their secrets
	files  []string          // whatever else is mounted
}

// expectToFit has the real program check the environment, with made-up secrets
// and a stand-in for each file. It must need all that it is given, and no more.
func (e environment) expectToFit(t *testing.T, f catalog.Function) {
	t.Helper()
	key, keyFile, err := sftpdrop.NewKey()
	NoError(t, err)
	secrets := map[string]string{
		"CDR_DATABASE_URL": "postgres://127.0.0.1:1/cdr", "CDR_NATS_URL": "nats://127.0.0.1:1", "CDR_INGEST_TOKEN": "x", "VAULT_TOKEN": "x",
		"CDR_PKCS11_PIN": "x", "CDR_S3_ACCESS_KEY_ID": "x", "CDR_S3_SECRET_ACCESS_KEY": "x",
		"CDR_SFTP_KEY": keyFile, "CDR_SFTP_HOST_KEY": string(ssh.MarshalAuthorizedKey(key.PublicKey())),
	}
	values, unused := map[string]string{}, e.files
	for name, value := range e.plain {
		var needed []string
		switch values[name] = value; name {
		case "CDR_CONFIG":
			needed, values[name] = []string{value}, root+"/knative/config.yaml"
		case "CDR_KEYS_DIR":
			needed = publicKeys(value)
		case "CDR_PKCS11_MODULE":
			values[name] = os.DevNull
		case "VAULT_ADDR", "CDR_SFTP_URL", "CDR_JWKS_URL":
			values[name] = strings.NewReplacer("auth.example", "127.0.0.1", "vault.example", "127.0.0.1", "regulator.example", "127.0.0.1").Replace(value)
		}
		before := len(unused)
		if unused = slices.DeleteFunc(unused, func(file string) bool { return slices.Contains(needed, file) }); before-len(unused) != len(needed) || secrets[name] != "" {
			t.Errorf("%s: %s is a secret in clear, or names a file that is not mounted", f.Name, name)
		}
	}
	for name := range e.secret {
		values[name] = secrets[name]
	}
	if len(unused) > 0 || !strings.HasSuffix(e.secret["CDR_DATABASE_URL"], strings.ReplaceAll(f.Role, "_", "-")) || e.secret["CDR_NATS_URL"] == "" {
		t.Errorf("%s needs NATS and the login of %s, and not %v; it has %v", f.Name, f.Role, unused, e.secret)
	}

	command := Program(f.Name, nil, "-check")
	for name, value := range values {
		command.Env = append(command.Env, name+"="+value)
	}
	output, err := command.CombinedOutput()
	for name := range values {
		if err != nil || !slices.Contains(strings.Fields(string(output)), name) {
			t.Fatalf("%s refuses its settings, or does not read %s: %v\n%s", f.Name, name, err, output)
		}
	}
}
