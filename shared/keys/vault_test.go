package keys_test

import (
	"bytes"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/hashicorp/vault/api"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/vaulttest"
	"github.com/ghasi-sms/cdr-mediation/shared/cdr"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
)

func dial(t *testing.T, cfg keys.VaultConfig) *keys.Vault {
	t.Helper()
	vault, err := keys.DialVault(t.Context(), cfg)
	expect.NoError(t, err)
	t.Cleanup(vault.Close)
	return vault
}

// provision dials, and makes every key.
func provision(t *testing.T, cfg keys.VaultConfig) *keys.Vault {
	t.Helper()
	vault := dial(t, cfg)
	expect.NoError(t, vault.GenerateTransit(t.Context(), operators))
	expect.NoError(t, vault.GenerateSigner(t.Context(), keys.RollupSigner))
	expect.NoError(t, vault.GenerateSigner(t.Context(), keys.ExportSigner))
	return vault
}

// administer writes to a path below the test's mount.
func administer(t *testing.T, server *vaulttest.Server, path string, data map[string]any) {
	t.Helper()
	expect.NoError(t, errOf(server.Admin().Logical().Write(server.Config().Mount+"/"+path, data)))
}

// documentedPolicy installs the policy that the manual gives for user, and returns its name.
func documentedPolicy(t *testing.T, server *vaulttest.Server, user string) []string {
	t.Helper()
	manual := strings.ReplaceAll(string(expect.Must(os.ReadFile("../../docs/keys.md"))(t)), "```", "\n")
	// A heading may name several users.
	heading := regexp.MustCompile(`\n# (.*, )?` + regexp.QuoteMeta(user) + `(, .*)?\n`).FindStringIndex(manual)
	if heading == nil {
		t.Fatalf("the manual has no policy for %s", user)
	}
	policy, _, _ := strings.Cut(manual[heading[1]:], "\n\n")
	mount := server.Config().Mount
	name := mount + "-" + strings.ReplaceAll(user, " ", "-")
	expect.NoError(t, server.Admin().Sys().PutPolicy(name, strings.ReplaceAll(policy, `"transit/`, `"`+mount+"/")))
	t.Cleanup(func() { expect.NoError(t, server.Admin().Sys().DeletePolicy(name)) })
	return []string{name}
}

func withToken(t testing.TB, server *vaulttest.Server, request api.TokenCreateRequest) keys.VaultConfig {
	cfg := server.Config()
	cfg.Token = expect.Must(server.Admin().Auth().Token().Create(&request))(t).Auth.ClientToken
	return cfg
}

func TestDocumentedPoliciesAllowEachJobAndNoOther(t *testing.T) {
	t.Parallel()
	ctx, server := t.Context(), vaulttest.Start(t)
	as := func(user string) keys.VaultConfig {
		return withToken(t, server, api.TokenCreateRequest{Policies: documentedPolicy(t, server, user), TTL: "1m"})
	}
	expect.NoError(t, errOf(provision(t, as("cdrctl keys")).Transit().Rotate(ctx, operators)))
	wrapped := expect.Must(dial(t, server.Config()).Transit().Wrap(ctx, "AWCC", dataKey))(t)

	for user, allowed := range map[string]string{
		"project-dlr": "hmac encrypt decrypt", "encode-tap": "hmac decrypt", "seal-hour": "rollup", "sign-export": "export",
	} {
		vault := dial(t, as(user))
		sign := func(id cdr.KeyID) error {
			signer, err := vault.Signer(ctx, id)
			if err != nil {
				return err
			}
			return errOf(signer.Sign(ctx, []byte("hour")))
		}
		for job, err := range map[string]error{
			"hmac":     errOf(vault.Transit().HMAC(ctx, "tenant")),
			"encrypt":  errOf(vault.Transit().Wrap(ctx, "AWCC", dataKey)),
			"decrypt":  errOf(vault.Transit().Unwrap(ctx, "AWCC", wrapped)),
			"rollup":   sign(keys.RollupSigner),
			"export":   sign(keys.ExportSigner),
			"rotate":   errOf(vault.Transit().Rotate(ctx, operators)),
			"generate": vault.GenerateSigner(ctx, "cdr-other"),
		} {
			if !strings.Contains(allowed, job) {
				expect.Error(t, err, "check the token's policy")
			} else if err != nil {
				t.Errorf("%s cannot %s: %v", user, job, err)
			}
		}
	}
}

