# Sourced by the need-*.sh scripts.

has() { command -v "$1" >/dev/null 2>&1; }

fail() {
	printf '%s\n' "$@" >&2
	exit 1
}

has_apt() { has apt-get && { [ "$(id -u)" = 0 ] || has sudo; }; }

as_root() {
	if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

apt_get() { as_root env DEBIAN_FRONTEND=noninteractive apt-get -q "$@"; }

# install_package APT BREW installs a package by either name. It never fails:
# the caller looks again, and says what to install by hand.
install_package() {
	if has_apt; then
		echo "Installing $1 with apt-get."
		apt_get update || true # one broken source fails it, though the others may be enough
		apt_get install -y --no-install-recommends "$1" || true
	elif has brew; then
		echo "Installing $2 with Homebrew."
		brew install "$2" || true
	fi >&2
}
