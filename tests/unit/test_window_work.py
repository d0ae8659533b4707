"""Orders and the granted windows: waiting, coming forward, filling, and passing."""

import math
from datetime import UTC, datetime

import pytest
from scipy.stats import binom

from cbm_adapters.storage.connection import connect_in_memory
from cbm_adapters.storage.store import sqlite_store
from cbm_daemon.errors import CbmError
from cbm_daemon.post.alerts import standing
from cbm_daemon.post.instruction import instruction
from cbm_daemon.post.post import Post
from cbm_daemon.post.previews.what_if import supposed_event, supposing
from cbm_daemon.post.staff import act, check, parse_request
from cbm_daemon.post.staff.consequences import foresee
from tests.desk import Desk
from tests.support import EXAMPLE_EVENTS, event, modules, send, settings_of

START, DAY = 1.8e9, 86400.0
SEVEN = EXAMPLE_EVENTS[:7]
EIGHTH = event("failure", 3400, 50)


def iso(time):
    return datetime.fromtimestamp(time, UTC).isoformat()


def two_arrays(lead="lead_hours = 168"):
    second = modules(array=lead, name="rx")
    return modules(array=lead) + second[second.index("[arrays") :]


def failures(array, count):
    return [event("failure", 500.0 * n, n, array=array) for n in range(1, count + 1)]


class Site:
    """A post with a clock that the test moves."""

    def __init__(self, toml=None, post=""):
        toml = toml or modules(name="antenna")
        self.settings = settings_of(f'[post]\ntime_zone = "UTC"\n{post}\n{toml}')
        self.time, self.store = START, sqlite_store(connect_in_memory())
        self.restart()

    def restart(self):
        self.post = Post(self.settings, self.store, lambda: self.time)
        return self.send()

    def send(self, *events):
        return send(self.post, *events)

    def grant(self, days, work_hours=8, id="w", **more):
        start = iso(START + days * DAY)
        return self.send(
            {"type": "window", "id": id, "start": start, "work_hours": work_hours, **more}
        )

    def wait_until(self, days):
        self.time = START + days * DAY
        return self.send()

    def act(self, **fields):
        self.time += 1
        action = act(self.store, self.settings, parse_request({"by": "Duty", **fields}), self.time)
        self.send()
        return action

    def order(self, array=None):
        return self.post.status.recommendations.get(array or next(iter(self.settings.arrays)))

    def told(self):
        told = instruction(self.settings, self.post.status, next(iter(self.settings.arrays)))
        return " ".join(sentence.text() for sentence in (told.sentence, *told.remarks))

    def alarms(self):
        alerts = standing(self.settings, self.post.status, {}, {})
        return {
            alert.key: alert.level for alert in alerts if alert.priority in ("warning", "failure")
        }

    def warnings(self):
        return {found.code: found.values for found in self.post.status.notices}


def test_a_call_waits_for_a_window_that_the_array_lasts_until():
    site = Site()
    site.grant(10)
    [order] = site.send(*SEVEN)
    assert order["window"] == order["due_time"] == iso(START + 10 * DAY)
    assert (order["verdict"], len(order["replace"]), site.alarms()) == ("replace", 7, {})
    assert site.told().startswith("Replace these 7 units in the window of 2027-01-25")
    stated = float(site.told().split("The risk until then is ")[1].split("%")[0]) / 100
    # Four more of the other 93 must fail. The uncertain rate makes that somewhat likelier.
    plain = binom.sf(3, 93, 1 - math.exp(-240 / 44191.5))
    assert plain < stated < 3 * plain


def test_a_call_that_cannot_wait_asks_for_a_stop_by_the_hour_that_it_always_had():
    site, plain = Site(), Site()
    site.grant(20)
    [order], [usual] = site.send(*SEVEN), plain.send(*SEVEN)
    assert (order["window"], order["due_hours"]) == (None, usual["due_hours"])
    assert site.told().startswith("Ask for a stop of about 3.5 h by hour 3753 on the meter, to")
    assert "cannot wait for the window of 2027-02-04" in site.told()
    assert plain.told().startswith("Replace these 7 units by hour 3753")
    assert site.alarms() == plain.alarms() == {"order/antenna-1": 1}


