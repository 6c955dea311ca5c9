VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo unknown)
PREFIX  ?= $(if $(filter 0,$(shell id -u)),/usr/local,$(HOME)/.local)

# The last release, which `make compat` holds the build to.
RELEASED := 46b3881

# With one set of flags, the programs, the tests and the linter share what is compiled.
export GOFLAGS := $(shell go env GOFLAGS 2>/dev/null) -trimpath

GO_BUILD := go build -ldflags '-X main.version=$(VERSION)'
LINTER   := .tools/golangci-lint-v2.15.0/golangci-lint
APIDIFF_VERSION := v0.0.0-20261211212107-2c960c75c82f
APIDIFF  := .tools/apidiff-$(APIDIFF_VERSION)/apidiff
DIST      = cdr-mediation-$(VERSION)-$(shell go env GOOS)-$(shell go env GOARCH)

# One package more than there are cores fills the time that tests wait for servers. `make lint` vets.
GO_TEST = go test -timeout 40m -vet=off -ldflags='-s -w' -p $(shell expr $$(getconf _NPROCESSORS_ONLN) + 1)
# The packages fill the cores, so a process needs only one. Test programs that are kept are not linked again.
PLAIN_TEST = GOMAXPROCS=1 $(GO_TEST) -parallel 3 -o .build/tests/
NO_RACE := e2e/(compat|deploy|limits|bench|soak)|shared/(archive|cdr|chain|config|tap)|internal/evidence/ber|internal/input/(smpp|table|xlsx)

.PHONY: help demo up test drills corpus soak race compat lint fuzz limits bench microbench build cdrctl servers install dist clean

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z]+:.*## / { printf "make %-10s %s\n", $$1, $$2 }' Makefile

demo: cdrctl ## Turn the example day into a ledger, signed TAP files and invoices in demo/
	@scripts/need-postgres.sh
	@scripts/demo.sh '$(or $(DATA),demo)'

up: build ## Run the functions on this machine, in live/, with the example's prices
	@scripts/need-postgres.sh
	bin/cdrctl up --data '$(or $(DATA),live)' --tariffs examples/tariffs.csv --accounts examples/accounts.csv

test: servers ## Run every test but the drills and the corpus, against real servers
	$(PLAIN_TEST) -short -skip '^TestDrill' $(TESTFLAGS) work

drills: servers ## Run the long tests: outages, kills, restores, old months, limits
	$(PLAIN_TEST) -run '^TestDrill' $(TESTFLAGS) work

corpus: ## Check other people's TAP files and vectors, in the folder that CDR_TEST_CORPUS names
	@test -d "$$CDR_TEST_CORPUS" || { echo "Set CDR_TEST_CORPUS to the folder of other people's test data; see docs/development.md." >&2; exit 1; }
	@scripts/need-postgres.sh
	CDR_TEST_CORPUS="$$(cd "$$CDR_TEST_CORPUS" && pwd)" $(GO_TEST) -tags corpus -run '^TestCorpus' $(TESTFLAGS) \
		$$(go list -tags corpus -f '{{.ImportPath}} {{.TestImports}} {{.XTestImports}}' work | awk '/\[.*\/corpustest/ { print $$1 }')

race: servers ## Run the tests of concurrent code, and the programs, under the race detector
	GORACE=atexit_sleep_ms=0 $(GO_TEST) -race $(TESTFLAGS) $$(go list work | grep -Ev '/($(NO_RACE))$$')

compat: $(APIDIFF) .build/release-$(RELEASED) ## Show that all that the last release offered still works, and that its data folder opens
	@scripts/need-postgres.sh
	go test -vet=off -count 1 -timeout 20m $(TESTFLAGS) ./e2e/compat -release '$(CURDIR)/.build/release-$(RELEASED)' -apidiff '$(CURDIR)/$(APIDIFF)'

servers:
	@for need in scripts/need-*.sh; do $$need || exit; done

soak: servers ## Cause 1,000 faults, kill cdrctl run over and over, and show that planted bugs are found
	go test -v -count 1 -timeout 2h ./e2e/soak -seed $(or $(SEED),0) -faults $(or $(FAULTS),1000) -kills 10 -plants

lint: $(LINTER) ## Type-check and lint all code
	go build work
	go vet -tags corpus work
	$(LINTER) run ./... ./functions/... ./e2e/...

fuzz: ## Run each fuzzer, or those that FUZZ matches, for FUZZTIME
	@scripts/fuzz.sh '$(or $(FUZZTIME),10s)' '$(FUZZ)'

limits: ## Try every limit on the built programs, under a cap on memory
	@scripts/need-postgres.sh
	go test -count 1 -timeout 60m -v $(TESTFLAGS) ./e2e/limits -heavy

bench: build ## Measure the programs beside their references, on a million receipts
	@scripts/need-postgres.sh
	go run ./e2e/bench $(BENCHFLAGS)

microbench: ## Measure the other stages and the API, each alone
	@scripts/need-postgres.sh
	go test -p 1 -run '^$$' -bench . ./shared/chain ./shared/tap
	go test -p 1 -run '^$$' -bench Correlated -benchtime 200000x ./shared/intake
	go test -p 1 -run '^$$' -bench Rerate -benchtime 200000x ./shared/adjust
	go test -p 1 -run '^$$' -bench Month -benchtime 200000x ./shared/archive
	go test -p 1 -run '^$$' -bench API -benchtime 300x ./e2e
	go test -p 1 -run '^$$' -bench Start -benchtime 10x ./e2e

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
	rm -rf bin dist .build .tools

$(LINTER):
	GOBIN='$(CURDIR)/$(@D)' GOWORK=off go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0

$(APIDIFF):
	GOBIN='$(CURDIR)/$(@D)' GOWORK=off go install golang.org/x/exp/cmd/apidiff@$(APIDIFF_VERSION)

.build/release-$(RELEASED):
	@scripts/unpack-commit.sh $(RELEASED) $@
