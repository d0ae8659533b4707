"""cbm worklist and cbm what-if"""

import json
from contextlib import closing

import pytest
from pytest import approx

from cbm_adapters.storage.connection import connect
from cbm_adapters.storage.store import sqlite_store
from tests.support import event, modules, new_post, run_cbm, send, subarrays


def post_with(folder, toml, events):
    """Returns a function that runs a command on a post with this history."""
    (folder / "cbm.toml").write_text(f'[post]\ndatabase = "cbm.db"\n{toml}')
    if events:
        with closing(connect(folder / "cbm.db")) as db:
            send(new_post(toml, sqlite_store(db)), *events)

    def run(command, *options):
        result = run_cbm(command, "-c", folder / "cbm.toml", *options)
        return json.loads(result.stdout) if "--json" in options else result

    return run


@pytest.fixture
def cbm(tmp_path):
    """Subarray 2 is lost by its channels, 5 by its supply, and 7 is one failure from it."""
    channels = [(1, 1), (2, 1), (2, 2), (2, 3), (7, 1), (7, 2)]
    events = [event("failure", 1000 * i, *at, part="channel") for i, at in enumerate(channels, 1)]
    events.append(event("failure", 7000, 5, 2, part="power_supply"))
    return post_with(tmp_path, subarrays(8, 16, (2, 2), array="lead_hours = 168"), events)


def test_the_work_list_gives_the_risk_left_after_each_step(cbm):
    found = cbm("worklist", "--json")
    risks = [found["risk"], *(item["risk"] for item in found["replace"])]
    assert len(risks) == 8
    assert risks == sorted(risks, reverse=True)
    assert found["shortest"] == [{"part": "power_supply", "position": [5, 2]}]
    assert risks[0] > found["max_risk"] >= risks[1]
    assert risks[-1] == found["least_risk"]
    assert "takes the 1 marked *. That does not shorten the order." in cbm("worklist").stdout


def test_a_longer_time_needs_a_longer_list_or_has_none(cbm):
    assert len(cbm("worklist", "--hours", 3000, "--json")["shortest"]) > 1
    assert cbm("worklist", "--hours", 1e5, "--json")["shortest"] is None
    assert "No list keeps the risk within 100000 h" in cbm("worklist", "--hours", 1e5).stdout
    assert "The order stands, although" in cbm("worklist", "--hours", 1).stdout


def test_with_no_order_the_risk_alone_says_what_to_replace(tmp_path):
    cbm = post_with(tmp_path, modules(), [event("failure", 500 * i, i) for i in range(1, 5)])
    assert "No replacement is needed" in cbm("worklist").stdout
    assert "at or under 1%, replace the" in cbm("worklist", "--hours", 1500).stdout


def test_a_limit_cuts_the_list_and_says_when_it_is_too_low(cbm):
    assert len(cbm("worklist", "--limit", 2, "--json")["replace"]) == 2
    assert len(cbm("worklist", "--limit", 99, "--json")["replace"]) == 7
    assert "The limit is too low" in cbm("worklist", "--limit", 1, "--hours", 3000).stdout


def test_a_module_is_listed_once_and_drifting_units_come_last(tmp_path):
    part = "units_per_module = 4\nparameters.gain = { nominal = 30, lower_limit = 27 }"
    readings = [
        event("measurement", 100 * i, unit, parameter="gain", value=30 - i / 5 + i % 2 / 100)
        for i in range(1, 13)
        for unit in (3, 50)
    ]
    failures = [event("failure", 1300, unit) for unit in (1, 9, 10)]
    cbm = post_with(tmp_path, modules(part=part), readings + failures)
    found = cbm("worklist", "--json")["replace"]
    assert [(item["module"], "drifting" in item) for item in found] == [
        (3, False),
        (1, False),
        (13, True),
    ]
    assert "module 13, Drifting: gain" in cbm("worklist").stdout


def test_without_a_database_the_array_is_said_to_count_as_new(tmp_path):
    result = post_with(tmp_path, modules(), [])("worklist")
    assert "No unit is down" in result.stdout
    assert "no database" in result.stderr
    assert not (tmp_path / "cbm.db").exists()


def test_a_supposed_replacement_leaves_the_risk_that_the_work_list_promised(cbm):
    listed, found = (
        cbm("worklist", "--json"),
        cbm("what-if", "--replace", "power_supply:5/2", "--json"),
    )
    assert found["before"]["risk"] == listed["risk"]
    assert found["after"]["risk"] == approx(listed["replace"][0]["risk"])
    assert found["after"]["safe_hours"] > found["before"]["safe_hours"]
    assert (found["before"]["margin"], found["after"]["margin"]) == (0, 1)


def test_supposed_failures_come_before_replacements_and_nothing_is_recorded(cbm):
    failed = cbm("what-if", "--fail", "channel:7/3", "--json")["after"]
    assert (failed["verdict"], failed["risk"], failed["safe_hours"]) == ("failed", 1, 0)
    both = cbm("what-if", "--replace-all", "--fail", "channel:7/3", "--json")
    assert (both["before"]["failed"], both["after"]["failed"]) == (7, 0)
    assert "Then: Nothing to do" in cbm("what-if", "--replace-all").stdout


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "say what to suppose"),
        (["--fail", "9/9/9"], "'9/9/9': for position"),
        (["--fail", "1/2"], "could be power_supply or channel"),
        (["--replace", "chanel:1/1"], "did you mean 'channel'"),
        (["--replace", ""], "position must be a number"),
        (["--replace", "channel:"], "position must be a number"),
        (["--replace-all", "--hours", "nan"], "--hours must be a number"),
        (["--replace-all", "--hours", "0"], "--hours must be from"),
    ],
)
def test_bad_suppositions_get_a_message(cbm, options, message):
    result = cbm("what-if", *options)
    assert result.exit_code == 1
    assert message in result.stderr


def test_the_work_list_keeps_to_the_counted_stock_and_the_time(cbm):
    cbm("stock", "power_supply", 0)
    found = cbm("worklist", "--limit", 20, "--work-hours", 1.5, "--json")
    assert (found["spares"], found["work_hours"]) == ({"channel": 3}, 1.5)
    assert found["left"] == {"channel": 3, "power_supply": 1}
    units = [f"--replace=channel:{s}/{n}" for s, n in (u["position"] for u in found["replace"])]
    supposed = cbm("what-if", *units, "--json")["after"]
    assert found["after"]["safe_hours"] == approx(supposed["safe_hours"], rel=0.01)
    assert "No spare or no time is left for 1 × power_supply" in cbm("worklist").stdout
    for option in ("--ignore-stock", "--stock=power_supply=1"):
        assert cbm("worklist", option, "--json")["left"] == {}
    assert "PART=COUNT" in cbm("worklist", "--stock", "20").stderr
