"""Runs the daemon behind an untidy BSKK and crew, and holds it against the truth."""

import json
from dataclasses import dataclass, field

from cbm_adapters.storage.connection import connect_in_memory
from cbm_adapters.storage.store import sqlite_store
from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.model import WORK
from cbm_daemon.assessment.strategies import calls_for_work
from cbm_daemon.engine.log import ArrayLog
from cbm_daemon.events.event import BEGINNING, Entry
from cbm_daemon.events.parsing import parse_event
from cbm_daemon.post import alerts
from cbm_daemon.post.intake import Message, Sources, receive
from cbm_daemon.post.post import Post
from cbm_daemon.post.staff import Attention
from cbm_daemon.recommendations.model import can_wait
from cbm_daemon.reporting.dating import END
from cbm_daemon.reporting.history import replay
from cbm_daemon.reporting.period_lives import Span
from cbm_daemon.simulation.bskk import Bskk, Scenario
from cbm_daemon.simulation.untidy.meter import unix_time
from cbm_daemon.simulation.untidy.site import UntidySite
from cbm_daemon.state.array_state import ArrayState
from cbm_daemon.state.reports.causes import down_supply
from tests.support import modules, settings_of

YEAR_HOURS = 8760
TIDY = ("trips",)
"""Trips are the equipment's doing, so a tidy post has them too."""


def with_supplies(subarrays, channels, tolerate, mttf_hours, strategies):
    return f"""
[parts.module]
mttf_hours = {mttf_hours[0]}
modes = ["transmit"]
[parts.supply]
mttf_hours = {mttf_hours[1]}
[arrays.tx]
lead_hours = 168
strategies = {strategies}
[[arrays.tx.levels]]
name = "subarray"
count = {subarrays}
tolerate = {tolerate[0]}
parts = {{ supply = 1 }}
[[arrays.tx.levels]]
name = "module"
count = {channels}
tolerate = {tolerate[1]}
parts = {{ module = 1 }}
"""


ARRAYS = {
    "100 modules": modules(array="lead_hours = 168"),
    "8 × 16 with supplies": with_supplies(8, 16, (3, 2), (40_000, 100_000), "[2, 4]"),
    "100 × 64 with supplies": with_supplies(100, 64, (10, 7), (100_000, 330_000), '[4, "risk"]'),
}

# To save time, the daemon looks at routine messages only this often while nothing is in doubt.
_QUIET_LOOK_HOURS = 168


@dataclass
class Outcome:
    """The lists hold the true hours of each case."""

    visits: int = 0
    messages: int = 0
    """Alerts and all-clears, but for the questions and theirs."""
    questions: int = 0
    asking_hours: float = 0.0
    checks: int = 0
    """The looks at which work was truly due, and a true snapshot had come since the last change."""
    false_greens: list[float] = field(default_factory=list)
    """The checks that were green, with a failed unit taken to work."""
    calls: int = 0
    false_calls: list[float] = field(default_factory=list)
    """The truth called for no work, and the order counted a working unit as failed."""
    near_misses: list[float] = field(default_factory=list)
    """As those two, but the units were right and only the estimate fell on the other side."""
    false_failures: list[float] = field(default_factory=list)
    """Alerts that the array has failed, when it had not."""
    outages: list[tuple[float, float]] = field(default_factory=list)
    """The true ones."""
    false_outages: list[float] = field(default_factory=list)
    """Those of the report that lie over a day from any true one."""
    doubts: set[str] = field(default_factory=set)
    mttf_hours: float = 0.0
    true_mttf_hours: float = 0.0
    """What a perfect BSKK would have given on the same failures and visits."""