func TestMissingVaultKeysAreNotMadeInPassing(t *testing.T) {
	t.Parallel()
	ctx, server := t.Context(), vaulttest.Start(t)
	narrow := withToken(t, server, api.TokenCreateRequest{Policies: documentedPolicy(t, server, "project-dlr"), TTL: "1m"})
	for _, cfg := range []keys.VaultConfig{server.Config(), narrow} {
		transit := dial(t, cfg).Transit()
		expect.Error(t, errOf(transit.HMAC(ctx, "tenant")), "run `cdrctl keys`")
		expect.Error(t, errOf(transit.Wrap(ctx, "AWCC", dataKey)), "run `cdrctl keys`")
		expect.Error(t, errOf(transit.Unwrap(ctx, "AWCC", "vault:v1:AAAA")), "run `cdrctl keys`")
		expect.Error(t, errOf(transit.Wrap(ctx, "a/../b", dataKey)), "not a key's name")
	}
	if listed := expect.Must(server.Admin().Logical().List(narrow.Mount + "/keys"))(t); listed != nil {
		t.Errorf("Vault now has %v", listed.Data)
	}

	elsewhere := server.Config()
	elsewhere.Mount += "-absent"
	expect.Error(t, dial(t, elsewhere).GenerateTransit(ctx, nil), "enable the Transit engine")
}

func TestRotationChangesNoSaltAndNoSignature(t *testing.T) {
	t.Parallel()
	ctx, server := t.Context(), vaulttest.Start(t)
	vault := provision(t, server.Config())
	transit, signer := vault.Transit(), expect.Must(vault.Signer(ctx, keys.RollupSigner))(t)
	salt, wrapped, signature := expect.Must(transit.HMAC(ctx, "tenant"))(t), expect.Must(transit.Wrap(ctx, "AWCC", dataKey))(t), expect.Must(signer.Sign(ctx, dataKey))(t)

	for _, name := range []string{"cdr-salt", "cdr-wrap-AWCC", "cdr-rollup-signer-v1"} {
		administer(t, server, "keys/"+name+"/rotate", nil)
	}
	if expect.Must(transit.HMAC(ctx, "tenant"))(t) != salt {
		t.Error("the salt changed")
	}
	for _, signer := range []*keys.Signer{signer, expect.Must(vault.Signer(ctx, keys.RollupSigner))(t)} {
		if !bytes.Equal(expect.Must(signer.Sign(ctx, dataKey))(t), signature) {
			t.Error("the signature changed")
		}
	}
	if !bytes.Equal(expect.Must(transit.Unwrap(ctx, "AWCC", wrapped))(t), dataKey) {
		t.Error("an old data key changed")
	}
	if rewrapped := expect.Must(transit.Wrap(ctx, "AWCC", dataKey))(t); !strings.HasPrefix(rewrapped, "vault:v2:") {
		t.Errorf("a new data key is wrapped as %s", rewrapped)
	}

	administer(t, server, "keys/cdr-rollup-signer-v1/config", map[string]any{"min_decryption_version": 2})
	expect.Error(t, errOf(vault.Signer(ctx, keys.RollupSigner)), "lacks version 1")
}

