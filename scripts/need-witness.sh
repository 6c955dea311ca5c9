#!/bin/sh
# Builds .tools/bin/omniwitness, the witness that tests run, unless it is there.
set -eu

tools=$(cd "$(dirname "$0")/.." && pwd)/.tools/bin
[ -x "$tools/omniwitness" ] && exit 0
echo "Building omniwitness for the tests; the first time takes a few minutes." >&2
GOBIN=$tools GOWORK=off go install github.com/transparency-dev/witness/cmd/omniwitness@v0.0.0-20261210140624-beb422d5c80e
