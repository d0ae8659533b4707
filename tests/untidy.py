"""Runs the daemon behind an untidy BSKK and crew, and holds it against the truth."""

import json
from dataclasses import dataclass, field

from cbm_adapters.storage.connection import connect_in_memory
from cbm_adapters.storage.store import sqlite_store
from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.strategies import calls_for_work
from cbm_daemon.events.event import Entry
from cbm_daemon.events.parsing import parse_event
from cbm_daemon.post import alerts
from cbm_daemon.post.intake import Message, Sources, receive
from cbm_daemon.post.post import Post
from cbm_daemon.post.staff import Attention
from cbm_daemon.simulation.bskk import Bskk, Scenario
from cbm_daemon.simulation.untidy.meter import unix_time
from cbm_daemon.simulation.untidy.site import Site
from cbm_daemon.state.array_state import ArrayState
from tests.support import modules, settings_of

YEAR_HOURS = 8760
ARRAYS = {
    "100 modules": modules(array="lead_hours = 168"),
    "100 modules, risk": modules(array='lead_hours = 168\nstrategies = [2, 4, "risk"]'),
    "8 × 16 with supplies": """
[parts.module]
mttf_hours = 40000
modes = ["transmit"]
[parts.supply]
mttf_hours = 100000
[arrays.tx]
lead_hours = 168
[[arrays.tx.levels]]
name = "subarray"
count = 8
tolerate = 3
parts = { supply = 1 }
[[arrays.tx.levels]]
name = "module"
count = 16
tolerate = 2
parts = { module = 1 }
""",
}

# To save time, the daemon looks at routine messages only this often.
_QUIET_LOOK_HOURS = 720
# While work is due or a doubt stands, it also looks at so many snapshots after each piece of news.
_SNAPSHOTS_TO_CONFIRM = 2
# And at every snapshot while one of these stands.
_PASSING = {*alerts.PASSING_DOUBTS, "blanket_failure"} - {"meter_held"}


@dataclass
class Outcome:
    visits: int = 0
    alerts: int = 0
    checks: int = 0
    """The looks at which work was truly due, and a true snapshot had come since the last change."""
    false_operates: list[float] = field(default_factory=list)
    """The hours of the checks with `operate` and no doubt."""
    doubted_operates: int = 0
    """Likewise, but with a doubt."""
    doubted_hours: float = 0.0
    doubts: set[str] = field(default_factory=set)
    mttf_hours: float = 0.0
    true_mttf_hours: float = 0.0
    """What a perfect BSKK would have given on the same failures and visits."""
    events: list[dict] = field(default_factory=list)


class Run:
    def __init__(self, toml, seed, habits):
        self.settings = settings_of(toml)
        self.site = Site(Bskk(self.settings, "tx", Scenario(seed=seed)), habits)
        self.post = Post(self.settings, sqlite_store(connect_in_memory()), self.time)
        self.post.catch_up()
        self.truth = ArrayState.new(self.settings, "tx")
        self.outcome = Outcome()
        self._work_is_due = False
        self._told, self._looked_hours, self._evidence_hours = {}, 0.0, -1.0

    def time(self):
        return unix_time(self.site.hours)

    def play(self, years):
        unconfirmed = 0
        for arrival in self.site.run_until(years * YEAR_HOURS):
            self._receive(arrival)
            self._follow_truth()
            is_snapshot = arrival.event["type"] == "snapshot"
            if not arrival.routine:
                unconfirmed = _SNAPSHOTS_TO_CONFIRM
            elif is_snapshot and (self._awaits_snapshot() or (unconfirmed and self._is_tense())):
                unconfirmed = max(unconfirmed - 1, 0)
            elif self.site.hours - self._looked_hours < _QUIET_LOOK_HOURS:
                continue
            if not self.site.has_arrivals:  # what comes together shares an assessment
                self._look()
        self._follow_truth()
        self._look()
        found = self.post.status.assessments["tx"]["parts"]["module"]["likelihood"]
        self.outcome.mttf_hours = found["mttf_hours"]["value"]
        true = Analysis(self.truth).estimates["module"].likelihood
        self.outcome.true_mttf_hours = true.mttf_hours.value
        self.outcome.visits = self.site.visits
        return self.outcome

    def _receive(self, arrival):
        self.outcome.events.append(arrival.event)
        self._evidence_hours = max(self._evidence_hours, arrival.true_at_hours or -1.0)
        message = Message("test", json.dumps(arrival.event).encode())
        post, sources = self.post, Sources("test")
        receipt = receive(post.store, self.settings, sources, [message], self.time(), post.repeats)
        assert not receipt.reasons, receipt.reasons
        self.post.expect(receipt.accepted)

    def _look(self):
        outcome, hours = self.outcome, self.site.hours
        if self.post.status.assessments["tx"]["doubts"] and self._looked_hours:
            outcome.doubted_hours += hours - self._looked_hours
        self._looked_hours = hours
        status = self.post.catch_up()
        assessment = status.assessments["tx"]
        assert assessment["error"] is None, assessment["error"]
        outcome.doubts |= {doubt["code"] for doubt in assessment["doubts"]}
        self.site.follow(status.open_recommendation("tx"))
        self._count_alerts(status)
        if self._evidence_hours >= self.site.changed_hours and calls_for_work(Analysis(self.truth)):
            self._check(assessment)

    def _check(self, assessment):
        self.outcome.checks += 1
        if assessment["verdict"] == "operate" and assessment["doubts"]:
            self.outcome.doubted_operates += 1
        elif assessment["verdict"] == "operate":
            self.outcome.false_operates.append(self.site.hours)

    def _follow_truth(self):
        changed = any(event["type"] != "heartbeat" for event in self.site.truth)
        for event in self.site.truth:
            number = self.truth.key[1] + 1
            self.truth.apply(Entry(event["hours"], number, parse_event(self.settings, event)))
        self.site.truth.clear()
        if changed:
            self._work_is_due = calls_for_work(Analysis(self.truth))

    def _awaits_snapshot(self):
        """The crew must not act on a list that a skipped snapshot would have changed."""
        return any(d["code"] in _PASSING for d in self.post.status.assessments["tx"]["doubts"])

    def _is_tense(self):
        status = self.post.status
        waiting = status.open_recommendation("tx") or status.assessments["tx"]["doubts"]
        return self._work_is_due or bool(waiting)

    def _count_alerts(self, status):
        """With no reminders, as if each were acknowledged at once."""
        attention = {"tx": Attention()} if status.open_recommendation("tx") else {}
        standing = list(alerts.standing(self.settings, status, attention, {}))
        due = alerts.due(standing, self._told, self.time(), 0)
        self._told = alerts.remembered(standing, self._told, due, self.time())
        self.outcome.alerts += bool(due)
