"""`cbm explain` against arithmetic that uses nothing of the product."""

import json
import math

import pytest
from openpyxl import load_workbook
from pytest import approx
from scipy.optimize import brentq
from scipy.stats import binom, invgauss, norm, weibull_min

from tests.desk import Desk
from tests.support import (
    EXAMPLE_EVENTS,
    EXAMPLE_TABLE,
    EXAMPLES,
    event,
    modules,
    run_cbm,
    subarrays,
)

QUANTILES = {
    "": lambda q: -math.log(1 - q),
    'law = "weibull"\nshape = 2': weibull_min(2, scale=1 / math.gamma(1.5)).ppf,
    'law = "dn"\nshape = 0.8': invgauss(0.64, scale=1 / 0.64).ppf,
}
FIRST_CYCLE = [row.hours for row in EXAMPLE_TABLE[:7]]
# The replacement renews modules 17, 62, 5 and four others. Module 1 is one of the first hundred.
LATER_EVENTS = [
    *EXAMPLE_EVENTS[:7],
    event("replacement", 3400),
    event("failure", 4400, 17),
    event("failure", 4700, 1),
    event("failure", 5200, 62),
]


@pytest.fixture
def explained(tmp_path):
    def run(toml, events, *options):
        (file := tmp_path / "events.jsonl").write_text(
            "".join(f"{json.dumps(e)}\n" for e in events)
        )
        desk = Desk(tmp_path, toml)
        [found] = desk.lines("explain", file, *options)
        check_now(found, desk.do("replay", file))
        for row in found["failures"]:
            check_follows(row)
        return found

    return run


def check_now(found, assessment):
    now = found["now"]
    assert now["array_mttf_hours"] == assessment["mttf_hours"]
    for name in ("reliability", "gamma_life_hours", "strategy_tests", "strategies", "verdict"):
        assert now[name] == assessment[name]
    for name, part in assessment["parts"].items():
        assert now["parts"][name]["mttf_hours"] == part["quantile"]["mttf_hours"]
        assert now["parts"][name]["source"] == part["source"]


def check_follows(row):
    """As a reader with a calculator would, from the row alone."""
    if row["term_hours"] is None:
        return
    share = 1 / row["at_risk"] if row["at_risk"] else 0
    survival = (1 - row["previous_probability"]) * (1 - share) * math.exp(-row["unwatched_hazard"])
    assert row["probability"] == approx(1 - survival)
    assert row["term_hours"] == approx(row["age_hours"] / row["quantile"])
    mean = (row["term_hours"] + row["other_terms_hours"]) / (1 + row["other_terms"])
    assert row["mttf_hours"]["value"] == approx(mean)


def kaplan_meier(failed, working):
    """For each age at failure: the units at risk, and the probability."""
    survival, found = 1.0, {}
    for age in sorted(failed):
        at_risk = sum(other >= age for other in (*failed, *working))
        survival *= 1 - 1 / at_risk
        found[age] = at_risk, 1 - survival
    return found


def with_bounds(mttf, failures):
    """Equations 6.44 and 6.45."""
    if failures < 7:
        return {"value": mttf, "lower": None, "upper": None}
    u = norm.ppf(0.9)
    middle = 1 + u**2 / (2 * failures)
    half = u / (2 * math.sqrt(failures)) * math.sqrt(4 + u**2 / failures)
    return {"value": mttf, "lower": mttf * (middle - half), "upper": mttf * (middle + half)}


def reliability(hours, mttf):
    """Of 100 exponential modules, of which 10 may be down."""
    return binom.cdf(10, 100, 1 - math.exp(-hours / mttf))


def check_array(row, cycle_hours, mttf):
    gamma_life = brentq(lambda hours: reliability(hours, mttf["value"]) - 0.9, 1, 1e5)
    tested = reliability(cycle_hours, mttf["lower"] or mttf["value"])
    assert row["cycle_hours"] == cycle_hours
    assert row["reliability"]["value"] == approx(reliability(cycle_hours, mttf["value"]), abs=1e-6)
    assert row["array_mttf_hours"]["value"] == approx(-math.log(0.89) * mttf["value"])
    assert row["gamma_life_hours"]["value"] == approx(gamma_life, rel=1e-5)
    assert row["strategy_tests"]["2"] == approx({"value": tested, "limit": 0.9}, abs=1e-6)
    assert (row["strategies"]["2"] in ("replace", "failed")) == (tested <= 0.9)


