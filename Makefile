VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo unknown)
PREFIX  ?= $(if $(filter 0,$(shell id -u)),/usr/local,$(HOME)/.local)

GO_BUILD := go build -trimpath -ldflags '-X main.version=$(VERSION)'
LINTER   := .tools/golangci-lint-v2.15.0/golangci-lint
DIST      = cdr-mediation-$(VERSION)-$(shell go env GOOS)-$(shell go env GOARCH)

.PHONY: help demo up test lint bench build cdrctl install dist clean

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z]+:.*## / { printf "make %-8s %s\n", $$1, $$2 }' Makefile

demo: cdrctl ## Turn the example day into a ledger, signed TAP files and invoices in demo/
	@scripts/need-postgres.sh
	@scripts/demo.sh '$(or $(DATA),demo)'

up: build ## Run the functions on this machine, in live/, with the example's prices
	@scripts/need-postgres.sh
	bin/cdrctl up --data '$(or $(DATA),live)' --tariffs examples/tariffs.csv --accounts examples/accounts.csv

test: ## Run every test, against real servers
	@for need in scripts/need-*.sh; do $$need || exit; done
	go test -timeout 30m $(TESTFLAGS) work

lint: $(LINTER) ## Type-check and lint all code
	go build work
	go vet work
	$(LINTER) run ./... ./functions/... ./e2e/...

bench: ## Run the benchmarks
	@scripts/need-postgres.sh
	go test -p 1 -run '^$$' -bench . ./shared/chain ./shared/tap
	go test -p 1 -run '^$$' -bench 'Append|Export' -benchtime 200000x ./shared/intake ./shared/export
	go test -p 1 -run '^$$' -bench Rerate -benchtime 200000x ./shared/adjust
	go test -p 1 -run '^$$' -bench Month -benchtime 200000x ./shared/archive
	go test -p 1 -run '^$$' -bench API -benchtime 300x ./e2e
	go test -p 1 -run '^$$' -bench Start -benchtime 10x ./e2e
	go test -p 1 -run '^$$' -bench NATS -benchtime 200000x ./e2e

build: cdrctl ## Build the programs into bin/
	$(GO_BUILD) -o bin/ ./functions/...

cdrctl:
	$(GO_BUILD) -o bin/ ./cmd/cdrctl

install: build ## Copy the programs to PREFIX/bin
	mkdir -p '$(DESTDIR)$(PREFIX)/bin'
	install -m 755 bin/* '$(DESTDIR)$(PREFIX)/bin'

dist: build ## Pack the programs, docs and examples into dist/
	rm -rf dist/$(DIST)
	mkdir -p dist/$(DIST)
	cp -R bin docs examples README.md LICENSE dist/$(DIST)
	scripts/licences.sh dist/$(DIST)/licences
	tar -czf dist/$(DIST).tar.gz -C dist $(DIST)
	rm -rf dist/$(DIST)

clean: ## Remove what was built; data folders stay
	rm -rf bin dist .tools

$(LINTER):
	GOBIN='$(CURDIR)/$(@D)' GOWORK=off go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0
