"""Entries that are probably slips: the person is told, and no figure goes wrong."""

import json

import pytest

from tests.desk import Desk
from tests.support import event, modules, new_post, run_cbm, send

POWER = "parameters.power = { nominal = 10.0, lower_limit = %s, upper_limit = 12.0 }"


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path, modules(100, 30))


def said(desk, *arguments):
    result = run_cbm(*arguments, "-c", desk.folder / "cbm.toml")
    assert result.exit_code == 0, result.output
    return result.stderr


def saved(desk, *events):
    (path := desk.folder / "log.jsonl").write_text("\n".join(map(json.dumps, events)))
    return path


@pytest.mark.parametrize("command", ["stock", "deliver"])
@pytest.mark.parametrize("count", ["-5", "-25"])
def test_a_negative_number_of_spares_is_refused_with_advice(desk, command, count):
    desk.do("stock", "module", 10)
    assert "cbm stock PART COUNT" in desk.refusal(command, "module", count)


def test_the_second_person_to_record_a_replacement_is_told(desk):
    desk.bskk(event("failure", 100, 3))
    desk.do("stock", "module", 10)
    assert "repeats" not in said(desk, "replace", "-u", "3=A1", "--by", "Ivan")
    assert "repeats 1 replacement" in said(desk, "replace", "-u", "3", "--by", "Olha")
    assert desk.modules["stock"] == 9
    assert "repeats" not in said(desk, "replace", "-u", "3=A2", "--by", "Olha")
    assert desk.modules["stock"] == 8


@pytest.mark.parametrize(("lower_limit", "lost"), [(8.0, 1), (-5000.0, 50)])
def test_minus_9999_is_no_reading_unless_it_could_be_a_true_one(lower_limit, lost):
    post = new_post(modules(100, 30, part=POWER % lower_limit))
    values = [*[-9999] * 49, -6000, *[10] * 50]
    send(post, *(event("measurement", h, parameter="power", values=values) for h in (9, 700, 1400)))
    assert post.status.assessments["tx"]["parts"]["module"]["out_of_limits"] == lost


def test_a_json_time_that_cannot_be_read_is_named(desk):
    dated = event("failure", 1, 1, time="2026-01-13")
    assert said(desk, "import", saved(desk, dated)) == ""
    note = said(desk, "import", saved(desk, dated, event("failure", 30, 2, time="14/01/2026")))
    assert "14/01/2026" in note and "line 2" in note


def test_sync_shows_what_was_corrected_in_a_swap_and_a_delivery(desk):
    def journal(other, lot):
        failures = (event("failure", n, n) for n in (1, 2, 3))
        delivery = {"type": "delivery", "count": 4, "lot": lot, "time": "2026-01-02"}
        return saved(desk, *failures, event("swap", 9, 1) | {"with": [other]}, delivery)

    said(desk, "import", journal(50, "K"))
    shown = said(desk, "import", journal(60, "M"), "--sync")
    assert "swap of module 1 with 50 in tx" in shown and "count 4, lot K" in shown
    assert desk.modules["stock"] == 4
