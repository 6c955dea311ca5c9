#!/bin/sh
# Makes sure that the SMS gateway Kannel, which a drill runs, is installed.
set -eu
. "${0%/*}/install.sh"

installed() { has bearerbox || [ -x /usr/sbin/bearerbox ]; }
installed && exit 0

# The package would also start a gateway that listens on every address, now and at
# each boot. Its service reads this file first, and dpkg keeps a file that is there.
install_with_apt() {
	as_root tee /etc/default/kannel >/dev/null <<-END || return
		# CDR Mediation's tests run a Kannel of their own. Remove the next line to allow the service.
		exit 0
	END
	echo "The system's Kannel service will stay off; edit /etc/default/kannel to allow it."
	apt_get update || true # one broken source fails it, though the others may be enough
	apt_get install -y --no-install-recommends -o Dpkg::Options::=--force-confold kannel
}

# A failed installation ends in the advice below.
if has_apt; then
	install_with_apt >&2 || true
fi
installed || fail "Kannel 1.4.5 or later is needed, with bearerbox and smsbox on the PATH. On Debian or Ubuntu, install the package kannel."
