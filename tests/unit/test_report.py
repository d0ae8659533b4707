"""cbm report"""

import json
import math
from datetime import date, datetime
from zoneinfo import ZoneInfo

import pytest
from openpyxl import load_workbook
from pytest import approx
from scipy import stats

from cbm_daemon.reporting.periods import Period, parse_period
from tests.streams import eventful
from tests.support import EXAMPLE_EVENTS, ROOT, event, modules, run_cbm, subarrays

KYIV = ZoneInfo("Europe/Kyiv")
NEW_YEAR = datetime(2026, 1, 1, tzinfo=KYIV).timestamp()
SMALL = modules(20, 2, array="strategies = [3]\nlead_hours = 100")


def dated(kind, hours, *position, stood_hours=0, **fields):
    """Of a radar that has run since New Year, but for so many hours."""
    time = datetime.fromtimestamp(NEW_YEAR + (hours + stood_hours) * 3600, KYIV)
    return event(kind, hours, *position, time=time.isoformat(), **fields)


# January has 744 hours, and February 672.
WINTER = [
    dated("heartbeat", 0),
    dated("stock", 1, part="module", count=9),
    dated("failure", 100, 1),
    dated("replacement", 150),
    dated("failure", 600, 2),
    dated("failure", 650, 3),
    dated("failure", 734, 4),
    dated("replacement", 764),
    dated("failure", 900, 5),
    dated("replacement", 1300),
    dated("replacement", 1400, 20),
    dated("heartbeat", 1500),
]


def post_with(folder, toml, events):
    """Returns functions that give a report and run any command, on a post with this history."""
    config = folder / "cbm.toml"
    config.write_text(f'[post]\nlanguage = "en"\ntime_zone = "Europe/Kyiv"\n{toml}')
    (folder / "log.jsonl").write_text("".join(f"{json.dumps(sent)}\n" for sent in events))

    def run(command, *options):
        return run_cbm(command, "-c", config, *options)

    assert run("import", folder / "log.jsonl").exit_code == 0
    return lambda *options: json.loads(run("report", "--json", *options).stdout), run


def of_case(folder, name, toml="flat"):
    cases = ROOT / "tests/cases"
    equipment = "[parts" + (cases / f"{toml}.toml").read_text().partition("[parts")[2]
    return post_with(folder, equipment, map(json.loads, (cases / name).read_text().splitlines()))


def only(report):
    [array] = report["arrays"].values()
    return array


def codes(report):
    return [note["code"] for note in report["notes"]]


def test_a_month_has_its_own_failures_downtime_and_visits(tmp_path):
    report, _ = post_with(tmp_path, SMALL, WINTER)
    january, february = report("--month", "2026-01"), report("--month", "02.2026")
    array, module = only(january), only(january)["parts"]["module"]
    assert (array["from_hours"], array["to_hours"]) == approx((0, 744))
    assert (array["down_hours"], array["availability"]) == approx((10, 734 / 744))
    assert array["utilisation"] == approx(734 / 744.5)
    unit_hours = 20 * 744 - 50 - 144 - 94 - 10
    assert (module["failures"], module["unit_hours"]) == (4, approx(unit_hours))
    assert module["mttf_hours"]["value"] == approx(unit_hours / 4)
    assert module["expected_failures"] == approx(unit_hours / 50000)
    assert module["against_datasheet"] == "worse"
    assert [(v["timeliness"], v["waited_hours"]) for v in array["visits"]] == [("on_time", 50)]
    assert "report_outstanding" in codes(january)

    array = only(february)
    assert array["availability"] == approx(652 / 672)
    assert array["parts"]["module"]["failures"] == 1
    timeliness = [visit["timeliness"] for visit in array["visits"]]
    assert timeliness == ["after_failure", "overdue", "not_called_for"]
    assert array["visits"][0]["time"] == NEW_YEAR + 764 * 3600
    assert (february["spares"]["module"]["used"], february["spares"]["module"]["stock"]) == (5, 3)


