// Transit-server runs Vault's own core, HTTP API and Transit engine for tests:
// in memory, unsealed, on a free loopback port. It prints its address and root
// token on one line, and ends when its standard input does.
package main

import (
	"context"
	"fmt"
	"io"
	"log"
	"net/http/httptest"
	"os"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/vault/builtin/logical/transit"
	"github.com/hashicorp/vault/helper/namespace"
	vaulthttp "github.com/hashicorp/vault/http"
	"github.com/hashicorp/vault/logical"
	"github.com/hashicorp/vault/physical/inmem"
	"github.com/hashicorp/vault/vault"
)

func main() {
	core, rootToken, err := unsealedCore()
	if err != nil {
		log.Fatalf("start Vault: %v", err)
	}
	server := httptest.NewServer(vaulthttp.Handler(&vault.HandlerProperties{
		Core:               core,
		MaxRequestSize:     vaulthttp.DefaultMaxRequestSize,
		MaxRequestDuration: vault.DefaultMaxRequestDuration,
	}))
	fmt.Println(server.URL, rootToken)
	// A parent that dies closes the pipe, so no server is left behind.
	if _, err := io.Copy(io.Discard, os.Stdin); err != nil {
		log.Fatal(err)
	}
}

func unsealedCore() (core *vault.Core, rootToken string, err error) {
	logger := hclog.New(&hclog.LoggerOptions{Level: hclog.Error})
	storage, err := inmem.NewInmem(nil, logger)
	if err != nil {
		return nil, "", err
	}
	core, err = vault.NewCore(&vault.CoreConfig{
		Physical:        storage,
		Logger:          logger,
		DisableMlock:    true,
		LogicalBackends: map[string]logical.Factory{"transit": transit.Factory},
	})
	if err != nil {
		return nil, "", err
	}
	oneShare := &vault.SealConfig{SecretShares: 1, SecretThreshold: 1}
	secrets, err := core.Initialize(namespace.RootContext(context.Background()), &vault.InitParams{BarrierConfig: oneShare})
	if err != nil {
		return nil, "", err
	}
	_, err = core.Unseal(secrets.SecretShares[0])
	return core, secrets.RootToken, err
}
