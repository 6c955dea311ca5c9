#!/bin/sh
# Makes sure that OpenSSL, which tests run as a time-stamping authority, is installed.
set -eu
. "${0%/*}/install.sh"

# macOS ships LibreSSL under the same name.
installed() { openssl version 2>/dev/null | grep -q '^OpenSSL'; }
installed && exit 0

install_package openssl openssl
installed || fail "OpenSSL is needed. Install the package openssl, and put it first on PATH."
