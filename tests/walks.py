"""A seeded walk through random reports from BSKK and random staff actions, on one post.

A test drives the walk, so that it can look at the post before and after each action:

    walk = Walk(seed)
    for request in walk.requests(40):
        before = walk.standing()
        action = walk.do(request)
"""

import random

from cbm_adapters.storage.connection import connect_in_memory
from cbm_adapters.storage.store import sqlite_store
from cbm_daemon.events.settlements import ANSWERS
from cbm_daemon.post.post import Post
from cbm_daemon.post.staff import act, attention, check, parse_request
from cbm_daemon.recommendations.model import can_wait
from cbm_daemon.recommendations.saved_plans import planned_units, saved_plan
from tests.support import event, send, settings_of

SUBARRAYS, CHANNELS = 6, 12
SETTINGS = [
    'strategies = [2, 4, "risk"]\nlead_hours = 168',
    "strategies = [2, 4]",
    "strategies = [3]\nlead_hours = 24",
    'strategies = ["risk"]\nlead_hours = 168',
]
UNDOABLE = ("replace", "fail", "settle", "retract", "stock")
"""These actions log events, which a retraction undoes."""


def array_toml(settings):
    return f"""
[parts.channel]
mttf_hours = 100000
[arrays.tx]
{settings}
[[arrays.tx.levels]]
name = "subarray"
count = {SUBARRAYS}
tolerate = 1
[[arrays.tx.levels]]
name = "channel"
count = {CHANNELS}
tolerate = 3
parts = {{ channel = 1 }}
"""


class Shift:
    """A post in memory, with staff at it. Each action takes a second of its clock."""

    def __init__(self, toml):
        self.toml, self.time = toml, 1.8e9
        self.store = sqlite_store(connect_in_memory())
        self.restart()

    def restart(self):
        self.post = Post(settings_of(self.toml), self.store, lambda: self.time)
        self.post.catch_up()

    @property
    def order(self):
        return self.post.status.open_recommendation("tx")

    @property
    def assessment(self):
        return self.post.status.assessments["tx"]

    def bskk(self, *events):
        """Delivers the events one by one."""
        for one in events:
            send(self.post, one)

    def do(self, fields):
        """Returns the action as it is stored."""
        self.time += 1
        request = check(self.post, parse_request({"by": "A", "confirm": True} | fields))
        action = act(self.store, self.post.equipment, request, self.time)
        self.settle()
        return action

    def settle(self):
        """Leaves out the forecast of spares, which is slow and decides nothing."""
        while self.post.step() is not None:
            pass
        for task in self.post.patterns.due():
            self.post.show_pattern(self.post.patterns.compute(task))

    def undo(self, action, rows=None):
        """Undoes the whole action, or only these rows of a record of work."""
        return self.do(undoing(action, rows))

    def standing(self):
        """What an undone action must leave as it was."""
        found, order = self.assessment, self.order
        assert found["error"] is None
        shown = {
            "verdict": found["verdict"],
            "doubts": [(doubt["code"], doubt["decisive"]) for doubt in found["doubts"]],
            "stock": {part: figures["stock"] for part, figures in found["parts"].items()},
        }
        if order is None:
            return shown
        actions = self.store.decisions.actions(order["id"])
        charge, plan = attention(order, actions, self.time), saved_plan(order, actions)
        names = ("id", "phase", "verdict", "severity", "escalations", "called_hours", "due_hours")
        return shown | {
            **{name: order[name] for name in names},
            "list": [(unit["position"], unit["required"]) for unit in order["replace"]],
            "acknowledged": charge.acknowledged and charge.acknowledged["by"],
            "plan": plan and plan["plan"],
            "planned": [unit["position"] for unit in planned_units(order, plan)],
        }


def undoing(action, rows=None):
    """The request that undoes a stored action, or some positions of it."""
    which = {"all": True} if rows is None else {"units": units(rows)}
    return {"action": "retract", "array": action["array"], "event": action["event"], **which}


def units(positions):
    return [{"part": "channel", "position": list(position)} for position in positions]


class Walk(Shift):
    def __init__(self, seed, *, late_events=True):
        super().__init__(array_toml(SETTINGS[seed % len(SETTINGS)]))
        self.random, self.hours, self._late_events = random.Random(seed), 1.0, late_events
        self._reports = 0
        self.bskk(event("heartbeat", self.hours))
        self.do({"action": "stock", "part": "channel", "count": 500})

    def requests(self, count):
        """Delivers reports, and gives `count` requests between them for the caller to `do`."""
        for _ in range(count):
            while self.random.random() < (0.5 if self.order else 0.8):
                self.bskk(*self.reports())
            yield self.request()

    def reports(self):
        """The events of BSKK's next scene. The caller delivers them."""
        rng = self.random
        self.hours += rng.choice([2, 30, 300, 900])
        hours, down, scene = self.hours, self._down(), rng.random()
        if scene < 0.5 and (dark := self._down(only_if_unexplained=True)):
            found = [event("recovery", hours, *position) for position in dark]
        elif scene < 0.65:
            found = [event("failure", hours, *self._position())]
        elif scene < 0.72:
            subarray = rng.randint(1, SUBARRAYS)
            found = [event("failure", hours, subarray, n) for n in range(1, CHANNELS)]
        elif scene < 0.8 and down:
            found = [event("recovery", hours, *rng.choice(down))]
        elif scene < 0.9 and self._late_events:
            late = event("failure", max(hours - 250, 2), *self._position())
            found = [event("heartbeat", hours), late]
        else:
            found = [event("heartbeat", hours)]
        self._reports += 1
        return [one | {"id": f"e-{self._reports}-{n}"} for n, one in enumerate(found)]

    def request(self):
        """An action that makes sense at the post as it stands."""
        rng, order = self.random, self.order
        choices = [{"action": "fail", "array": "tx", "units": self._some_units(1, 3)}]
        choices += [{"action": "replace", "array": "tx", "units": self._some_units(1, 1)}]
        for doubt in self.assessment["doubts"]:
            if "units" in doubt["values"]:
                listed = doubt["values"]["units"]
                answer = {"action": "settle", "array": "tx", "doubt": doubt["code"]}
                answer["answer"] = rng.choice(ANSWERS[doubt["code"]])
                choices += [answer, answer | {"units": self._some_of(listed)}]
        if order and order["replace"]:
            about = {"recommendation": order["id"]}
            work = about | {"action": "replace", "units": self._some_of(order["replace"])}
            choices += [about | {"action": "acknowledge"}] * 2
            choices += [work | {"action": "plan"}, about | {"action": "plan"}]
            choices += [
                work,
                work,
                work | {"units": units(u["position"] for u in order["replace"])},
            ]
            if self._late_events:
                choices.append(work | {"hours": max(self.hours - 20, 1)})
            if can_wait(order):
                choices += [
                    about | {"action": "settle", "doubt": "can_wait", "answer": "close"}
                ] * 3
        return rng.choice(choices)

    def _position(self):
        return self.random.randint(1, SUBARRAYS), self.random.randint(1, CHANNELS)

    def _some_units(self, fewest, most):
        return units({self._position() for _ in range(self.random.randint(fewest, most))})

    def _some_of(self, listed):
        chosen = self.random.sample(listed, self.random.randint(1, len(listed)))
        return units(unit["position"] for unit in chosen)

    def _down(self, *, only_if_unexplained=False):
        state = self.post.analysis("tx").state
        channels = state.parts["channel"]
        down = channels.unexplained if only_if_unexplained else channels.open_failures
        return [state.position("channel", unit) for unit in sorted(down)]
