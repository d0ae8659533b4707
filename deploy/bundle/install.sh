#!/bin/sh
# Installs or upgrades the daemon with no network.
#   install.sh           as root: into /opt/cbm, with its user, configuration and systemd service
#   install.sh FOLDER    only the program, into that folder
# PYTHON names the interpreter. DESTDIR, as for make, goes before each path of the system.
set -eu
root=${DESTDIR:-}
prefix=$(realpath -m "${1:-$root/opt/cbm}")
venv=$prefix/venv
previous=$prefix/venv.previous

fail() { echo "Error: $*" >&2; exit 1; }

[ $# -gt 0 ] || [ "$(id -u)" -eq 0 ] || fail "run this as root, or name a folder to install into"
# Its real path, since the one that was named may lie in the environment that is replaced below.
python=$("${PYTHON:-python3}" -c 'import os, sys; print(os.path.realpath(sys.executable))')
cd "$(dirname "$0")"
sha256sum --quiet --check SHA256SUMS || fail "the bundle is damaged; copy it again"
here=$("$python" -c 'import platform, sys; print("%d.%d" % sys.version_info[:2], platform.machine())')
[ "$here" = "$(cat PLATFORM)" ] ||
    fail "the bundle is for Python $(cat PLATFORM), but $python is $here; set PYTHON to another"
"$python" -c 'import sqlite3, sys; sys.exit(sqlite3.sqlite_version_info < (3, 33))' ||
    fail "$python must have SQLite 3.33 or later"

# A new environment each time, as an old one keeps its interpreter. An environment cannot be made
# elsewhere and moved, so it is the old one that moves, and comes back if this fails.
umask 022
put_back() {
    rm -rf "$venv"
    [ ! -d "$previous" ] || mv "$previous" "$venv"
}
[ ! -d "$previous" ] || put_back # the power failed during the last attempt
[ ! -d "$venv" ] || mv "$venv" "$previous"
trap put_back EXIT
trap 'exit 1' HUP INT TERM
"$python" -m venv --without-pip "$venv"
pip=$(echo wheels/pip-*.whl)/pip
"$venv/bin/python" "$pip" --isolated install --quiet --no-index --no-deps \
    --disable-pip-version-check wheels/*.whl
version=$("$venv/bin/cbm" --version)
trap - EXIT
if [ -d "$previous" ]; then
    rm -rf "$previous.old"
    mv "$previous" "$previous.old" # so that a half-removed one is never put back
    rm -rf "$previous.old"
fi
[ "$prefix" = "$PWD" ] || cp -R README.md docs deploy "$prefix"
echo "Installed $version as $venv/bin/cbm."
[ $# -eq 0 ] || exit 0

id cbm >/dev/null 2>&1 || useradd --system --user-group --home-dir /var/lib/cbm --shell /bin/false cbm
install -d -m 750 -o cbm -g cbm "$root/var/lib/cbm"
install -d -m 2750 -g cbm "$root/etc/cbm"
config=$root/etc/cbm/cbm.toml
if [ ! -e "$config" ]; then
    "$venv/bin/cbm" init "$config" >/dev/null
    sed -i 's|^database = .*|database = "/var/lib/cbm/cbm.db"|' "$config"
fi
mkdir -p "$root/usr/local/bin" "$root/etc/systemd/system"
ln -sf "$venv/bin/cbm" "$root/usr/local/bin/cbm"
install -m 644 deploy/systemd/cbm.service "$root/etc/systemd/system/"
if [ -d "$root/run/systemd/system" ]; then
    systemctl daemon-reload
    systemctl try-restart cbm
fi
echo "On a first install, describe the array in /etc/cbm/cbm.toml, then: systemctl enable --now cbm"
