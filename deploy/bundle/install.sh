#!/bin/sh
# Installs or upgrades the daemon with no network.
#   install.sh           as root: into /opt/cbm, with its user, configuration and systemd service
#   install.sh --back    as root: returns to the program that the last upgrade replaced
#   install.sh FOLDER    only the program, into that folder
# PYTHON names the interpreter. DESTDIR is put before every system path, as in `make install`.
# This script checks the bundle and installs it into a new environment. switch.py puts that in use.
set -eu
root=${DESTDIR:-}
back=
[ "${1:-}" != --back ] || { back=yes; shift; }
prefix=$(realpath -m "${1:-$root/opt/cbm}")
config=$root/etc/cbm/cbm.toml
unit=$root/etc/systemd/system/cbm.service

fail() { echo "Error: $*" >&2; exit 1; }

[ $# -gt 0 ] || [ "$(id -u)" -eq 0 ] || fail "run this as root, or name a folder to install into"
# Find the interpreter's real path, because PYTHON may name a link in an environment that is replaced.
python=$("${PYTHON:-python3}" -c 'import os, sys; print(os.path.realpath(sys.executable))')
cd "$(dirname "$0")"
sha256sum --quiet --check SHA256SUMS || fail "the bundle is damaged; copy it again"
[ -z "$back" ] || exec "$python" switch.py "$prefix" --back
case $#:${python#"$root"} in
    0:/home/* | 0:/root/* | 0:/run/user/* | 0:/tmp/* | 0:/var/tmp/*)
        hidden="the service cannot see $python, as its unit hides home and temporary folders"
        hidden="$hidden (ProtectHome, PrivateTmp). Name a Python under /usr or /opt with PYTHON="
        case $python in
            "$root"/*) fail "$hidden" ;;
            *) echo "Warning: $hidden" >&2 ;; # it lies outside the system that DESTDIR stages
        esac
esac
here=$("$python" -c 'import platform, sys; print("%d.%d" % sys.version_info[:2], platform.machine())')
[ "$here" = "$(cat PLATFORM)" ] ||
    fail "the bundle is for Python $(cat PLATFORM), but $python is $here; set PYTHON to another"
"$python" -c 'import sqlite3, sys; sys.exit(sqlite3.sqlite_version_info < (3, 33))' ||
    fail "$python must have SQLite 3.33 or later"

# A virtual environment cannot be moved, and is tied to its interpreter. So each release gets a new
# one beside the one that is running, and the link `venv` points to the one in use.
umask 022
mkdir -p "$prefix"
new=$(mktemp -d "$prefix/venv-XXXXXX")
chmod 755 "$new"
trap '[ "$(realpath "$prefix/venv")" = "$new" ] || rm -rf "$new"' EXIT
trap 'exit 1' HUP INT TERM
"$python" -m venv --without-pip "$new"
pip=$(echo wheels/pip-*.whl)/pip
"$new/bin/python" "$pip" --isolated install --quiet --no-index --no-deps \
    --disable-pip-version-check wheels/*.whl
version=$("$new/bin/cbm" --version)

if [ $# -gt 0 ]; then
    "$python" switch.py "$prefix" --new "$new"
else
    id cbm >/dev/null 2>&1 ||
        useradd --system --user-group --home-dir /var/lib/cbm --shell /bin/false cbm
    install -d -m 750 -o cbm -g cbm "$root/var/lib/cbm"
    install -d -m 2750 -g cbm "$root/etc/cbm"
    mkdir -p "$root/usr/local/bin" "$(dirname "$unit")"
    if [ ! -e "$config" ]; then
        "$new/bin/cbm" init "$config" >/dev/null
        sed -i "s|^database = .*|database = \"$root/var/lib/cbm/cbm.db\"|" "$config"
        echo "Describe the array in /etc/cbm/cbm.toml, then: systemctl enable --now cbm"
    fi
    systemd=
    [ ! -d "$root/run/systemd/system" ] || systemd=--systemd
    "$python" switch.py "$prefix" --new "$new" --config "$config" --unit "$unit" $systemd
    ln -sf "$prefix/venv/bin/cbm" "$root/usr/local/bin/cbm"
fi
[ "$prefix" = "$PWD" ] || cp -R README.md docs deploy "$prefix"
echo "Installed $version as $prefix/venv/bin/cbm."
