#!/bin/sh
# Builds .tools/bin/transit-server, the Vault that tests run, unless it is up to date.
set -eu

root=$(cd "$(dirname "$0")/.." && pwd)
server=$root/.tools/bin/transit-server
cd "$root/e2e/transit-server"

if [ -x "$server" ] && [ -z "$(find . -type f -newer "$server")" ]; then
	exit 0
fi
echo "Building Vault's core for the tests; the first time takes a few minutes." >&2
# Renamed into place, so that a running test never sees half a program.
GOWORK=off go build -buildvcs=false -o "$server.$$" .
mv -f "$server.$$" "$server"