def test_every_way_to_give_a_period_agrees(tmp_path):
    report, _ = post_with(tmp_path, SMALL, WINTER)
    february = report("--month", "2026-02")["arrays"]
    assert report("--from", "01.02.2026", "--to", "2026-02-28")["arrays"] == february
    assert report("--from-hours", "744", "--to-hours", "1 416,0")["arrays"] == february
    assert report("--year", "2026")["arrays"] == report()["arrays"]
    for year in ("2025", "2027"):
        assert only(report("--year", year))["availability"] is None
        assert "report_no_record" in codes(report("--year", year))


def test_a_month_ends_at_the_posts_own_midnight(tmp_path):
    events = [dated("failure", 743.5, 1), event("failure", 744.5, 2, time="2026-01-31T22:30Z")]
    report, _ = post_with(tmp_path, SMALL, events)
    for month in ("2026-01", "2026-02"):
        assert only(report("--month", month))["parts"]["module"]["failures"] == 1


def test_one_wrong_clock_moves_nothing(tmp_path):
    wrong = event("heartbeat", 300, time="2031-05-05T00:00")
    report, _ = post_with(tmp_path, SMALL, [*WINTER[:4], wrong, *WINTER[4:]])
    assert only(report("--month", "2026-01"))["to_hours"] == approx(744)


def test_an_array_switched_off_after_failing_is_down_by_the_calendar(tmp_path):
    failures = [dated("failure", 100, unit) for unit in (1, 2, 3)]
    repair = [dated("replacement", 100, stood_hours=700), dated("heartbeat", 716, stood_hours=700)]
    report, _ = post_with(tmp_path, SMALL, [dated("heartbeat", 0), *failures, *repair])
    assert only(report())["availability"] == approx(716 / 1416)
    assert only(report("--month", "2026-01"))["availability"] == approx(100 / 744)
    assert only(report("--month", "2026-02"))["availability"] == approx(616 / 672)
    assert "report_meter_stood" in codes(report())


def test_a_month_in_which_bskk_was_silent_says_so(tmp_path):
    report, _ = post_with(tmp_path, SMALL, [dated("heartbeat", 10), dated("heartbeat", 2000)])
    assert "report_no_record" in codes(report("--month", "2026-02"))


def test_an_outage_that_still_lasts_is_not_carried_beyond_the_record(tmp_path):
    events = [*(dated("failure", 100, unit) for unit in (1, 2, 3)), dated("heartbeat", 200)]
    report, _ = post_with(tmp_path, SMALL, events)
    assert only(report("--month", "2026-01"))["availability"] == approx(0.5)
    for period in (["--month", "2026-02"], ["--from-hours", "300"], ["--year", "2025"]):
        assert only(report(*period))["outages"] == []


def test_a_calendar_clock_dates_every_hour(tmp_path):
    toml = modules(array='clock = "calendar"\ncommissioned_time = 2026-01-01T00:00:00')
    days = ("20.01.2026", "10.02.2026", "05.03.2026")
    events = [{"type": "failure", "position": [i], "time": day} for i, day in enumerate(days, 1)]
    february = only(post_with(tmp_path, toml, events)[0]("--month", "2026-02"))
    assert (february["from_hours"], february["to_hours"]) == approx((744, 1416))
    assert february["parts"]["module"]["failures"] == 1


def test_a_record_without_times_is_reported_by_hours_and_never_by_the_day_of_import(tmp_path):
    undated = [{k: v for k, v in sent.items() if k != "time"} for sent in EXAMPLE_EVENTS]
    report, _ = post_with(tmp_path, modules(), [{**e, "array": "tx"} for e in undated])
    assert only(report())["availability"] == approx(5372 / 5969)
    assert only(report())["parts"]["module"]["mttf_hours"]["value"] == approx(563112 / 12)
    assert only(report("--to-hours", "3397"))["parts"]["module"]["failures"] == 7
    assert only(report("--from-hours", "3397"))["parts"]["module"]["failures"] == 5
    today = report("--year", date.today().year)
    assert (only(today)["availability"], codes(today)[0]) == (None, "report_no_dates")


