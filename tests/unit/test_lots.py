"""Bad lots and hot places, checked against a simulation that keeps its own count."""

import json

import pytest
from openpyxl import load_workbook
from pytest import approx
from scipy.stats import chi2

from tests.desk import Desk
from tests.lot_worlds import START, YEAR, World
from tests.support import run_cbm

# Lot B lasts a fifth as long as the rest. Panel 7 is hot, and the good lot G is fitted only there.
WORLD = World(lot_mttfs={"B": 0.2}, panel_mttfs={7: 0.15}, lot_of_panel={7: "G"})
LIVES = WORLD.lives(seed=1)
END = WORLD.years * YEAR


def desk_of(folder, world, lives):
    (folder / "positions.csv").write_text(world.positions_file())
    (folder / "log.jsonl").write_text("\n".join(map(json.dumps, world.events(lives))))
    desk = Desk(folder, world.toml())
    desk.do("import", folder / "log.jsonl")
    return desk


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    desk = desk_of(tmp_path_factory.mktemp("lots"), WORLD, LIVES)
    desk.do("deliver", "channel", 500)
    desk.do("deliver", "channel", 12, "--lot", "b")
    return desk


@pytest.fixture(scope="module")
def report(desk):
    return desk.do("report")


def of_lot(lot):
    return [life for life in LIVES if life.lot == lot]


def warnings(desk, code):
    return [found for found in desk.do("status")["warnings"] if found["code"] == code]


def test_every_lot_has_the_failures_and_the_hours_that_the_simulation_counted(desk, report):
    fitted = desk.do("fit")["lots"]["channel"]
    assert set(fitted) == set(report["lots"]["channel"]) == {life.lot for life in LIVES}
    for lot, found in (*fitted.items(), *report["lots"]["channel"].items()):
        failures, hours = WORLD.count(of_lot(lot))
        assert (found["failures"], found["unit_hours"]) == (failures, approx(hours))
        assert found["mttf_hours"]["value"] == approx(hours / failures if failures else None)
        assert found.keys() > report["arrays"]["tx"]["parts"]["channel"].keys()


def test_only_the_bad_lot_is_worse_than_the_others(report):
    lots = report["lots"]["channel"]
    assert [lot for lot in lots if lots[lot]["against_other_lots"] == "worse"] == ["B"]
    assert [lot for lot in lots if lots[lot]["against_datasheet"] == "worse"] == ["B"]
    failures, hours = WORLD.count(of_lot("B"))
    upper = 2 * hours / chi2.ppf(0.1, 2 * failures)
    assert lots["B"]["mttf_hours"]["upper"] == approx(upper, rel=0.04)


def test_the_good_lot_in_the_hot_panel_is_not_blamed_although_its_mttf_is_low(report):
    good = report["lots"]["channel"]["G"]
    assert good["mttf_hours"]["upper"] < WORLD.mttf / 3
    assert (good["against_datasheet"], good["against_other_lots"]) == (None, "consistent")


def test_the_hot_panel_is_named_with_all_its_failures_across_the_visits(desk, report):
    failures, _ = WORLD.count([life for life in LIVES if life.panel == 7])
    (spot,) = report["arrays"]["tx"]["hot_spots"]
    assert (spot["position"], spot["failures"]) == ([7], failures)
    assert spot["expected_failures"] < failures / 2
    (warning,) = warnings(desk, "hot_spot")
    assert f"panel 7 has had {failures} of all {WORLD.count(LIVES)[0]} failures" in warning["text"]


def test_one_warning_says_where_the_lot_is_and_how_many_are_on_the_shelf(desk):
    (warning,) = warnings(desk, "bad_lot")
    working = [life for life in of_lot("B") if life.fails >= END]
    fullest = max(range(1, 17), key=lambda panel: sum(life.panel == panel for life in working))
    assert f"has {len(working)} working units of this lot, in panel {fullest} (×" in warning["text"]
    assert (warning["values"]["lot"], warning["values"]["on_shelf"]) == ("B", 12)


def test_the_lots_of_a_period_add_up_to_the_period(desk):
    found = desk.do("report", "--year", 2024)
    whole, lots = found["arrays"]["tx"]["parts"]["channel"], found["lots"]["channel"]
    assert "S6" not in lots
    for name in ("failures", "unit_hours"):
        assert sum(lot[name] for lot in lots.values()) == approx(whole[name])


def test_the_claim_lists_each_failed_serial_with_its_dates_and_hours(desk):
    for lot in ("B", "G"):
        claim = desk.do("claim", lot.lower())
        failed = sorted((i for i in of_lot(lot) if i.fails < END), key=lambda life: life.fails)
        assert [list(unit.values())[:-1] for unit in claim["failed"]] == [
            [
                *(life.serial, "tx", [life.panel, life.channel], life.fitted),
                approx(START.timestamp() + life.fitted * 3600, abs=1) if life.fitted else None,
                *(life.fails, approx(START.timestamp() + life.fails * 3600, abs=1)),
                approx(life.fails - life.fitted),
            ]
            for life in failed
        ]
        assert len(claim["working"]) == len(of_lot(lot)) - len(failed)


def test_the_claim_is_also_a_spreadsheet(desk):
    desk.do("claim", "B", "-o", desk.folder / "claim.xlsx", "--language", "en")
    rows = list(load_workbook(desk.folder / "claim.xlsx").active.values)
    failed = {life.serial: life for life in of_lot("B") if life.fails < END}
    assert {row[0]: row[7] for row in rows if row[0] in failed} == {
        serial: approx(life.fails) for serial, life in failed.items()
    }
    whole = next(row for row in rows if row[0] == "The whole lot")
    assert (whole[1], whole[3]) == approx(WORLD.count(of_lot("B")))


def test_a_claim_for_a_lot_that_meets_its_datasheet_says_so(desk):
    result = run_cbm("claim", "G", "-c", desk.folder / "cbm.toml", "--language", "en")
    assert "do not prove that the lot falls short" in result.stdout
    assert "No unit of lot Z has been in service" in desk.refusal("claim", "Z")
