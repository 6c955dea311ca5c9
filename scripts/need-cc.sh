#!/bin/sh
# Makes sure that there is a C compiler, which PKCS#11 needs.
set -eu
. "${0%/*}/install.sh"

installed() { has "$(go env CC)"; }
installed || install_package build-essential gcc
installed || fail "A C compiler is needed. Install gcc or clang."