def test_what_is_retracted_or_soon_recovers_after_the_period_is_no_failure_in_it(tmp_path):
    events = [dated("failure", 740 - 10 * unit, unit + 1, id=f"f{unit}") for unit in (2, 1, 0)]
    events += [dated("recovery", 750, 1), dated("heartbeat", 800)]
    events.append({"type": "retraction", "event": "f2"})
    report, _ = post_with(tmp_path, SMALL, events)
    january = only(report("--month", "2026-01"))
    assert (january["parts"]["module"]["failures"], january["availability"]) == (1, 1)


@pytest.mark.parametrize(
    ("name", "spares", "unrecorded"),
    [("swap-then-log.jsonl", 3, 0), ("swap-never-recorded.jsonl", 7, 7)],
)
def test_a_swap_is_one_visit_whether_or_not_it_is_recorded(tmp_path, name, spares, unrecorded):
    report = of_case(tmp_path, name)[0]()
    [visit] = only(report)["visits"]
    assert (visit["spares"], visit["unrecorded"]) == ({"module": spares}, unrecorded)
    assert visit["recommendation"] == "a-1"
    assert ("report_unrecorded" in codes(report)) == bool(unrecorded)
    assert ("unrecorded_work" in codes(report)) == bool(unrecorded)


def blanket(hours, kind):
    return [dated(kind, hours, unit) for unit in range(1, 20)]


@pytest.mark.parametrize("recovers", [True, False])
def test_nearly_everything_down_is_listed_apart_and_is_no_outage(tmp_path, recovers):
    events = [dated("heartbeat", 0), *blanket(100, "failure")]
    events += [*blanket(150, "recovery"), dated("heartbeat", 400)] * recovers
    found = post_with(tmp_path, SMALL, events + [dated("heartbeat", 150)] * (not recovers))[0]()
    array = only(found)
    assert (array["outages"], array["availability"], array["visits"]) == ([], 1, [])
    assert [(o["from_hours"], o["to_hours"]) for o in array["unsure"]] == [(100, 150)]
    assert (array["unsure_hours"], array["up_hours"]) == approx((50, 350 if recovers else 100))
    assert (array["parts"]["module"]["failures"], found["spares"]["module"]["down_now"]) == (0, 0)


@pytest.mark.parametrize(("back_hours", "unsure"), [(108, []), (108.1, []), (150, [(108, 150)])])
def test_standby_is_unsure_only_from_its_end_until_a_tardy_bskk_reports_back(
    tmp_path, back_hours, unsure
):
    toml = SMALL.replace("[parts.module]", '[parts.module]\nmodes = ["transmit"]')
    down = [*blanket(100, "failure"), dated("failure", 100, 20)]
    switch = dated("heartbeat", 100, mode="standby")
    events = [dated("heartbeat", 0, mode="transmit"), dated("failure", 10, 1)]
    events += [dated("recovery", 10.1, 1), switch, *down]
    events += [dated("heartbeat", 108, mode="transmit"), *blanket(back_hours, "recovery")]
    events += [dated("recovery", back_hours, 20), dated("heartbeat", 400)]
    array = only(post_with(tmp_path, toml, events)[0]())
    assert [(o["from_hours"], o["to_hours"]) for o in array["unsure"]] == unsure
    assert array["outages"] == []


def test_an_unsure_spell_counts_once_work_is_recorded_for_it(tmp_path):
    work = dated("replacement", 150, units=[{"position": [unit]} for unit in range(1, 20)])
    events = [dated("heartbeat", 0), *blanket(100, "failure"), work, dated("heartbeat", 400)]
    array = only(post_with(tmp_path, SMALL, events)[0]())
    assert (array["unsure"], array["availability"]) == ([], approx(350 / 400))


@pytest.mark.parametrize("last_hours", [210, 400])
def test_an_outage_ends_when_the_units_came_back_not_when_that_was_believed(tmp_path, last_hours):
    events = [dated("heartbeat", 0), *(dated("failure", 50 * unit, unit) for unit in (1, 2, 3))]
    events += [
        *(dated("recovery", 200, unit) for unit in (1, 2, 3)),
        dated("heartbeat", last_hours),
    ]
    [outage] = only(post_with(tmp_path, SMALL, events)[0]())["outages"]
    assert (outage["from_hours"], outage["to_hours"]) == (150, 200)


