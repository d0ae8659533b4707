#!/bin/sh
# Installs a bundle with no index, outside the checkout, and runs it: check_bundle.sh ARCHIVE
set -eu
work=$(mktemp -d)
demo=
trap '[ -z "$demo" ] || { kill "$demo"; wait "$demo"; }; rm -rf "$work"' EXIT
tar -xzf "$1" -C "$work"
cd "$work"
sh cbm-bundle/install.sh installed
cbm=installed/venv/bin/cbm
example=installed/deploy/examples/example-7.1
"$cbm" replay -c "$example.toml" "$example.jsonl" --each | grep "3397.*replace 7"
"$cbm" plan interval -c "$example.toml" --plot interval.png >/dev/null
test -s installed/docs/shift-guide.uk.md
test -s installed/docs/shift-guide/overview.png

"$cbm" demo --language uk > demo.log 2>&1 &
demo=$!
tries=0
until grep "Work order tx-1" demo.log; do
    tries=$((tries + 1))
    [ "$tries" -lt 120 ] || { cat demo.log; exit 1; }
    sleep 1
done

echo damage >> cbm-bundle/PLATFORM
sh cbm-bundle/install.sh other 2>&1 | grep "the bundle is damaged"
