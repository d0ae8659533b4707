"""An order that is open at an upgrade keeps its due hour, its acknowledgement and its plan.

Each release made its fixture with tests/open_orders.py. Plans came with format 3.
"""

import gzip
import shutil
from contextlib import closing

import pytest

from cbm_adapters.storage.connection import connect
from cbm_adapters.storage.store import sqlite_store
from tests.formats import FIXTURES
from tests.open_orders import EQUIPMENT, FAILED, PLAN, REPLACED
from tests.walks import Shift

PHASES = {"untouched": "due", "begun": "in_progress", "waiting": "can_wait"}


@pytest.mark.parametrize("number", [2, 3, 4])
def test_open_orders_carry_over_and_can_be_worked_on(number, tmp_path):
    path = tmp_path / "cbm.db"
    path.write_bytes(gzip.decompress((FIXTURES / f"orders-{number}.db.gz").read_bytes()))
    with closing(connect(path)) as db:
        store = sqlite_store(db)
        stored = {array: store.decisions.recommendation(f"{array}-1") for array in REPLACED}
        for array, replaced in REPLACED.items():
            shift = Shift(EQUIPMENT, store, array)
            found, left = shift.standing(), sorted((PLAN if number > 2 else FAILED)[replaced:])
            if number == 2 and array == "begun":
                left.append([100])
            assert (found["id"], found["phase"]) == (f"{array}-1", PHASES[array])
            for name in ("due_hours", "escalations"):
                assert found[name] == stored[array][name]
            assert (found["acknowledged"], sorted(found["planned"])) == ("Петренко", left)

            rows = [{"position": position} for position in left]
            shift.undo(
                shift.do({"action": "replace", "recommendation": found["id"], "units": rows})
            )
            assert shift.standing() == found


def test_the_open_order_of_the_first_format_carries_over(tmp_path):
    with closing(connect(shutil.copyfile(FIXTURES / "format-1.db", tmp_path / "cbm.db"))) as db:
        store = sqlite_store(db)
        stored = store.decisions.recommendation("tx-2")
        shift = Shift((FIXTURES / "format-1.toml").read_text(), store)
        found = shift.standing()
        assert (found["id"], found["phase"]) == ("tx-2", "due")
        assert (found["escalations"], len(found["list"])) == (stored["escalations"], 9)
        shift.undo(shift.do({"action": "replace", "recommendation": "tx-2"}))
        assert shift.standing() == found