def test_units_beyond_a_limit_fail_the_array_and_need_spares_but_are_no_failures(tmp_path):
    toml = modules(20, 2, part="parameters.gain = { nominal = 0, lower_limit = -1 }")
    values = [-3] * 3 + [0] * 17
    events = [dated("measurement", h, parameter="gain", values=values) for h in range(0, 241, 24)]
    found = post_with(tmp_path, toml, events)[0]()
    [outage] = only(found)["outages"]
    assert outage["from_hours"] <= 72 and outage["to_hours"] == 240
    assert (only(found)["parts"]["module"]["failures"], found["spares"]["module"]["down_now"]) == (
        0,
        3,
    )


def test_a_module_is_one_spare(tmp_path):
    toml = modules(20, 5, part="units_per_module = 4")
    events = [event("failure", 10, 1), event("failure", 20, 2), event("replacement", 30)]
    assert post_with(tmp_path, toml, events)[0]()["spares"]["module"]["used"] == 1


def test_the_unwatched_years_of_an_old_array_are_left_out(tmp_path):
    found = event("snapshot", 40000, failed=[{"position": [unit]} for unit in (1, 2)])
    events = [found, event("failure", 40100, 3), event("heartbeat", 40200)]
    report, _ = post_with(tmp_path, modules(array="watched_from_hours = 40000"), events)
    array = only(report())
    assert (array["from_hours"], array["operating_hours"]) == (40000, 200)
    assert array["parts"]["module"]["failures"] == 1
    assert array["parts"]["module"]["unit_hours"] == approx(97 * 200 + 100)


@pytest.mark.parametrize("seed", range(4))
def test_periods_add_up_to_what_the_daemon_counts(tmp_path, seed):
    toml = subarrays(6, 8, (2, 3), part='modes = ["transmit"]\nlaw = "weibull"\nshape = 2')
    events = eventful(120, seed, step=40.0 if seed % 2 else 400.0)
    report, run = post_with(tmp_path, toml, events)
    middle = events[60]["hours"] + 0.001
    halves = [only(report(option, middle)) for option in ("--to-hours", "--from-hours")]
    whole, status = only(report()), json.loads(run("status", "--json").stdout)
    assert sum(half["down_hours"] for half in halves) == approx(whole["down_hours"])
    for name, part in whole["parts"].items():
        daemon = status["parts"][name]
        assert part["failures"] == daemon["failures"]
        for bound, hours in daemon["likelihood"]["mttf_hours"].items():
            assert part["mttf_hours"][bound] == (hours and approx(hours))
        for figure in ("failures", "unit_hours"):
            assert sum(half["parts"][name][figure] for half in halves) == approx(part[figure])


def test_the_order_covers_a_year_at_the_stated_chance_less_the_stock(tmp_path):
    toml = modules(part="estimate = false")
    events = [event("stock", 0, count=5), event("failure", 100, 1)]
    spares = post_with(tmp_path, toml, events)[0]()["spares"]["module"]
    to_come = stats.poisson(100 * 8760 / 50000)
    assert spares["expected_next_year"] == approx(to_come.mean())
    assert spares["order"] == spares["order_at_recent_rate"] == to_come.ppf(0.9) + 1 - 5


def test_the_order_is_due_a_delivery_before_the_visit_that_would_find_too_few(tmp_path):
    """Strategy 1 calls at hour 3698, when the 3 in stock are too few nine times in ten."""
    toml = modules(part="estimate = false\nresupply_hours = 1000", array="strategies = [1]")
    events = [dated("heartbeat", hours, stood_hours=hours) for hours in range(0, 1201, 100)]
    report, run = post_with(tmp_path, toml, [*events, event("stock", 1200, count=3)])
    spares = report()["spares"]["module"]
    assert spares["order_within_hours"] == approx(3698 - 1200 - 1000 - 137, abs=137)
    hours = 1200 + spares["order_within_hours"]
    assert spares["order_by_time"] == approx(NEW_YEAR + 2 * hours * 3600)
    day = datetime.fromtimestamp(spares["order_by_time"], KYIV)
    assert f"module: order {spares['order']} by {day:%Y-%m-%d}." in run("report").stdout
    assert f"шт. до {day:%d.%m.%Y}." in run("report", "--language", "uk").stdout


