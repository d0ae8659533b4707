"""The history answers questions about a position, a serial number, a lot and a person."""

import pytest

from tests.desk import Desk
from tests.support import event, modules, run_cbm, subarrays


def channel(kind, hours, *position, **fields):
    return event(kind, hours, *position, part="channel", **fields)


def snapshot(hours, *positions, **fields):
    failed = [{"part": "channel", "position": list(at)} for at in positions]
    return event("snapshot", hours, failed=failed, **fields)


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    toml = subarrays(4, 16, (1, 8), part='lots = { K = "SN1" }')
    desk = Desk(tmp_path_factory.mktemp("history"), toml)
    desk.bskk(
        channel("replacement", 1, 3, 1, id="fit1", serial="SN1", by="Ivan"),
        channel("replacement", 2, 3, 10, id="fit10", serial="SN10", lot="K2", by="Ivanenko"),
        snapshot(100, (3, 1), id="down"),
        snapshot(110, (3, 1), id="same"),
        snapshot(120, (3, 1), (3, 10), id="more"),
        snapshot(121, (3, 1), id="back"),
        snapshot(160, (3, 1), id="later"),
        event("replacement", 200, id="all"),
        event("failure", 300, 3, 1, id="supply", part="power_supply"),
        snapshot(400, (2, 2), id="wrong", part="channel"),
        {"type": "retraction", "event": "wrong", "id": "undo"},
    )
    desk.do("fail", "channel:1/1", "channel:3/10", "--by", "Ed", "--hours", 500)
    return desk


def ids(desk, *options):
    rows = desk.lines("history", *options)
    return [row["event"].get("id", row["type"]) for row in rows]


def test_a_position_has_what_snapshots_and_a_replacement_of_all_did_to_it(desk):
    assert ids(desk, "--position", "3/1") == ["fit1", "down", "all"]
    assert ids(desk, "--position", "3/10") == ["fit10", "more", "back", "failure"]
    assert ids(desk, "--position", "3/1", "--type", "failure") == ["down"]
    assert ids(desk, "--position", "power_supply:3/1") == ["supply"]


def test_a_subarray_includes_its_channels(desk):
    assert len(ids(desk, "--position", "3")) == 8
    assert ids(desk, "--position", "3", "--part", "power_supply") == ["supply"]
    assert ids(desk, "--position", "4") == []


def test_a_serial_number_has_its_failures_and_no_longer_number(desk):
    assert ids(desk, "--serial", "sn1") == ids(desk, "--lot", "K") == ["fit1", "down", "all"]
    assert ids(desk, "--serial", "SN10") == ["fit10", "more", "back", "failure"]
    assert ids(desk, "--lot", "K2") == ids(desk, "--serial", "SN10")
    assert ids(desk, "--find", "SN1") == ["fit1", "fit10"]


def test_a_person_is_found_by_the_whole_name(desk):
    assert ids(desk, "--person", "ivan") == ["fit1"]
    assert ids(desk, "--person", "Ed") == ["failure", "failure"]


def test_each_row_says_which_units_it_changed(desk):
    changed = {
        row["id"]: [(unit["change"], unit["position"], unit["serials"]) for unit in row["changed"]]
        for row in desk.lines("history")
    }
    assert changed["more"] == [("failure", [3, 10], ["SN10"])]
    assert changed["back"] == [("recovery", [3, 10], ["SN10"])]
    assert changed["all"] == [("replacement", [3, 1], ["SN1"])]
    assert (changed["same"], changed["wrong"]) == ([], [])
    assert changed["undo"] == [("retraction", [2, 2], [])]
    assert ids(desk, "--position", "2/2") == ["wrong", "undo"]


def test_staff_actions_are_found_by_any_of_their_units(desk):
    for options in (("--position", "3/10"), ("--serial", "SN10"), ("--position", "1")):
        assert [row["by"] for row in desk.lines("history", "actions", *options)] == ["Ed"]
    assert desk.lines("history", "actions", "--position", "3/1") == []


def test_a_position_that_the_array_lacks_is_an_error(desk):
    assert "no position '9/1'" in desk.refusal("history", "--position", "9/1")


TWO_ARRAYS = modules(10, 5) + modules(10, 5, name="rx").split("mttf_hours = 50000")[1]