@pytest.mark.parametrize(
    "breaking",
    [
        lambda site: site.send(EIGHTH),
        lambda site: site.send({"type": "retraction", "event": "w"}),
        lambda site: site.act(action="cancel-window", window=iso(START + 10 * DAY)),
        lambda site: site.act(
            action="move-window", window=iso(START + 10 * DAY), start=iso(START + 40 * DAY)
        ),
    ],
)
def test_a_failure_or_a_change_of_the_window_brings_the_order_forward(breaking):
    site = Site()
    site.grant(10)
    [waiting] = site.send(*SEVEN)
    breaking(site)
    order = site.order()
    assert (order["id"], order["window"]) == (waiting["id"], None)
    assert order["due_hours"] > order["hours"]
    assert site.alarms() == {"order/antenna-1": waiting["escalations"] + 1}


def test_the_order_waits_again_once_the_failure_is_retracted_or_a_stop_is_granted():
    site = Site()
    site.grant(10)
    site.send(*SEVEN)
    site.send({**EIGHTH, "id": "eighth"})
    site.send({"type": "retraction", "event": "eighth"})
    assert site.order()["window"] == iso(START + 10 * DAY)
    site.send({**EIGHTH, "id": "again"})
    assert site.alarms()
    site.grant(2, id="asked for")
    assert (site.order()["window"], site.alarms()) == (iso(START + 2 * DAY), {})


def test_a_stop_that_was_asked_for_is_called_off_only_once_the_risk_is_well_within():
    site = Site()
    site.grant(20)
    site.send(*SEVEN)
    risks = {}
    for day in range(1, 12):
        site.wait_until(day)
        risks[site.post.status.windows.risks["antenna"]] = site.order()["window"]
    assert any(0.005 < risk < 0.01 for risk in risks)
    assert all(bool(window) == (risk <= 0.005) for risk, window in risks.items())


def test_a_window_that_passes_without_the_work_is_judged_again_with_no_event():
    site = Site()
    site.grant(10, every_days=91)
    site.send(*SEVEN)
    assert site.wait_until(10.1) == []
    assert "in the present window" in site.told()
    [order] = site.wait_until(10.4)
    assert (order["state"], order["window"], list(site.alarms())) == (
        "open",
        None,
        ["order/antenna-1"],
    )


def test_a_window_is_filled_one_lead_time_ahead_with_no_alarm_and_no_other_verdict():
    site = Site(two_arrays())
    site.grant(30)
    assert site.send(*failures("tx", 3), *failures("rx", 2)) == site.wait_until(22.9) == []
    before = dict(site.post.status.assessments)
    orders = site.wait_until(23)
    assert {order["array"]: len(order["replace"]) for order in orders} == {"tx": 3, "rx": 2}
    assert {(order["window"], order["verdict"]) for order in orders} == {
        (iso(START + 30 * DAY), "operate")
    }
    assert (site.alarms(), site.post.status.assessments) == ({}, before)
    assert site.restart() == site.send(event("heartbeat", 1510, array="tx")) == []
    [order] = site.send(event("failure", 1520, 77, array="tx"))
    assert (order["id"], len(order["replace"])) == ("tx-1", 4)


def test_the_hours_and_the_shelf_go_to_the_array_at_the_greater_risk():
    site = Site(two_arrays())
    site.send(*failures("tx", 2), *failures("rx", 5))
    site.grant(3, work_hours=1.5, every_days=91)
    assert site.order("tx") is None
    assert (len(site.order("rx")["replace"]), site.order("rx")["left_out"]) == (3, 2)
    site.act(action="stock", array="tx", part="module", count=2)
    assert site.order("rx")["spares"] == {"module": 2}
    assert site.order("rx")["unrecorded"] == []
    assert site.warnings()["window_lacks_spares"]["needed"] == 3
    for days, is_warned in ((10, True), (2, False)):
        site.act(action="deliver", part="module", count=1, expected=iso(START + days * DAY))
        assert ("window_lacks_spares" in site.warnings()) == is_warned
    assert site.order("rx")["spares"] == {"module": 2}


def test_work_that_is_recorded_in_the_window_uses_its_hours_up():
    site = Site(modules(array="lead_hours = 168"))
    site.send(*failures("tx", 5))
    site.grant(3, work_hours=1.5, every_days=91)
    site.wait_until(3.01)
    first, *rest = site.order()["replace"]
    site.act(action="replace", recommendation="tx-1", units=[{"position": first["position"]}])
    assert len(site.order()["replace"]) == len(rest) == 2
    recorded = site.act(action="replace", recommendation="tx-1")
    assert (site.order()["id"], site.order()["outcome"]) == ("tx-1", "done")
    site.act(action="retract", event=recorded["event"])
    assert (site.order()["id"], site.order()["state"], len(site.order()["replace"])) == (
        "tx-1",
        "open",
        2,
    )
    assert site.alarms() == {}


