"""The staff's actions through the commands, with no daemon."""

import shutil

import pytest

from tests.desk import Desk
from tests.support import EXAMPLE_EVENTS, ROOT, event, modules, run_cbm


@pytest.fixture
def desk(tmp_path):
    """Order tx-1 is open on seven modules, 17 and 62 among them."""
    desk = Desk(tmp_path, modules())
    desk.bskk(*EXAMPLE_EVENTS[:7])
    return desk


@pytest.mark.parametrize(
    "options, left",
    [(["--by", "B", "--revision", 1], 1), (["--by", "A"], 1), (["--by", "B"], 0)],
)
def test_all_is_the_revision_that_the_person_saw(desk, options, left):
    desk.do("acknowledge", "tx-1", "--by", "A")
    desk.bskk(EXAMPLE_EVENTS[7])
    done = desk.do("replace", "tx-1", "--all", *options)
    assert (done["units"], done["left_out"], desk.modules["failed"]) == (8 - left, left, left)


def test_a_serial_used_twice_or_too_few_spares_is_questioned_until_confirmed(desk):
    assert "SN-1 is given twice" in desk.refusal("replace", "-u", "17=SN-1", "-u", "62=sn-1")
    desk.do("replace", "-u", "17=SN-1")
    assert "fitted: tx, position 17" in desk.refusal("replace", "-u", "62=SN-1")
    desk.do("stock", "module", 2)
    assert "would use 6 spares, but the stock is 2" in desk.refusal("replace", "tx-1", "--all")
    desk.do("replace", "tx-1", "--all", "--confirm")
    assert desk.modules["failed"] == 0


def test_a_corrected_row_changes_nothing_but_its_serial_number(desk):
    entry = desk.do("replace", "tx-1", "-u", "17=WRONG", "-u", "62=SN-2")["event"]
    desk.do("stock", "module", 10)
    desk.bskk(event("heartbeat", 3500))
    before = desk.do("status")
    desk.do("correct", entry, "-u", "17=SN-1")
    assert desk.do("status") == before
    assert [desk.do("serial", s)["installed_hours"] for s in ("SN-1", "SN-2")] == [3397, 3397]
    assert "no module on record" in desk.refusal("serial", "WRONG")
    assert "retracted or corrected" in desk.refusal("correct", entry, "-u", "62=SN-3")


def test_a_correction_does_not_cure_a_new_unit_that_failed_at_once(desk):
    entry = desk.do("replace", "tx-1", "-u", "17=WRONG", "-u", "62=SN-2")["event"]
    desk.do("fail", 62)
    before = desk.modules
    assert before["failed"] == 6
    desk.do("correct", entry, "-u", "17=SN-1")
    assert desk.modules == before


def test_a_correction_leaves_a_finished_order_closed_and_survives_an_export(desk, tmp_path):
    entry = desk.do("replace", "tx-1", "--all")["event"]
    desk.bskk(event("failure", 3600, 17))
    [before] = desk.lines("history", "recommendations")
    entry = desk.do("correct", entry, "-u", "17=SN-1", "--age-hours", 50)["event"]
    desk.do("correct", entry, "-u", "17=SN-2")
    assert desk.lines("history", "recommendations") == [before]

    (folder := tmp_path / "copy").mkdir()
    copy, file = Desk(folder, modules()), tmp_path / "events.jsonl"
    assert run_cbm("export", file, "-c", tmp_path / "cbm.toml").exit_code == 0
    assert run_cbm("import", file, "-c", folder / "cbm.toml").exit_code == 0
    for post in (desk, copy):
        stay = post.do("serial", "SN-2")
        assert (stay["failed_hours"], stay["age_hours"]) == (3600, 50 + 3600 - 3397)
    assert copy.modules == desk.modules


def test_one_row_is_retracted_alone(desk):
    entry = desk.do("replace", "tx-1", "-u", "17=SN-1", "-u", "62=SN-2")["event"]
    assert "no row for position 5" in desk.refusal("retract", entry, "-u", "5")
    rest = desk.do("retract", entry, "-u", "17")["event"]
    assert (desk.modules["failed"], desk.do("serial", "SN-2")["position"]) == (6, [62])
    desk.do("retract", rest, "-u", "62")
    assert desk.modules["failed"] == 7


def test_no_snapshot_clears_a_failure_that_the_staff_reported(tmp_path):
    desk = Desk(tmp_path, modules())
    desk.bskk(event("heartbeat", 100))
    desk.do("fail", 5, "--note", "cracked radome")
    desk.bskk(*(event("snapshot", hours, failed=[]) for hours in (101, 120, 200)))
    assert desk.modules["failed"] == 1
    desk.do("replace", "-u", "5")
    assert (desk.modules["failed"], desk.modules["failures"]) == (0, 1)


def test_nothing_is_recorded_at_a_position_that_is_not_fitted(tmp_path):
    desk = Desk(tmp_path, modules(array="not_fitted = [1]"))
    desk.bskk(event("heartbeat", 100))
    assert "Nothing is fitted" in desk.refusal("fail", 1)
    assert "Nothing is fitted" in desk.refusal("replace", "-u", 1)


def test_a_serial_number_takes_its_hours_to_another_array(tmp_path):
    second = modules(name="rx").partition("50000")[2]
    desk = Desk(tmp_path, modules() + second)
    desk.do("replace", "-a", "tx", "-u", "1=SN-1", "--age-hours", 200, "--hours", 100)
    desk.bskk(event("failure", 400, 1, array="tx"))
    desk.do("replace", "-a", "tx", "-u", "1=SN-2", "--hours", 450)
    desk.do("replace", "-a", "rx", "-u", "9=SN-1", "--hours", 1000)
    desk.bskk(event("heartbeat", 1010, array="rx"))
    stays = [(s["array"], s["age_hours"], s["failed_hours"]) for s in desk.lines("serial", "SN-1")]
    assert stays == [("tx", 500, 400), ("rx", 510, None)]