class Run:
    def __init__(self, toml, seed, habits):
        self.settings = settings_of(toml)
        scenario = Scenario(seed=seed, stock=False)
        self.site = UntidySite(Bskk(self.settings, "tx", scenario), habits)
        self.post = Post(self.settings, sqlite_store(connect_in_memory()), self.time)
        self.post.catch_up()
        self.truth = ArrayState.new(self.settings, "tx")
        self.outcome = Outcome()
        self._told, self._looked_hours, self._evidence_hours = {}, 0.0, -1.0
        self._was_called = self._was_asking = self._has_failed = False

    def time(self):
        return unix_time(self.site.hours)

    def play(self, years):
        has_news = False
        for arrival in self.site.run_until(years * YEAR_HOURS):
            self._receive(arrival)
            is_stale = self.site.hours - self._looked_hours >= _QUIET_LOOK_HOURS
            is_check = arrival.true_at_hours and self._evidence_hours < self.site.changed_hours
            has_news |= not arrival.routine or is_stale or self._was_asking or bool(is_check)
            self._evidence_hours = max(self._evidence_hours, arrival.true_at_hours or -1.0)
            # What comes within minutes shares an assessment.
            if has_news and not self.site.has_arrivals and not self._is_in_burst(arrival):
                self._look()
                has_news = False
        self._look()
        self.outcome.mttf_hours = self._mttf_hours(self.post.analysis("tx"))
        self.outcome.true_mttf_hours = self._mttf_hours(Analysis(self.truth))
        self.outcome.visits = self.site.visits
        self._check_report()
        return self.outcome

    def _check_report(self):
        log = ArrayLog(self.post.store.events, self.settings, "tx")
        entries = log.entries(BEGINNING, self.post.store.events.last_number())
        history = replay(self.settings, "tx", entries, Span(BEGINNING, END))
        slack = 24 + abs(history.state.hours - self.site.hours)
        for (start, _), _ in history.outages:
            if not any(a - slack <= start <= b + slack for a, b in self.outcome.outages):
                self.outcome.false_outages.append(start)

    def _is_in_burst(self, arrival):
        """With thousands down, reports and repairs come by the minute, and each assessment lists
        all those units. So each hour shares one look."""
        since_hours = self.site.hours - self._looked_hours
        if self.post.analysis("tx").state.failed_units > 1000:
            return since_hours < 1.0
        return arrival.event["type"] in ("failure", "recovery") and since_hours < 0.01

    def _mttf_hours(self, analysis):
        return analysis.estimates["module"].likelihood.mttf_hours.value

    def _receive(self, arrival):
        message = Message("test", json.dumps(arrival.event).encode())
        post, sources = self.post, Sources("test")
        receipt = receive(
            post.store, self.settings, sources, [[message]], self.time(), post.repeats
        )
        assert not receipt.reasons, receipt.reasons
        self.post.expect(receipt.accepted)

    def _look(self):
        outcome, hours = self.outcome, self.site.hours
        outcome.asking_hours += (hours - self._looked_hours) * self._was_asking
        self._looked_hours = hours
        while self.post.step() is not None:
            pass
        self._follow_truth()
        status = self.post.status
        assessment, order = status.assessments["tx"], status.open_recommendation("tx")
        assert assessment["error"] is None, assessment["error"]
        outcome.doubts |= {doubt["code"] for doubt in assessment["doubts"]}
        self._was_asking = any(doubt["decisive"] for doubt in assessment["doubts"])
        self.site.follow(order)
        self._count_alerts(status)
        is_called = bool(order) and not can_wait(order)
        if is_called and not self._was_called:
            self._check_call()
        self._was_called = is_called
        if self._evidence_hours >= self.site.changed_hours and calls_for_work(Analysis(self.truth)):
            outcome.checks += 1
            if assessment["verdict"] not in WORK and not self._was_asking:
                (outcome.false_greens if self._missed() else outcome.near_misses).append(hours)

    def _missed(self):
        """The failed units that are taken to work.

        No BSKK can tell whether a channel has died under a dead supply, and the channel is lost
        either way. So it is not missed, as long as the supply itself is not.
        """
        missed = self._down(self.truth) - self._down(self.post.analysis("tx").state)
        return {(part, unit) for part, unit in missed if not down_supply(self.truth, part, unit)}

    def _check_call(self):
        self.outcome.calls += 1
        if not calls_for_work(Analysis(self.truth)):
            sound = self._down(self.post.analysis("tx").certain.state) - self._down(self.truth)
            cases = self.outcome.false_calls if sound else self.outcome.near_misses
            cases.append(self.site.hours)

    def _down(self, state):
        return {(part, unit) for part, units in state.parts.items() for unit in units.open_failures}

    def _follow_truth(self):
        """Staff sign each failure of the truth, so that no rule for untidy reports touches it."""
        events, self.site.truth = self.site.truth, []
        for event in events:
            signed = event | {"by": "truth"} if event["type"] == "failure" else event
            entry = Entry(event["hours"], self.truth.key[1] + 1, parse_event(self.settings, signed))
            self.truth.apply(entry)
        had_failed, outages = self._has_failed, self.outcome.outages
        self._has_failed = Analysis(self.truth).margin < 0 if events else had_failed
        if self._has_failed or had_failed:
            start = outages.pop()[0] if had_failed else self.site.changed_hours
            outages.append((start, self.site.hours))

    def _count_alerts(self, status):
        """With no reminders, as if each were acknowledged at once."""
        attention = {"tx": Attention()} if status.open_recommendation("tx") else {}
        standing = list(alerts.standing(self.settings, status, attention, {}))
        due = alerts.due(standing, self._told, self.time(), 0)
        self._told = alerts.remembered(standing, self._told, due, self.time())
        for alert in due:
            is_question = "doubt" in (alert.content["kind"], alert.content.get("of"))
            self.outcome.questions += alert.content["kind"] == "doubt"
            self.outcome.messages += not is_question
            if alert.priority == "failure" and not self._has_failed:
                self.outcome.false_failures.append(self.site.hours)