def test_planned_work_outlives_a_missed_window_but_not_a_cancelled_one():
    missed, once, cancelled = sites = [Site(modules(array="lead_hours = 168")) for _ in range(3)]
    for site in sites:
        site.send(*failures("tx", 3))
        site.grant(3, **({"every_days": 91} if site is missed else {}))
    missed.wait_until(4)
    assert (missed.order()["state"], missed.order()["window"]) == ("open", iso(START + 94 * DAY))
    once.wait_until(4)
    assert (once.order()["state"], once.order()["window"], once.alarms()) == ("open", None, {})
    once.act(action="replace", recommendation="tx-1")
    assert once.order()["outcome"] == "done"
    cancelled.send({"type": "retraction", "event": "w"})
    assert cancelled.order()["outcome"] == "withdrawn"


def test_planned_work_becomes_an_alarm_if_a_call_cannot_wait():
    site = Site(modules(array="lead_hours = 168"))
    site.send(*failures("tx", 3))
    site.grant(6)
    site.send(*(event("failure", 1600 + n, 50 + n) for n in range(7)))
    order = site.order()
    assert (order["id"], order["window"], len(order["replace"])) == ("tx-1", None, 10)
    assert order["due_hours"] < order["hours"] + 6 * 24
    assert list(site.alarms()) == ["order/tx-1"]


def test_a_unit_that_will_drift_out_before_the_following_window_is_listed():
    part = "[parts.module.parameters.gain_db]\nnominal = 0\nlower_limit = -3\nupper_limit = 3"
    listed = {}
    for every_days in (20, 200):
        site = Site(modules(part=part, array="lead_hours = 168"))
        site.send(
            *(
                event(
                    "measurement",
                    100.0 * n,
                    parameter="gain_db",
                    values=[*[0] * 4, -0.1 * n, *[0] * 95],
                )
                for n in range(1, 11)
            )
        )
        site.grant(3, every_days=every_days)
        listed[every_days] = site.order() and [u["position"] for u in site.order()["replace"]]
    assert listed == {20: None, 200: [[5]]}
    site.wait_until(3.01)
    site.act(action="replace", recommendation="tx-1")
    assert site.order()["outcome"] == "done"


@pytest.mark.parametrize(
    ("work_hours", "every_days", "codes"),
    [(8, 91, []), (1, 91, ["windows_too_short"]), (24, 365, ["windows_too_rare"])],
)
def test_windows_that_cannot_keep_up_are_warned_of(work_hours, every_days, codes):
    site = Site(modules(part="estimate = false"))
    site.send(event("heartbeat", 10))
    site.grant(30, work_hours, every_days=every_days)
    assert list(site.warnings()) == codes
    assert [found["code"] for found in site.post.status.assessments["tx"]["warnings"]] == codes
    for values in site.warnings().values():
        assert values["needed_hours"] == math.ceil(100 * 8760 / 50000 * 0.5)


def test_a_list_that_is_longer_than_the_longest_stop_is_split():
    site = Site(post="max_stop_hours = 1.5")
    site.grant(60)
    [order] = site.send(*SEVEN)
    first = order["first_stop"]
    assert (len(order["replace"]), first["units"], first["stops"]) == (7, 3, 3)
    assert site.told().startswith("Ask for a stop of about 1.5 h")
    assert "After the first stop, the risk would stay acceptable" in site.told()
    # With three replaced, the array survives six more failures.
    assert 0.002 < binom.sf(6, 96, 1 - math.exp(-first["lasts_hours"] / 44191.5)) < 0.01


def test_the_commands_show_and_record_one_order_for_both_arrays(tmp_path):
    desk = Desk(tmp_path, two_arrays())
    desk.bskk(*failures("tx", 3), *failures("rx", 2))
    assert "No work is planned" in desk.refusal("window", "record")
    desk.do("window", "add", iso(datetime.now(UTC).timestamp() + DAY), "--hours", 8)
    job = desk.do("window", "order")
    assert (job["spares"], job["work_hours"]) == ({"module": 5}, 2.5)
    assert [action["units"] for action in desk.lines("window", "record")] == [3, 2]
    assert [found["parts"]["module"]["failed"] for found in desk.lines("status")] == [0, 0]
    assert desk.do("window", "order")["arrays"] == {}


