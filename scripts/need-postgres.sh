#!/bin/sh
# Makes sure that a PostgreSQL server's programs are installed.
# The search is that of internal/local/postgres/binaries.go.
set -eu
. "${0%/*}/install.sh"

oldest=14

usable() {
	[ -x "$1/initdb" ] && version=$("$1/postgres" --version 2>/dev/null) || return 1
	version=${version#*"(PostgreSQL) "}
	[ "${version%%[!0-9]*}" -ge "$oldest" ] 2>/dev/null
}

installed() (
	IFS=:
	for dir in $PATH \
		/usr/lib/postgresql/*/bin \
		/usr/pgsql-*/bin \
		/opt/homebrew/opt/postgresql*/bin \
		/usr/local/opt/postgresql*/bin \
		/home/linuxbrew/.linuxbrew/opt/postgresql*/bin \
		/usr/local/pgsql/bin; do
		case $dir in /*) usable "$dir" && return 0 ;; esac
	done
	return 1
)

install_with_apt() (
	# One broken source fails the update, though the others may be enough.
	apt_get update || true
	apt_get install -y --no-install-recommends postgresql-common || exit

	# The package would also make and start a system cluster on port 5432.
	settings=/etc/postgresql-common/createcluster.d
	as_root mkdir -p "$settings" || exit
	trap 'as_root rm -f "$settings/cdr-mediation.conf"' EXIT
	trap 'exit 1' HUP INT TERM
	as_root tee "$settings/cdr-mediation.conf" >/dev/null <<-END
		create_main_cluster = false
	END
	apt_get install -y --no-install-recommends postgresql
)

if [ -n "${CDR_POSTGRES_BIN:-}" ]; then
	usable "$CDR_POSTGRES_BIN" && exit 0
	fail "CDR_POSTGRES_BIN is $CDR_POSTGRES_BIN, which lacks postgres and initdb of PostgreSQL $oldest or later; correct or unset it."
fi
installed && exit 0

# A failed installation ends in the advice below.
if has_apt; then
	echo "Installing PostgreSQL with apt-get." >&2
	install_with_apt >&2 || true
elif has brew; then
	echo "Installing PostgreSQL with Homebrew." >&2
	brew install postgresql@17 >&2 || true
fi

installed || fail "The server of PostgreSQL $oldest or later is needed. Install it:" \
	"  Debian, Ubuntu   apt-get install postgresql" \
	"  Fedora, RHEL     dnf install postgresql-server" \
	"  macOS            brew install postgresql@17" \
	"or set CDR_POSTGRES_BIN to the folder that holds postgres and initdb."
