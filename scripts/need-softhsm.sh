#!/bin/sh
# Makes sure that SoftHSM, the HSM that tests run, is installed.
# The search is that of internal/testing/hsmtest/hsmtest.go.
set -eu
. "${0%/*}/install.sh"

installed() {
	has softhsm2-util || return 1
	for dir in /usr/lib /usr/lib64 /usr/local/lib /opt/homebrew/lib /home/linuxbrew/.linuxbrew/lib; do
		[ -e "$dir/softhsm/libsofthsm2.so" ] && return 0
	done
	return 1
}

installed || install_package softhsm2 softhsm
installed || fail "SoftHSM 2.6 or later is needed. Install the package softhsm2 or softhsm."