@pytest.mark.parametrize(
    ("stock", "failed", "code"),
    [(0, 9, "order_now"), (5, 0, "order_within"), (99, 9, "order_none")],
)
def test_the_order_is_an_instruction(tmp_path, stock, failed, code):
    events = [event("failure", 500 * unit, unit) for unit in range(1, failed + 1)]
    events.append(event("stock", 500 * failed, count=stock))
    [said] = post_with(tmp_path, modules(part="estimate = false"), events)[0]()["instructions"]
    assert said["code"] == code


def test_availability_is_on_one_clock(tmp_path):
    """It runs 12 h a day, and had failed for 10 of 100 days."""
    array = only(of_case(tmp_path, "half-duty.jsonl", "half-duty")[0]())
    assert (array["up_hours"], array["down_hours"]) == approx((2160, 240), abs=12)
    assert array["availability"] == approx(0.9, abs=0.001)


def test_a_radar_that_runs_half_the_time_orders_for_half_a_year(tmp_path):
    events = [dated("heartbeat", hours, stood_hours=hours) for hours in (0, 1000, 2000)]
    assert post_with(tmp_path, SMALL, events)[0]()["next_year_hours"] == {"tx": approx(4380)}


def test_users_text_stays_text_in_the_spreadsheet(tmp_path):
    toml = SMALL.replace("[parts.module]", '[parts.module]\ndisplay_name = "=HYPERLINK(1)"')
    _, run = post_with(tmp_path, toml, WINTER)
    run("report", "--month", "2026-02", "--language", "uk", "-o", tmp_path / "звіт.xlsx")
    cells = [cell for row in load_workbook(tmp_path / "звіт.xlsx").active for cell in row]
    assert {cell.data_type for cell in cells if cell.value == "=HYPERLINK(1)"} == {"s"}
    assert not any(cell.data_type == "f" for cell in cells)
    values = [cell.value for cell in cells]
    assert values[0] == "Звіт за 01.02.2026 – 28.02.2026"
    assert datetime(2026, 2, 1, 20) in values
    assert any(isinstance(v, float) and math.isclose(v, 652 / 672) for v in values)


def test_it_prints_in_either_language(tmp_path):
    _, run = post_with(tmp_path, SMALL, WINTER)
    english = run("report", "--month", "2026-02").stdout
    assert "97.02%" in english and "50 000" in english
    ukrainian = run("report", "--month", "2026-02", "--language", "uk").stdout
    assert "97,02%" in ukrainian and "Після відмови решітки" in ukrainian


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--month", "2026-13"], "not a month"),
        (["--year", "26"], "not a year"),
        (["--from", "2026-02-30"], "not a date"),
        (["--to", "9999-12-31"], "not a date"),
        (["--to-hours", "nan"], "not a number of hours"),
        (["--from", "2026-02-02", "--to", "2026-02-01"], "ends before"),
        (["--year", "2026", "--to-hours", "5"], "in one way"),
        (["-o", "report.csv"], "*.xlsx"),
        ([], "no database"),
    ],
)
def test_a_wrong_request_is_told_why(tmp_path, options, cause):
    (tmp_path / "cbm.toml").write_text(SMALL)
    result = run_cbm("report", "-c", tmp_path / "cbm.toml", *options)
    assert result.exit_code == 1 and cause in result.stderr


def test_december_and_a_leap_february_end_on_their_last_day():
    assert parse_period(month="12.2026") == Period(date(2026, 12, 1), date(2026, 12, 31))
    assert parse_period(month="2028-2").last_day == date(2028, 2, 29)
