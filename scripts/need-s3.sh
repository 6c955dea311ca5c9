#!/bin/sh
# Builds .tools/bin/versitygw, the S3 server that tests run, unless it is there.
set -eu

tools=$(cd "$(dirname "$0")/.." && pwd)/.tools/bin
[ -x "$tools/versitygw" ] && exit 0
echo "Building versitygw for the tests; the first time takes a few minutes." >&2
GOBIN=$tools GOWORK=off go install github.com/versity/versitygw/cmd/versitygw@v1.8.0
