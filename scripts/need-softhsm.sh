#!/bin/sh
# Makes sure that SoftHSM, the HSM that tests run, is installed.
# The search is that of internal/hsmtest/hsmtest.go.
set -eu

has() { command -v "$1" >/dev/null 2>&1; }

installed() {
	has softhsm2-util || return 1
	for dir in /usr/lib /usr/lib64 /usr/local/lib /opt/homebrew/lib /home/linuxbrew/.linuxbrew/lib; do
		[ -e "$dir/softhsm/libsofthsm2.so" ] && return 0
	done
	return 1
}

apt_get() {
	set -- env DEBIAN_FRONTEND=noninteractive apt-get -q "$@"
	if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

installed && exit 0

# A failed installation ends in the advice below.
if has apt-get && { [ "$(id -u)" = 0 ] || has sudo; }; then
	echo "Installing SoftHSM with apt-get." >&2
	apt_get update >&2 || true
	apt_get install -y --no-install-recommends softhsm2 >&2 || true
elif has brew; then
	echo "Installing SoftHSM with Homebrew." >&2
	brew install softhsm >&2 || true
fi

installed && exit 0
cat >&2 <<END
SoftHSM 2.6 or later is needed. Install it:
  Debian, Ubuntu   apt-get install softhsm2
  Fedora, RHEL     dnf install softhsm
  macOS            brew install softhsm
END
exit 1