def test_work_is_recorded_against_an_order_that_bskk_has_closed(desk):
    desk.do("stock", "module", 10)
    desk.bskk(*(event("snapshot", hours, failed=[]) for hours in (3500, 3510, 3530)))
    assert [doubt["code"] for doubt in desk.do("status")["doubts"]] == ["unrecorded_work"]
    assert desk.do("replace", "tx-1", "--all")["units"] == 7
    assert desk.do("status")["doubts"] == []
    assert (desk.modules["failures"], desk.modules["stock"]) == (7, 3)


def test_only_a_doubt_that_stands_can_be_settled(desk):
    assert "no open doubt" in desk.refusal("settle", "unconfirmed_recovery", "faulty")
    desk.bskk(event("snapshot", 3400, failed=[]))
    assert "answer" in desk.refusal("settle", "unconfirmed_recovery", "perhaps")
    desk.do("settle", "unconfirmed_recovery", "faulty")
    assert (desk.do("status")["doubts"], desk.modules["failed"]) == ([], 7)


def test_the_next_shift_sees_the_open_notes_and_takes_over(desk):
    def open_notes():
        return {row["note"]: row["number"] for row in desk.lines("history", "notes")}

    desk.do("acknowledge", "tx-1", "--by", "Day", "--note", "spares come on Tuesday")
    desk.do("note", "--shift", "the ladder is broken")
    desk.do("note", "--shift", "call the depot")
    assert "your own name" in desk.refusal("take-over", "tx-1", "--by", "Day")
    assert desk.do("take-over", "tx-1", "--by", "Night")["from"] == "Day"
    desk.do("close-note", open_notes()["call the depot"])
    assert list(open_notes()) == ["spares come on Tuesday", "the ladder is broken"]
    desk.do("replace", "tx-1", "--all")
    assert list(open_notes()) == ["the ladder is broken"]
    assert "no note 99" in desk.refusal("close-note", 99)


def test_the_history_is_filtered_by_when_things_happened_in_the_posts_zone(tmp_path):
    desk = Desk(tmp_path, modules())
    desk.bskk(
        event("failure", 1, 1, time="2026-03-01T21:30:00Z", note="Дим"),
        event("failure", 2, 12, time="2026-03-01T22:30:00Z"),
        event(
            "replacement", 3, units=[{"position": [1], "serial": "AB-7"}], time="02.03.2026 9:00"
        ),
    )

    def found(*options):
        return [row["hours"] for row in desk.lines("history", *options)]

    assert found("--to", "01.03.2026") == found("--find", "дим") == [1]
    assert found("--from", "2026-03-02", "--to", "2026-03-02") == [2, 3]
    assert found("--type", "failure", "-n", 1) == [2]
    assert (found("--find", 1), found("--find", "ab-"), found("-a", "rx")) == ([1, 3], [3], [])
    text = run_cbm("history", "-c", tmp_path / "cbm.toml").stdout
    assert "Europe/Kyiv" in text
    assert "2026-03-02 00:30" in text
    assert "is not a day" in desk.refusal("history", "--from", "March")


@pytest.fixture
def labelled(tmp_path):
    """The demo's array, whose first three subarrays are A5, A6 and A7."""
    examples = ROOT / "adapters/cbm_adapters/examples"
    shutil.copy(examples / "demo-positions.csv", tmp_path)
    toml = (examples / "demo.toml").read_text()
    aperture = slice(toml.index("[arrays.tx.aperture]"), toml.index("[[arrays.tx.levels]]"))
    return Desk(tmp_path, toml[toml.index("[modes") : aperture.start] + toml[aperture.stop :])


def test_commands_take_labels_and_the_history_finds_all_that_it_displays(labelled):
    labelled.do("fail", "A5/7", "power_supply:а6/2", "a7", "--hours", 1)
    entry = labelled.do("replace", "-u", "A5/7=SN-1", "-u", "A7=б/н", "--hours", 2)["event"]
    labelled.do("correct", entry, "-u", "A5/7=SN-2")
    assert labelled.do("serial", "SN-2")["position"] == [1, 7]
    assert "known label" in labelled.refusal("fail", "Z99")

    def failures(text):
        rows = labelled.lines("history", "--type", "failure", "--find", text)
        return [row["event"]["position"] for row in rows]

    assert failures("A5") == failures("а5/7") == failures("підрешітка 1, канал 7") == [[1, 7]]
    assert failures("Блок живлення") == failures("A6") == failures("2") == [[2, 2]]
    assert failures("A5/8") == failures("over MQTT") == []
    assert len(failures("Відмова")) == len(failures("typed")) == 3
    assert len(labelled.lines("history", "--type", "replacement", "--find", "A7")) == 2


def test_the_history_says_how_each_entry_came(desk, tmp_path):
    (file := tmp_path / "old.jsonl").write_text('{"type": "stock", "count": 3, "signed_in": "A"}')
    assert run_cbm("import", file, "-c", tmp_path / "cbm.toml").exit_code == 0
    desk.do("stock", "module", 4)
    assert [row["via"] for row in desk.lines("history", "-n", 3)] == ["mqtt", "imported", "typed"]
    assert "over MQTT" in run_cbm("history", "-c", tmp_path / "cbm.toml").stdout
