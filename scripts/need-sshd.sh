#!/bin/sh
# Makes sure that OpenSSH's server, which tests run, is installed.
set -eu
. "${0%/*}/install.sh"

installed() { has sshd || [ -x /usr/sbin/sshd ]; }
installed && exit 0

# The package would also open this machine's port 22. Its service stays off while this file exists.
if has_apt; then
	as_root mkdir -p /etc/ssh
	as_root touch /etc/ssh/sshd_not_to_be_run
	echo "The system's SSH service will stay off; remove /etc/ssh/sshd_not_to_be_run to allow it." >&2
fi
install_package openssh-server openssh
installed || fail "OpenSSH's server is needed. Install the package openssh-server."