def test_example_7_1_row_by_row(explained):
    rows = explained(modules(), EXAMPLE_EVENTS)["failures"]
    terms = []
    for i, (row, printed) in enumerate(zip(rows, EXAMPLE_TABLE, strict=True), start=1):
        terms.append(printed.hours / -math.log(1 - i / 100))
        mttf = with_bounds(sum(terms) / i, i)
        assert (row["number"], row["hours"], row["age_hours"]) == (i, printed.hours, printed.hours)
        assert (row["probability"], row["term_hours"]) == approx((i / 100, terms[-1]))
        assert row["mttf_hours"] == approx(mttf)
        assert mttf["value"] == approx(printed.mttf, abs=0.05)
        assert row["strategy_tests"]["3"] == {"value": i, "limit": 9}
        check_array(row, printed.hours, mttf)


@pytest.mark.parametrize("law", QUANTILES)
def test_a_later_cycle_row_by_row(explained, law):
    found = explained(modules(part=law), LATER_EVENTS)
    cases = [  # the meter, the failure's age, and the ages of the working modules
        (4400, 1000, [4400] * 93 + [1000] * 6),
        (4700, 4700, [4700] * 92 + [1300] * 6),
        (5200, 1800, [5200] * 92 + [1800] * 5),
    ]
    failed = FIRST_CYCLE[:]
    assert found["cycle_start_hours"] == 3400
    for row, (hours, age, working) in zip(found["failures"], cases, strict=True):
        failed.append(age)
        steps = kaplan_meier(failed, working)
        terms = {t: t / QUANTILES[law](q) for t, (_, q) in steps.items()}
        mttf = with_bounds(sum(terms.values()) / len(terms), len(terms))
        assert (row["hours"], row["age_hours"], row["other_terms"]) == (hours, age, len(terms) - 1)
        assert (row["at_risk"], row["probability"]) == approx(steps[age])
        assert row["term_hours"] == approx(terms[age])
        assert row["mttf_hours"] == approx(mttf)
        if not law:
            check_array(row, hours - 3400, mttf)
    [last] = explained(modules(part=law), LATER_EVENTS, "--row", 3)["failures"]
    listed = {t["age_hours"]: t["term_hours"] for t in last["parts"]["module"]["all_terms"]}
    assert listed == approx(terms)


def test_failures_of_one_hour_take_successive_ranks_and_a_snapshot_spreads_its_own(explained):
    failed = [{"position": [n]} for n in (1, 2, 3, 4)]
    events = [
        event("snapshot", 100, failed=[]),
        event("failure", 400, 2),
        event("failure", 400, 1),
        event("snapshot", 600, failed=failed[:2]),
        event("snapshot", 1000, failed=failed),
    ]
    rows = explained(modules(), events)["failures"]
    assert [row["position"] for row in rows] == [[2], [1], [3], [4]]
    assert [row["age_hours"] for row in rows] == [400, 400, 800, 1000]
    assert [row["probability"] for row in rows] == approx([0.01, 0.02, 0.03, 0.04])
    assert [row["seen_working_age_hours"] for row in rows] == [None, None, 600, 600]


def test_each_part_type_has_its_own_ranks_ages_and_source(explained):
    toml = subarrays(10, 8, (2, 3), part='modes = ["transmit"]') + "[modes.standby]\n"
    events = [
        event("heartbeat", 0, mode="standby"),
        event("heartbeat", 1000, mode="transmit"),
        event("failure", 2000, 1, 1, part="channel"),
        event("failure", 2010, 5, 1, part="power_supply"),
        event("failure", 4000, 2, 1, part="channel"),
    ]
    rows = explained(toml, events)["failures"]
    assert [row["age_hours"] for row in rows] == [1000, 2010, 3000]
    assert [row["probability"] for row in rows] == approx([1 / 80, 1 / 20, 2 / 80])
    assert [row["parts"]["power_supply"]["source"] for row in rows[:2]] == ["datasheet", "quantile"]
    assert rows[0]["parts"]["channel"]["duty"] == 0.5
    assert explained(toml, events, "--part", "channel")["failures"] == rows[::2]


def test_work_that_begins_no_cycle_leaves_its_failure_in_the_table(explained):
    channel = {"part": "channel"}
    events = [
        event("failure", 100, 1, 1, part="power_supply"),
        event("failure", 300, 2, 1, **channel),
        event("failure", 500, 2, 1, part="power_supply"),
        event("replacement", 600, 2, 1, **channel),  # under a dead supply
        event("failure", 900, 3, 1, **channel),
    ]
    found = explained(subarrays(10, 8, (4, 3)), events)
    assert found["cycle_start_hours"] == 0
    assert [row["hours"] for row in found["failures"]] == [100, 300, 500, 900]
    assert found["failures"][-1]["previous_probability"] == approx(1 / 81)