def test_a_module_is_followed_from_its_delivery_through_repair_into_another_array(tmp_path):
    desk = Desk(tmp_path, TWO_ARRAYS)
    desk.do("deliver", "module", 2, "--serial", "A", "--serial", "B", "--lot", "L7")
    assert (desk.do("serial", "A")["whereabouts"], desk.do("serial", "A")["lot"]) == (
        "on_shelf",
        "L7",
    )
    desk.do("replace", "-a", "tx", "-u", "1=A", "--hours", 100)
    desk.do("fail", "-a", "tx", "1", "--hours", 900)
    desk.do("replace", "-a", "tx", "-u", "1=B", "--hours", 950)
    desk.do("deliver", "module", 1, "--serial", "A", "--repaired")
    desk.do("replace", "-a", "rx", "-u", "5=A", "--age-hours", 0, "--hours", 20)
    first, second = desk.lines("serial", "A")
    assert [(stay["array"], stay["lot"]) for stay in (first, second)] == [
        ("tx", "L7"),
        ("rx", "L7"),
    ]
    assert [(step["kind"], step["hours"]) for step in second["way"]] == [
        ("delivered", None),
        ("fitted", 100),
        ("failed", 900),
        ("removed", 950),
        ("returned", None),
        ("fitted", 20),
    ]
    kinds = ["delivery", "replacement", "failure", "replacement", "delivery", "replacement"]
    assert ids(desk, "--serial", "A") == ids(desk, "--lot", "L7") == kinds
    assert "Returned from repair" in run_cbm("serial", "A", "-c", tmp_path / "cbm.toml").stdout


def test_a_module_that_goes_to_another_array_leaves_the_first_and_takes_no_spare(tmp_path):
    desk = Desk(tmp_path, TWO_ARRAYS)
    desk.do("stock", "module", 5)
    desk.do("replace", "-a", "tx", "-u", "1=A", "--hours", 100)
    desk.do("fail", "-a", "tx", "2", "--hours", 400)
    desk.do("replace", "-a", "rx", "-u", "5=A", "--hours", 50, "--confirm")
    desk.do("fail", "-a", "tx", "1", "--hours", 700)
    stays = desk.lines("serial", "A")
    assert [(s["array"], s["age_hours"], s["failed_hours"], s["removed_hours"]) for s in stays] == [
        ("tx", 300, None, 400),
        ("rx", 300, None, None),
    ]
    assert desk.modules["stock"] == 4


def test_a_serial_number_that_bskk_sent_with_a_failure_is_found(tmp_path):
    desk = Desk(tmp_path, modules())
    desk.bskk(event("failure", 100, 7, serial="X9"), event("replacement", 200, 7))
    [stay] = desk.lines("serial", "x9")
    assert (stay["position"], stay["failed_hours"], stay["removed_hours"]) == ([7], 100, 200)
    assert ids(desk, "--serial", "X9") == ["failure", "replacement"]


@pytest.mark.parametrize(
    ("given", "ages"), [({}, [100, 130, 180]), ({"age_hours": 0}, [100, 30, 80])]
)
def test_a_module_takes_its_hours_from_array_to_array(tmp_path, given, ages):
    second = modules(name="rx").partition("[arrays.")
    desk = Desk(tmp_path, modules() + "".join(second[1:]))
    desk.bskk(
        event("replacement", 900, 5, array="tx", serial="SN7"),
        event("replacement", 1000, 5, array="tx", serial="SN8"),
        event("replacement", 20, 8, array="rx", serial="SN7", **given),
        event("replacement", 50, 8, array="rx", serial="SN9"),
        event("replacement", 1200, 6, array="tx", serial="SN7"),
        event("heartbeat", 1250, array="tx"),
    )
    assert [stay["age_hours"] for stay in desk.lines("serial", "SN7")] == ages


def test_a_lot_has_the_failure_of_a_module_that_only_bskk_has_named(tmp_path):
    desk = Desk(tmp_path, modules(part='lots = { K = "K-*" }'))
    desk.bskk(event("failure", 5, 3, id="k", serial="K-5"), event("failure", 6, 4, serial="M-5"))
    assert (desk.do("serial", "K-5")["position"], ids(desk, "--lot", "K")) == ([3], ["k"])