def test_a_call_for_which_another_array_leaves_no_time_comes_forward_once():
    site = Site(two_arrays(""))
    site.grant(2, work_hours=0.5)
    for array in ("tx", "rx"):
        site.send(*({**found, "array": array} for found in SEVEN))
    [waiting] = [name for name in ("tx", "rx") if site.order(name)["window"]]
    assert len(site.order(waiting)["replace"]) == 1
    alarms = site.alarms()
    assert list(alarms) == ["order/rx-1" if waiting == "tx" else "order/tx-1"]
    assert site.warnings()["window_lacks_hours"]["granted_hours"] == 0.5
    assert site.restart() == site.wait_until(0.1) == []
    assert site.alarms() == alarms
    site.act(action="move-window", window=iso(START + 2 * DAY), work_hours=8)
    assert (site.alarms(), site.warnings()) == ({}, {})


@pytest.mark.parametrize(("stock", "listed"), [(0, 2), (1, 2), (2, 2), (4, 4), (50, 7)])
def test_a_waiting_call_lists_its_least_work_and_alarms_if_the_shelf_lacks_that(stock, listed):
    site = Site()
    site.grant(10)
    site.send(*SEVEN)
    site.act(action="stock", part="module", count=stock)
    assert (len(site.order()["replace"]), bool(site.order()["window"])) == (listed, True)
    assert list(site.alarms()) == (["spares/module/warning"] if stock < 2 else [])


def test_an_array_that_fails_in_a_window_is_not_said_to_wait_for_it():
    site = Site()
    site.grant(-0.1)
    site.send(*EXAMPLE_EVENTS[:11])
    assert site.told().startswith("The array has failed.")
    assert "window" not in site.told()


def test_planned_work_cannot_be_closed_only_to_open_again():
    site = Site(modules(array="lead_hours = 168"))
    site.send(*failures("tx", 3))
    site.grant(3)
    closing = {"action": "settle", "doubt": "can_wait", "answer": "close", "by": "Duty"}
    with pytest.raises(CbmError, match="stays open until it is done"):
        check(site.post, parse_request(closing))
    site.wait_until(4)
    site.act(**closing)
    assert site.order()["outcome"] == "withdrawn"


def test_what_if_and_a_preview_foretell_that_a_waiting_call_comes_forward():
    site = Site()
    site.grant(10)
    site.send(*SEVEN)
    failure = supposed_event(site.settings, "antenna", EIGHTH, site.time)
    supposed = supposing(site.post, "antenna", [failure], 24).headline
    cancelling = {"action": "cancel-window", "window": iso(START + 10 * DAY), "by": "Duty"}
    foreseen = foresee(site.post, parse_request(cancelling)).headline
    assert site.order()["window"] == iso(START + 10 * DAY)
    assert "by hour 3753" in foreseen.instruction.sentence.text()
    site.send(EIGHTH)
    assert site.told().startswith(supposed.instruction.sentence.text())
    assert site.told().startswith("Ask for a stop")


@pytest.mark.parametrize("entered_hours, undone_hours", [(3500, 3600), (3760, 3770)])
def test_undoing_a_mistaken_window_gives_the_order_its_old_due_hour(entered_hours, undone_hours):
    site, plain = Site(), Site()
    for each in (site, plain):
        each.send(*SEVEN, event("heartbeat", entered_hours))
    site.grant(2)
    assert site.order()["window"]
    for each in (site, plain):
        each.send(event("heartbeat", undone_hours))
    site.restart()
    site.send({"type": "retraction", "event": "w"})
    for field in ("id", "due_hours", "called_hours", "window", "replace"):
        assert site.order()[field] == plain.order()[field]
    assert site.told().split(".")[0] == plain.told().split(".")[0]
    assert site.alarms().keys() == plain.alarms().keys()


def test_work_that_was_told_to_wait_beyond_its_due_hour_is_not_overdue_when_the_window_goes():
    site = Site()
    site.send(*SEVEN, event("heartbeat", 3700))
    site.grant(5)
    site.send(event("heartbeat", 3800))
    site.send({"type": "retraction", "event": "w"})
    assert site.order()["due_hours"] > 3800


def test_planned_work_from_a_missed_window_outlasts_the_next_window_being_cancelled():
    site = Site()
    site.send(*SEVEN[:2])
    site.grant(1, every_days=91)
    site.wait_until(3)
    before = site.order()
    day = iso(START + 92 * DAY)[:10]
    site.send({"type": "window", "id": "x", "series": "w", "instead_of": day, "cancelled": True})
    assert (site.order()["id"], site.order()["window"]) == (before["id"], iso(START + 183 * DAY))
    site.send({"type": "retraction", "event": "x"})
    for field in ("id", "state", "window", "replace"):
        assert site.order()[field] == before[field]
