#!/bin/sh
# Makes sure that promtool, which tests the alert rules, is on the PATH or in .tools/bin.
set -eu
. "${0%/*}/install.sh"

tools=$(cd "${0%/*}/.." && pwd)/.tools/bin
installed() { has promtool || [ -x "$tools/promtool" ]; }
installed && exit 0

# Debian's package would also start a Prometheus server, so only the one program is taken from it.
unpack() (
	mkdir -p "$tools" && work=$(mktemp -d) && cd "$work" || exit
	trap 'rm -rf "$work"' EXIT
	! has_apt || apt_get update || true
	apt-get -q download promtool 2>/dev/null || apt-get -q download prometheus || exit
	dpkg-deb -x ./*.deb . && mv usr/bin/promtool "$tools"
)
if has apt-get; then unpack >&2 || true; else install_package prometheus prometheus; fi
installed || fail "promtool is needed. Install Prometheus, which includes it."