def test_a_late_start_shows_the_hazard_that_it_assumes(explained):
    events = [event("failure", 40_500, 1), event("failure", 41_000, 2)]
    first, second = explained(modules(array="watched_from_hours = 40000"), events)["failures"]
    # One failure in 100 × 500 watched hours gives 50,000 h, and 40,000 h were not watched.
    assert (first["unwatched_hazard"], first["at_risk"]) == approx((0.8, 100), rel=1e-4)
    assert second["unwatched_hazard"] == 0


def test_a_refuted_estimate_gives_way_to_the_likelihood(explained):
    found = explained(modules(), [event("failure", 50, 1), event("heartbeat", 5000)])
    assert found["failures"][0]["parts"]["module"]["source"] == "quantile"
    now = found["now"]["parts"]["module"]
    assert now["source"] == "likelihood"
    assert now["used_mttf_hours"]["value"] == approx(50 + 99 * 5000)


def test_the_last_unit_to_fail_gives_no_term(explained):
    rows = explained(modules(2, 1), [event("failure", 10, 1), event("failure", 10, 2)])["failures"]
    assert [row["probability"] for row in rows] == [0.5, None]
    assert rows[1]["mttf_hours"]["value"] == approx(10 / math.log(2))


def test_a_brief_fault_has_a_row_only_while_it_is_unsure(explained):
    events = [event("failure", 100, 1), event("recovery", 101, 1), event("failure", 110, 2)]
    rows = explained(modules(), events)["failures"]
    assert [(row["hours"], row["parts"]["module"]["unsure"]) for row in rows] == [
        (100, 0),
        (110, 1),
    ]
    [row] = explained(modules(), [*events, event("heartbeat", 200)])["failures"]
    assert (row["hours"], row["other_terms"]) == (110, 1)


def test_the_database_gives_the_rows_of_the_log_as_it_was_put_right(tmp_path, explained):
    tidy = explained(modules(), EXAMPLE_EVENTS[:7])
    desk = Desk(tmp_path, modules())
    assert "no database" in run_cbm("explain", "-c", tmp_path / "cbm.toml").stderr
    desk.bskk(event("heartbeat", 1))
    assert desk.do("explain")["failures"] == []
    desk.bskk(*EXAMPLE_EVENTS[:2], event("failure", 900, 99, id="wrong"), *EXAMPLE_EVENTS[3:7])
    desk.bskk(EXAMPLE_EVENTS[2], {"type": "retraction", "event": "wrong"})
    assert desk.do("explain") == tidy
    check_now(tidy, desk.do("status"))
    assert tidy["failures"][-1].items() >= tidy["now"].items()
    assert "has no row '8'" in desk.refusal("explain", "--row", 8)
    assert "unknown part 'modul'" in desk.refusal("explain", "--part", "modul")


def test_each_array_has_a_line_and_a_spreadsheet_takes_one(tmp_path):
    desk = Desk(tmp_path, modules() + modules(name="rx").partition("50000")[2])
    desk.bskk(event("failure", 347, 1, array="rx"))
    counts = {found["array"]: found["failure_count"] for found in desk.lines("explain")}
    assert counts == {"tx": 0, "rx": 1}
    assert [found["array"] for found in desk.lines("explain", "-a", "rx")] == ["rx"]
    assert "choose an array" in desk.refusal("explain", "-o", tmp_path / "both.xlsx")


def test_one_row_is_printed_after_its_terms_and_without_the_present():
    example = EXAMPLES / "example-7.1"
    text = run_cbm("explain", f"{example}.jsonl", "-c", f"{example}.toml", "--row", 3).stdout
    assert text.index("all terms of the mean") < text.index("The part's MTTF by")
    assert "Operate" in text and "Array failed" not in text and "now" not in text.split()


def test_the_spreadsheet_keeps_the_numbers_whole(tmp_path):
    example, file = EXAMPLES / "example-7.1", tmp_path / "table.xlsx"
    assert not run_cbm("explain", f"{example}.jsonl", "-c", f"{example}.toml", "-o", file).exit_code
    lines = list(load_workbook(file).active.values)
    names = next(line for line in lines if line[0] == "№")
    second = dict(zip(names, next(line for line in lines if line[0] == 2), strict=True))
    assert second["Quantile x(q)"] == approx(-math.log(0.98), rel=1e-12)
    assert second["Part's MTTF, h"] == approx(EXAMPLE_TABLE[1].mttf, abs=0.05)


@pytest.mark.parametrize(
    ("law", "named"),
    [('law = "weibull"\nshape = 2', "shape b = 2"), ('law = "dn"\nshape = 0.8', "law dn (0.8)")],
)
def test_a_law_that_is_not_exponential_is_named(tmp_path, law, named):
    Desk(tmp_path, modules(part=law)).bskk(*EXAMPLE_EVENTS[:2])
    shown = run_cbm("explain", "--language", "en", "-c", tmp_path / "cbm.toml").stdout
    assert named in " ".join(shown.split())
