// Package vaulttest gives each test a real Vault with an empty Transit mount.
package vaulttest

import (
	"bufio"
	"context"
	"crypto/rand"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/hashicorp/vault/api"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
	"github.com/ghasi-sms/cdr-mediation/internal/testing/testserver"
	"github.com/ghasi-sms/cdr-mediation/shared/keys"
)

// Server is a Vault, and a Transit mount that only one test uses.
type Server struct {
	config keys.VaultConfig
	admin  *api.Client
}

// Start runs the server that scripts/need-vault.sh builds, until the test ends.
// With VAULT_ADDR and VAULT_TOKEN set it uses that Vault instead, along with
// VAULT_NAMESPACE and VAULT_CACERT, and removes the mount afterwards.
func Start(t testing.TB) *Server {
	t.Helper()
	cfg := fromEnvironment(t)
	if cfg.Address == "" || cfg.Token == "" {
		cfg = launch(t)
	}
	cfg.Mount = "cdr-test-" + strings.ToLower(rand.Text())

	settings := api.DefaultConfig()
	settings.Address, settings.AgentAddress = cfg.Address, ""
	admin, err := api.NewClient(settings)
	expect.NoError(t, err)
	admin.SetToken(cfg.Token)
	admin.SetNamespace(cfg.Namespace)
	expect.NoError(t, admin.Sys().MountWithContext(t.Context(), cfg.Mount, &api.MountInput{Type: "transit"}))
	t.Cleanup(func() {
		expect.NoError(t, admin.Sys().UnmountWithContext(context.WithoutCancel(t.Context()), cfg.Mount))
	})
	return &Server{cfg, admin}
}

// Config returns the way to the test's mount, with a token that may do anything.
func (s *Server) Config() keys.VaultConfig { return s.config }

// Admin returns a client with the same token, for what an operator would do by hand.
func (s *Server) Admin() *api.Client { return s.admin }

func fromEnvironment(t testing.TB) keys.VaultConfig {
	t.Helper()
	cfg := keys.VaultConfig{
		Address:   os.Getenv(api.EnvVaultAddress),
		Token:     os.Getenv(api.EnvVaultToken),
		Namespace: os.Getenv(api.EnvVaultNamespace),
	}
	if path := os.Getenv(api.EnvVaultCACert); path != "" {
		text, err := os.ReadFile(path)
		expect.NoError(t, err)
		cfg.CACert = string(text)
	}
	return cfg
}

// launch runs a Vault of our own. It prints its address and token, and ends when its input is closed.
func launch(t testing.TB) keys.VaultConfig {
	t.Helper()
	server := exec.Command(testserver.Tool(t, "transit-server"))
	server.Stderr = t.Output()
	lifeline, err := server.StdinPipe()
	expect.NoError(t, err)
	output, err := server.StdoutPipe()
	expect.NoError(t, err)
	expect.NoError(t, server.Start())
	t.Cleanup(func() {
		expect.NoError(t, lifeline.Close())
		expect.NoError(t, server.Wait())
	})
	var cfg keys.VaultConfig
	_, err = fmt.Fscanln(bufio.NewReader(output), &cfg.Address, &cfg.Token)
	expect.NoError(t, err)
	return cfg
}
