version: "2"

run:
  timeout: 15m
  build-tags: [corpus]

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errname
    - errorlint
    - exhaustive
    - gocritic
    - intrange
    - misspell
    - nilerr
    - nolintlint
    - predeclared
    - revive
    - unconvert
    - unparam
    - usestdlibvars
    - usetesting
    - wastedassign
  settings:
    # Imports point one way. Each rule names all that its packages may import of this project; tests may import anything.
    depguard:
      rules:
        base:
          files: ["**/internal/base/**", "!$test"]
          list-mode: lax
          deny:
            - {pkg: github.com/ghasi-sms/cdr-mediation, desc: "see the layout in docs/architecture.md"}
          allow:
            - github.com/ghasi-sms/cdr-mediation/internal/base/
            - github.com/ghasi-sms/cdr-mediation/shared/cdr
        input:
          files: ["**/internal/input/**", "!$test"]
          list-mode: lax
          deny:
            - {pkg: github.com/ghasi-sms/cdr-mediation, desc: "see the layout in docs/architecture.md"}
          allow:
            - github.com/ghasi-sms/cdr-mediation/internal/base/
            - github.com/ghasi-sms/cdr-mediation/internal/input/
            - github.com/ghasi-sms/cdr-mediation/shared/cdr
        evidence:
          files: ["**/internal/evidence/**", "!$test"]
          list-mode: lax
          deny:
            - {pkg: github.com/ghasi-sms/cdr-mediation, desc: "see the layout in docs/architecture.md"}
          allow:
            - github.com/ghasi-sms/cdr-mediation/internal/base/
            - github.com/ghasi-sms/cdr-mediation/internal/evidence/
            - github.com/ghasi-sms/cdr-mediation/shared/cdr
            - github.com/ghasi-sms/cdr-mediation/shared/chain
            - github.com/ghasi-sms/cdr-mediation/shared/tap
            - github.com/ghasi-sms/cdr-mediation/shared/keys
            - github.com/ghasi-sms/cdr-mediation/shared/objects
        ledger:
          files: ["**/internal/ledger/**", "!$test"]
          list-mode: lax
          deny:
            - {pkg: github.com/ghasi-sms/cdr-mediation, desc: "see the layout in docs/architecture.md"}
          allow:
            - github.com/ghasi-sms/cdr-mediation/internal/base/
            - github.com/ghasi-sms/cdr-mediation/internal/input/
            - github.com/ghasi-sms/cdr-mediation/internal/evidence/
            - github.com/ghasi-sms/cdr-mediation/internal/ledger/
            - github.com/ghasi-sms/cdr-mediation/shared/cdr
            - github.com/ghasi-sms/cdr-mediation/shared/chain
            - github.com/ghasi-sms/cdr-mediation/shared/tap
            - github.com/ghasi-sms/cdr-mediation/shared/keys
            - github.com/ghasi-sms/cdr-mediation/shared/store
            - github.com/ghasi-sms/cdr-mediation/shared/rating
        program:
          files: ["**/internal/program/**", "!$test"]
          list-mode: lax
          deny:
            - {pkg: github.com/ghasi-sms/cdr-mediation, desc: "see the layout in docs/architecture.md"}
          allow:
            - github.com/ghasi-sms/cdr-mediation/internal/base/
            - github.com/ghasi-sms/cdr-mediation/internal/input/
            - github.com/ghasi-sms/cdr-mediation/internal/evidence/
            - github.com/ghasi-sms/cdr-mediation/internal/ledger/
            - github.com/ghasi-sms/cdr-mediation/internal/program/
            - github.com/ghasi-sms/cdr-mediation/shared/
        local:
          files: ["**/internal/local/**", "!$test"]
          list-mode: lax
          deny:
            - {pkg: github.com/ghasi-sms/cdr-mediation, desc: "see the layout in docs/architecture.md"}
          allow:
            - github.com/ghasi-sms/cdr-mediation/internal/base/
            - github.com/ghasi-sms/cdr-mediation/internal/input/
            - github.com/ghasi-sms/cdr-mediation/internal/evidence/
            - github.com/ghasi-sms/cdr-mediation/internal/ledger/
            - github.com/ghasi-sms/cdr-mediation/internal/program/
            - github.com/ghasi-sms/cdr-mediation/internal/local/
            - github.com/ghasi-sms/cdr-mediation/shared/
        cdr:
          files: ["**/shared/cdr/**", "!$test"]
          list-mode: lax
          deny:
            - {pkg: github.com/ghasi-sms/cdr-mediation, desc: "see the layout in docs/architecture.md"}
          allow:
            - github.com/ghasi-sms/cdr-mediation/internal/base/usertext
        values:
          files: ["**/shared/chain/**", "**/shared/tap/**", "!$test"]
          list-mode: lax
          deny:
            - {pkg: github.com/ghasi-sms/cdr-mediation, desc: "see the layout in docs/architecture.md"}
          allow:
            - github.com/ghasi-sms/cdr-mediation/internal/base/usertext
            - github.com/ghasi-sms/cdr-mediation/internal/evidence/ber
            - github.com/ghasi-sms/cdr-mediation/shared/cdr
        adapters:
          files: ["**/shared/keys/**", "**/shared/objects/**", "**/shared/regulator/**", "**/shared/bus/**", "**/shared/config/**", "!$test"]
          list-mode: lax
          deny:
            - {pkg: github.com/ghasi-sms/cdr-mediation, desc: "see the layout in docs/architecture.md"}
          allow:
            - github.com/ghasi-sms/cdr-mediation/internal/base/
            - github.com/ghasi-sms/cdr-mediation/internal/input/
            - github.com/ghasi-sms/cdr-mediation/shared/cdr
            - github.com/ghasi-sms/cdr-mediation/shared/chain
            - github.com/ghasi-sms/cdr-mediation/shared/tap
        store:
          files: ["**/shared/store/**", "!$test"]
          list-mode: lax
          deny:
            - {pkg: github.com/ghasi-sms/cdr-mediation, desc: "see the layout in docs/architecture.md"}
          allow:
            - github.com/ghasi-sms/cdr-mediation/internal/base/
            - github.com/ghasi-sms/cdr-mediation/internal/evidence/
            - github.com/ghasi-sms/cdr-mediation/internal/ledger/
            - github.com/ghasi-sms/cdr-mediation/shared/cdr
            - github.com/ghasi-sms/cdr-mediation/shared/chain
            - github.com/ghasi-sms/cdr-mediation/shared/tap
            - github.com/ghasi-sms/cdr-mediation/shared/objects
            - github.com/ghasi-sms/cdr-mediation/migrations
        stages:
          files: ["**/shared/rating/**", "**/shared/intake/**", "**/shared/seal/**", "**/shared/export/**", "**/shared/deliver/**", "**/shared/verify/**", "**/shared/reconcile/**", "**/shared/adjust/**", "**/shared/invoice/**", "**/shared/receiver/**", "**/shared/anchor/**", "**/shared/archive/**", "**/shared/proof/**", "**/shared/audit/**", "!$test"]
          list-mode: lax
          deny:
            - {pkg: github.com/ghasi-sms/cdr-mediation, desc: "see the layout in docs/architecture.md"}
          allow:
            - github.com/ghasi-sms/cdr-mediation/internal/base/
            - github.com/ghasi-sms/cdr-mediation/internal/input/
            - github.com/ghasi-sms/cdr-mediation/internal/evidence/
            - github.com/ghasi-sms/cdr-mediation/internal/ledger/
            - github.com/ghasi-sms/cdr-mediation/shared/
        programs:
          files: ["**/cmd/cdrctl/**", "**/functions/**", "!$test"]
          list-mode: lax
          deny:
            - {pkg: github.com/ghasi-sms/cdr-mediation, desc: "see the layout in docs/architecture.md"}
          allow:
            - github.com/ghasi-sms/cdr-mediation/internal/base/
            - github.com/ghasi-sms/cdr-mediation/internal/input/
            - github.com/ghasi-sms/cdr-mediation/internal/evidence/
            - github.com/ghasi-sms/cdr-mediation/internal/ledger/
            - github.com/ghasi-sms/cdr-mediation/internal/program/
            - github.com/ghasi-sms/cdr-mediation/internal/local/
            - github.com/ghasi-sms/cdr-mediation/shared/
            - github.com/ghasi-sms/cdr-mediation/functions/internal/
    exhaustive:
      default-signifies-exhaustive: true
    govet:
      settings:
        # Must(f()) checks nothing until it is called with the test. This list replaces vet's own, which `go vet` still checks.
        unusedresult:
          funcs:
            - github.com/ghasi-sms/cdr-mediation/internal/testing/expect.Must
            - github.com/ghasi-sms/cdr-mediation/internal/testing/ledgertest.Must
            - github.com/ghasi-sms/cdr-mediation/e2e/internal/rig.Must
    revive:
      enable-default-rules: true
      rules:
        - name: dot-imports
          arguments:
            - allowedPackages:
                - github.com/ghasi-sms/cdr-mediation/e2e/internal/rig
                - github.com/ghasi-sms/cdr-mediation/internal/testing/ledgertest
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    rules:
      # shared/store deprecates the names that outside programs should not use, but our own stages
      # must call them. Only those notices have this phrase, so any other deprecated name is still reported.
      - linters: [staticcheck]
        text: "^SA1019: .* is deprecated: internal to the stages; use "

formatters:
  enable:
    - gofmt
    - goimports

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
