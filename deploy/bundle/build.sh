#!/bin/sh
# Packs the daemon and all that it needs: build.sh PYTHON OUTPUT_FOLDER
# The wheels suit this machine's processor and this Python's minor version.
set -eu
python=$1
mkdir -p "$2"
output=$(cd "$2" && pwd)
root=$(cd "$(dirname "$0")/../.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
bundle=$work/cbm-bundle

# pip comes along, because Debian's Python cannot make it without a further package.
"$python" -m pip wheel --quiet --wheel-dir "$bundle/wheels" "$root" pip
cp -R "$root/README.md" "$root/docs" "$root/deploy" "$root/deploy/bundle/install.sh" "$bundle"
rm -rf "$bundle/deploy/compose" "$bundle/deploy/bundle"
"$python" -c 'import platform, sys; print("%d.%d" % sys.version_info[:2], platform.machine())' \
    > "$bundle/PLATFORM"
(cd "$bundle" && find . -type f -exec sha256sum {} + > ../SHA256SUMS && mv ../SHA256SUMS .)
tar -czf "$output/cbm-bundle.tar.gz" --owner=0 --group=0 -C "$work" cbm-bundle
echo "Wrote $output/cbm-bundle.tar.gz for Python $(cat "$bundle/PLATFORM")."
