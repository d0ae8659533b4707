"""Makes a database with three open orders: python tests/open_orders.py FILE.db.gz

Run it with the code of a release on PYTHONPATH, to make that release's fixture. Each array has the
seven failures of example 7.1, an acknowledgement and a saved plan. They differ in the work done.
"""

import gzip
import json
import sqlite3
import sys
import tempfile
from contextlib import closing, suppress
from pathlib import Path

from cbm_adapters.storage.connection import connect
from cbm_adapters.storage.store import sqlite_store
from cbm_daemon.errors import CbmError
from cbm_daemon.post.staff import act, check, parse_request
from tests.support import EXAMPLE_EVENTS, event, new_post, send

REPLACED = {"untouched": 0, "begun": 1, "waiting": 3}
"""By array, how many units of the plan have been recorded."""
FAILED = [found["position"] for found in EXAMPLE_EVENTS[:7]]
PLAN = FAILED[:4]
EQUIPMENT = "[parts.module]\nmttf_hours = 50000\n" + "".join(
    f"[arrays.{name}]\nstrategies = [3]\nlead_hours = 168\n"
    'levels = [{ name = "module", count = 100, tolerate = 7, parts = { module = 1 } }]\n'
    for name in REPLACED
)


def tell_history(post):
    def do(array, action, positions=None):
        fields = {"action": action, "recommendation": f"{array}-1", "by": "Петренко"}
        fields["units"] = positions and [{"position": position} for position in positions]
        act(post.store, post.equipment, check(post, parse_request(fields)), post.clock())
        post.catch_up()

    for array, replaced in REPLACED.items():
        for found in EXAMPLE_EVENTS[:7]:
            send(post, found | {"array": array})
        if array == "begun":  # With this failure, one replacement is not enough.
            send(post, event("failure", 3400, 100, array=array))
        do(array, "acknowledge")
        with suppress(CbmError):  # The release of format 2 had no plans.
            do(array, "plan", PLAN)
        send(post, event("heartbeat", 3700, array=array))
        if replaced:
            do(array, "replace", PLAN[:replaced])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "cbm.db")
        with closing(connect(path)) as db:
            post = new_post(EQUIPMENT, sqlite_store(db))
            tell_history(post)
        with closing(sqlite3.connect(path)) as raw:
            raw.execute("vacuum")
        Path(sys.argv[1]).write_bytes(gzip.compress(path.read_bytes(), mtime=0))
    for order in post.status.recommendations.values():
        print(json.dumps([order[name] for name in ("id", "state", "reason_code", "due_hours")]))
