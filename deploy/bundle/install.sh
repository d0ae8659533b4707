#!/bin/sh
# Installs or upgrades the daemon with no network.
#   install.sh           as root: into /opt/cbm, with its user, configuration and systemd service
#   install.sh FOLDER    only the program, into that folder
set -eu
prefix=$(realpath -m "${1:-/opt/cbm}")
python=${PYTHON:-python3}
cd "$(dirname "$0")"

fail() { echo "Error: $*" >&2; exit 1; }

[ $# -gt 0 ] || [ "$(id -u)" -eq 0 ] || fail "run this as root, or name a folder to install into"
sha256sum --quiet --check SHA256SUMS || fail "the bundle is damaged; copy it again"
here=$("$python" -c 'import platform, sys; print("%d.%d" % sys.version_info[:2], platform.machine())')
[ "$here" = "$(cat PLATFORM)" ] ||
    fail "the bundle is for Python $(cat PLATFORM), but $python is $here; set PYTHON to another"

umask 022
"$python" -m venv --without-pip "$prefix/venv"
pip=$(echo wheels/pip-*.whl)/pip
"$prefix/venv/bin/python" "$pip" --isolated install --quiet --no-index --force-reinstall \
    --disable-pip-version-check wheels/*.whl
[ "$prefix" = "$PWD" ] || cp -R README.md docs deploy "$prefix"
echo "Installed $("$prefix/venv/bin/cbm" --version) as $prefix/venv/bin/cbm."
[ $# -eq 0 ] || exit 0

id cbm >/dev/null 2>&1 || useradd --system --user-group --home-dir /var/lib/cbm --shell /bin/false cbm
install -d -m 750 -o cbm -g cbm /var/lib/cbm
install -d -m 2750 -g cbm /etc/cbm
if [ ! -e /etc/cbm/cbm.toml ]; then
    "$prefix/venv/bin/cbm" init /etc/cbm/cbm.toml >/dev/null
    sed -i 's|^database = .*|database = "/var/lib/cbm/cbm.db"|' /etc/cbm/cbm.toml
fi
ln -sf "$prefix/venv/bin/cbm" /usr/local/bin/cbm
install -m 644 deploy/systemd/cbm.service /etc/systemd/system/
if [ -d /run/systemd/system ]; then
    systemctl daemon-reload
    systemctl try-restart cbm
fi
echo "On a first install, describe the array in /etc/cbm/cbm.toml, then: systemctl enable --now cbm"
