"""Staff record swaps and lots, see what will follow, undo them, and carry them in files."""

import pytest

from tests.desk import Desk
from tests.support import EXAMPLE_EVENTS, event, modules, run_cbm, subarrays


@pytest.fixture
def desk(tmp_path):
    """The module DEAD has failed at 45, and the shelf is empty."""
    desk = Desk(tmp_path, modules())
    desk.do("replace", "-u", "45=DEAD", "-u", "1=GOOD", "--lot", "L1", "--hours", 0)
    desk.do("stock", "module", 0)
    desk.bskk(event("failure", 500, 45))
    return desk


def place(desk, serial):
    return desk.lines("serial", serial)[-1]["position"]


def told(foreseen):
    return [sentence["code"] for sentence in foreseen["sentences"]]


def test_a_swap_is_shown_first_and_can_be_undone(desk):
    assert "will_swap" in told(desk.do("swap", 45, 1, "--dry-run"))
    assert place(desk, "DEAD") == [45]
    done = desk.do("swap", 45, 1, "--by", "Olena")
    assert (place(desk, "DEAD"), desk.modules["failures"], desk.modules["failed"]) == ([1], 1, 1)
    [action] = desk.lines("history", "actions", "--serial", "GOOD", "--person", "Olena")
    assert [unit["serials"] for unit in action["changed"]] == [["GOOD", "DEAD"], ["DEAD", "GOOD"]]
    assert "puts them back" in desk.refusal("swap", 1, 45)
    assert "will_swap_back" in told(desk.do("retract", done["event"], "--dry-run"))
    desk.do("retract", done["event"])
    assert place(desk, "DEAD") == [45]


def test_a_swap_by_serial_numbers_asks_nothing_of_an_empty_shelf(desk):
    desk.do("replace", "-u", "45=GOOD", "-u", "1=DEAD")
    assert (place(desk, "DEAD"), desk.modules["failures"], desk.modules["failed"]) == ([1], 1, 1)
    assert [stay["lot"] for stay in desk.lines("serial", "DEAD")] == ["L1", "L1"]


def test_half_of_a_swap_is_questioned(desk):
    assert "count as having changed places" in desk.refusal("replace", "-u", "45=GOOD")


def test_a_wrong_lot_is_corrected_in_one_row(desk):
    entry = desk.lines("history", "--type", "replacement")[0]["id"]
    desk.do("correct", entry, "-u", "1", "--lot", "L2", "--confirm")
    assert [desk.do("serial", serial)["lot"] for serial in ("GOOD", "DEAD")] == ["L2", "L1"]


def test_only_two_different_modules_of_one_part_type_change_places(tmp_path):
    desk = Desk(tmp_path, subarrays(3, 4, (1, 1)))
    desk.do("swap", "power_supply:1/2", "3/1")
    assert "same part type" in desk.refusal("swap", "power_supply:1/2", "channel:3/1")
    assert "same module" in desk.refusal("swap", "channel:1/2", "1/2")
    assert "is not a place" in desk.refusal("swap", "channel:1/2", "1/9")


def test_an_open_order_follows_its_dead_module_and_stays_open(tmp_path):
    desk = Desk(tmp_path, modules())
    desk.bskk(*EXAMPLE_EVENTS[:7])
    before = desk.do("status")
    listed = [unit["position"][0] for unit in before["replace"]]
    sound = min(set(range(1, 101)).difference(listed))
    desk.do("swap", listed[0], sound)
    after = desk.do("status")
    assert {unit["position"][0] for unit in after["replace"]} == {sound, *listed[1:]}
    assert after["parts"]["module"]["quantile"] == before["parts"]["module"]["quantile"]
    assert [(o["id"], o["state"]) for o in desk.lines("history", "recommendations")] == [
        ("tx-1", "open")
    ]
    assert len(desk.do("explain")["failures"]) == 7
    report = desk.do("report", "--from", "2020-01-01", "--to", "2030-01-01")
    assert report["arrays"]["tx"]["parts"]["module"]["failures"] == 7


@pytest.mark.parametrize("ending", ["jsonl", "csv", "xlsx"])
def test_swaps_and_lots_survive_export_and_import(desk, tmp_path, ending):
    desk.do("swap", 45, 1)
    (tmp_path / "copy").mkdir()
    copy, file = Desk(tmp_path / "copy", modules()), tmp_path / f"events.{ending}"
    assert run_cbm("export", file, "-c", tmp_path / "cbm.toml").exit_code == 0
    copy.do("import", file)
    assert [(s["position"], s["lot"]) for s in copy.lines("serial", "DEAD")] == [
        ([45], "L1"),
        ([1], "L1"),
    ]
    assert copy.modules == desk.modules


def test_a_table_that_a_person_wrote_has_swaps_and_lots(tmp_path):
    desk, file = Desk(tmp_path, subarrays(3, 4, (1, 1))), tmp_path / "log.csv"
    rows = ["replacement,10,2,3,,A,L5", "failure,50,2,3,,,", "swap,60,2,3,1/4,,"]
    file.write_text("\n".join(["type,hours,subarray,channel,with,serial,lot", *rows]))
    desk.do("import", file)
    assert [(s["position"], s["lot"]) for s in desk.lines("serial", "A")] == [
        ([2, 3], "L5"),
        ([1, 4], "L5"),
    ]