func TestVaultRotatesEachNamedScopeOnce(t *testing.T) {
	t.Parallel()
	ctx := t.Context()
	transit := provision(t, vaulttest.Start(t).Config()).Transit()
	expect.Error(t, errOf(transit.Rotate(ctx, []string{"AWCC", "MISSING"})), "run `cdrctl keys`")
	expect.Error(t, errOf(transit.Rotate(ctx, []string{"AWCC", "a/../b"})), "not a key's name")
	expect.Must(transit.Rotate(ctx, []string{"AWCC", keys.Unattributed, "AWCC"}))(t)
	if version := expect.Must(transit.Rotate(ctx, operators))(t); version != 2 {
		t.Errorf("the lowest version is %d, want 2", version)
	}
	for scope, want := range map[string]string{"AWCC": "vault:v3:", keys.Unattributed: "vault:v3:", "ROSHAN": "vault:v2:"} {
		if wrapped := expect.Must(transit.Wrap(ctx, scope, dataKey))(t); !strings.HasPrefix(wrapped, want) {
			t.Errorf("%s wraps as %s, want %s", scope, wrapped, want)
		}
	}
}

func TestUnfitVaultKeysAreRefused(t *testing.T) {
	t.Parallel()
	ctx, server := t.Context(), vaulttest.Start(t)
	vault := provision(t, server.Config())
	expect.Error(t, errOf(vault.Signer(ctx, "cdr-salt")), "not a plain ed25519 key")
	administer(t, server, "keys/loose", map[string]any{"type": "ed25519", "exportable": true})
	expect.Error(t, vault.GenerateSigner(ctx, "loose"), "can be exported")
	expect.Error(t, errOf(vault.Signer(ctx, "loose")), "can be exported")

	signer := expect.Must(vault.Signer(ctx, keys.RollupSigner))(t)
	administer(t, server, "keys/cdr-rollup-signer-v1/config", map[string]any{"deletion_allowed": true})
	expect.Must(server.Admin().Logical().Delete(server.Config().Mount + "/keys/cdr-rollup-signer-v1"))(t)
	expect.NoError(t, vault.GenerateSigner(ctx, keys.RollupSigner))
	expect.Error(t, errOf(signer.Sign(ctx, dataKey)), "another key now has that name")
}

func TestBadVaultSettings(t *testing.T) {
	t.Parallel()
	front := startFront(t)
	address, plain := front.config.Address, strings.Replace(front.config.Address, "https", "http", 1)
	for cfg, words := range map[keys.VaultConfig]string{
		{Token: "t"}:                                                       "must have the form",
		{Address: "host:8200", Token: "t"}:                                 "must have the form",
		{Address: address}:                                                 "either a Vault token or",
		{Address: address, Token: "t"}:                                     "certificate",
		{Address: plain, CACert: "ca"}:                                     "needs an https address",
		{Address: address, Token: "t", CACert: "ca"}:                       "not a certificate",
		{Address: address, Token: "t", KubernetesRole: "r"}:                "either a Vault token or",
		{Address: address, Token: "wrong", CACert: front.config.CACert}:    "403",
		{Address: strings.Replace(address, "//", "//u:p@", 1), Token: "t"}: "must have the form",
	} {
		expect.Error(t, errOf(keys.DialVault(t.Context(), cfg)), words)
	}
}

func TestTheEnvironmentIsIgnored(t *testing.T) {
	front := startFront(t)
	other := startFront(t)
	for name, value := range map[string]string{
		"VAULT_ADDR": other.config.Address, "VAULT_AGENT_ADDR": other.config.Address, "VAULT_TOKEN": "stray",
		"VAULT_NAMESPACE": "stray", "VAULT_HEADERS": `{"Stray":"1"}`, "VAULT_WRAP_TTL": "1m", "VAULT_SKIP_VERIFY": "true",
	} {
		t.Setenv(name, value)
	}
	cfg := front.config
	expect.Must(dial(t, cfg).Transit().HMAC(t.Context(), "tenant"))(t)
	if header := *front.header.Load(); header.Get("Stray") != "" || header.Get(api.NamespaceHeaderName) != cfg.Namespace {
		t.Errorf("Vault got the headers %v", header)
	}
	cfg.CACert = ""
	expect.Error(t, errOf(keys.DialVault(t.Context(), cfg)), "certificate")
}
