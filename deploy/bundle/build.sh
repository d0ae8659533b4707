#!/bin/sh
# Builds cbm-bundle.tar.gz, with which a post installs the daemon without a network (see install.sh).
#   build.sh PYTHON OUTPUT_FOLDER
# The wheels suit this machine's processor and this Python's minor version.
set -eu
python=$1
mkdir -p "$2"
output=$(cd "$2" && pwd)
root=$(cd "$(dirname "$0")/../.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
bundle=$work/cbm-bundle

"$python" - "$root/pyproject.toml" > "$work/all" <<'END'
import sys, tomllib
with open(sys.argv[1], "rb") as file:
    print(*tomllib.load(file)["project"]["dependencies"], sep="\n")
END
grep -v '^iotcore' "$work/all" > "$work/needed"
grep '^iotcore' "$work/all" > "$work/optional"

wheels() { "$python" -m pip wheel --quiet --wheel-dir "$bundle/wheels" "$@"; }
wheels --no-deps "$root"
# pip is packed too, because Debian's Python cannot put it into an environment without python3-venv.
wheels --requirement "$work/needed" pip
wheels --only-binary :all: --requirement "$work/optional" ||
    echo "iotcore has no wheel for this system, so the bundle has no embedded broker."
cp -R "$root/README.md" "$root/docs" "$root/deploy" "$bundle"
(cd "$root/deploy/bundle" && cp install.sh switch.py database_back.py replacing.py carry_over.sql "$bundle")
rm -rf "$bundle/deploy/compose" "$bundle/deploy/bundle"
"$python" -c 'import platform, sys; print("%d.%d" % sys.version_info[:2], platform.machine())' \
    > "$bundle/PLATFORM"
(cd "$bundle" && find . -type f -exec sha256sum {} + > ../SHA256SUMS && mv ../SHA256SUMS .)
tar -czf "$output/cbm-bundle.tar.gz" --owner=0 --group=0 -C "$work" cbm-bundle
echo "Wrote $output/cbm-bundle.tar.gz for Python $(cat "$bundle/PLATFORM")."
