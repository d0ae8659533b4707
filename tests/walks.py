"""A post with staff at it, and a seeded walk through random reports and staff actions.

A test drives the walk, so that it can look at the post before and after each action:

    walk = Walk("tree", seed)
    for request in walk.requests(40):
        before = walk.standing()
        action = walk.do(request)
"""

import random
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import count, islice, product

from cbm_adapters.storage.connection import connect_in_memory
from cbm_adapters.storage.store import sqlite_store
from cbm_daemon.events.settlements import ANSWERS
from cbm_daemon.post.array_record import load_record
from cbm_daemon.post.post import Post
from cbm_daemon.post.staff import act, attention, check, parse_request
from cbm_daemon.recommendations.model import can_wait
from cbm_daemon.recommendations.saved_plans import planned_units, saved_plan
from tests.support import event, send, settings_of

TAYLOR = """
[parts.channel]
mttf_hours = 100000
[arrays.tx]
levels = [{ name = "channel", count = 256, columns = 16, tolerate = 60, parts = { channel = 1 } }]
[arrays.tx.aperture]
spacing_wavelengths = 0.5
taper = "circular-taylor"
taper_sidelobe_db = 30
max_peak_sidelobe_db = -20
"""
CENTRE = (119, 120, 121, 135, 136, 137)
"""The loss of these channels lifts the sidelobes of TAYLOR above their limit."""


@dataclass(frozen=True)
class World:
    toml: str
    nodes: list[list[list[int]]]
    """The positions that the walk touches, in groups that may fail together."""
    has_windows: bool = False


def tree(settings, *, has_windows=False):
    toml = f"""
[parts.channel]
mttf_hours = 100000
[arrays.tx]
{settings}
levels = [
  {{ name = "subarray", count = 6, tolerate = 1 }},
  {{ name = "channel", count = 12, tolerate = 3, parts = {{ channel = 1 }} }},
]
"""
    nodes = [[list(place) for place in product([s], range(1, 13))] for s in range(1, 7)]
    return World(toml, nodes, has_windows)


WORLDS = {
    "published": tree("strategies = [2, 4]"),
    "by margin": tree("strategies = [3]\nlead_hours = 24"),
    "by risk": tree('strategies = [2, 4, "risk"]\nlead_hours = 168'),
    "windows": tree("strategies = [2, 4]\nlead_hours = 168", has_windows=True),
    "antenna": World(TAYLOR, [[[n] for n in CENTRE], [[104], [105], [122], [138], [1]]]),
}


class Shift:
    """A post with staff who look at one of its arrays. Each action takes a second of its clock."""

    def __init__(self, toml, store=None, array="tx"):
        self.toml, self.array, self.time = toml, array, 1.8e9 + 60
        self.store = store or sqlite_store(connect_in_memory())
        self.restart()

    def restart(self):
        self.post = Post(settings_of(self.toml), self.store, lambda: self.time)
        self.post.catch_up()

    @property
    def order(self):
        return self.post.status.open_recommendation(self.array)

    @property
    def assessment(self):
        return self.post.status.assessments[self.array]

    def bskk(self, *events):
        """Delivers the events one by one."""
        for one in events:
            send(self.post, one)
        self.settle()

    def do(self, fields):
        """Returns the action as it is stored."""
        request = check(self.post, request_of(fields))
        action = act(self.store, self.post.equipment, request, self.time)
        self.settle()
        self.time += 1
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
        series = self.post.calendar.series
        shown = {
            "verdict": found["verdict"],
            "doubts": [(doubt["code"], doubt["decisive"]) for doubt in found["doubts"]],
            "stock": {part: figures["stock"] for part, figures in found["parts"].items()},
            "windows": [list(islice(each.windows_from(self.time), 3)) for each in series],
        }
        if order is None:
            return shown
        actions = self.store.decisions.actions(order["id"])
        charge, plan = attention(order, actions, self.time), saved_plan(order, actions)
        names = ("id", "verdict", "severity", "escalations", "called_hours", "due_hours")
        return shown | {
            **{name: order[name] for name in names},
            # An order of an earlier release is published with its phase only at its next revision.
            "phase": load_record(self.store, (self.array,)).progress.phase,
            "window": order.get("window"),
            "list": [(unit["position"], unit["required"]) for unit in order["replace"]],
            "acknowledged": charge.acknowledged and charge.acknowledged["by"],
            "plan": plan and plan["plan"],
            "planned": [unit["position"] for unit in planned_units(order, plan)],
        }


def request_of(fields):
    return parse_request({"by": "A", "confirm": True} | fields)


def undoing(action, rows=None):
    """The request that undoes a stored action, or some positions of it."""
    which = {"all": True} if rows is None else {"units": units(rows)}
    return {"action": "retract", "array": action["array"], "event": action["event"], **which}


def units(positions):
    return [{"part": "channel", "position": list(position)} for position in positions]


class Walk(Shift):
    def __init__(self, world, seed):
        self.world, self.db = WORLDS[world], connect_in_memory()
        super().__init__(self.world.toml, sqlite_store(self.db))
        self.random, self.hours, self._ids = random.Random(seed), 1.0, count()
        self.report(event("heartbeat", self.hours))
        self.do({"action": "stock", "part": "channel", "count": 200})

    def requests(self, how_many):
        """Delivers reports, and gives requests between them for the caller to `do`."""
        for _ in range(how_many):
            while self.random.random() < (0.5 if self.order else 0.8):
                self.report(*self.next_reports())
            yield self.random.choice([*self._always(), *self._answers(), *self._about_the_order()])

    def report(self, *events):
        self.bskk(*(one | {"id": f"e{next(self._ids)}"} for one in events))

    def some_positions(self, most):
        places = [place for node in self.world.nodes for place in node]
        return self.random.sample(places, self.random.randint(1, most))

    def next_reports(self):
        rng = self.random
        passed = rng.choice([2, 30, 300, 900])
        self.hours, self.time = self.hours + passed, self.time + 3600 * passed
        hours, down, scene = self.hours, self._down(), rng.random()
        if scene < 0.5 and (dark := self._down(only_if_unexplained=True)):
            return [event("recovery", hours, *position) for position in dark]
        if scene < 0.65:
            return [event("failure", hours, *self.some_positions(1)[0])]
        if scene < 0.72:
            return [event("failure", hours, *place) for place in rng.choice(self.world.nodes)[:11]]
        if scene < 0.8 and down:
            return [event("recovery", hours, *rng.choice(down))]
        late = event("failure", max(hours - 250, 2), *self.some_positions(1)[0])
        return [event("heartbeat", hours), *([late] if scene < 0.9 else [])]

    def _always(self):
        rng = self.random
        yield {"action": "fail", "array": "tx", "units": units(self.some_positions(3))}
        yield {"action": "replace", "array": "tx", "units": units(self.some_positions(1))}
        pair = [rng.choice(self._down() or self.some_positions(1)), *self.some_positions(1)]
        if pair[0] != pair[1]:
            yield {"action": "swap", "array": "tx", "units": units(pair)}
        shelf = {"part": "channel", "count": rng.choice([2, 5, 50])}
        yield {"action": rng.choice(["stock", "deliver"]), **shelf}
        if self.world.has_windows:
            start = self._iso(self.time + 3600 * rng.choice([20, 100, 400]))
            coming = [
                w for s in self.post.calendar.series for w in islice(s.windows_from(self.time), 1)
            ]
            if not coming:
                window = {"start": start, "work_hours": 3, "every_days": rng.choice([None, 30])}
                yield from [{"action": "window", **window}] * 2
            for window in coming:
                named = {"window": self._iso(window.start)}
                yield {"action": "move-window", "start": start, **named}
                yield {"action": "cancel-window", **named}

    def _answers(self):
        for doubt in self.assessment["doubts"]:
            if "units" in doubt["values"]:
                answer = {"action": "settle", "array": "tx", "doubt": doubt["code"]}
                answer["answer"] = self.random.choice(ANSWERS[doubt["code"]])
                yield from (answer, answer | {"units": self._some_of(doubt["values"]["units"])})

    def _about_the_order(self):
        """The usual actions are listed more than once, so that the walk takes them more often."""
        if not (order := self.order) or not order["replace"]:
            return
        about = {"recommendation": order["id"]}
        work = about | {"action": "replace", "units": self._some_of(order["replace"])}
        yield from [about | {"action": "acknowledge"}] * 3
        yield from (work | {"action": "plan"}, about | {"action": "plan"})
        yield from (work, work, work | {"hours": max(self.hours - 20, 1)})
        yield work | {"units": units(unit["position"] for unit in order["replace"])}
        if can_wait(order):
            yield from [about | {"action": "settle", "doubt": "can_wait", "answer": "close"}] * 2

    def _some_of(self, listed):
        chosen = self.random.sample(listed, self.random.randint(1, len(listed)))
        return units(unit["position"] for unit in chosen)

    def _down(self, *, only_if_unexplained=False):
        state = self.post.analysis("tx").state
        channels = state.parts["channel"]
        down = channels.unexplained if only_if_unexplained else channels.open_failures
        return [state.position("channel", unit) for unit in sorted(down)]

    def _iso(self, time):
        return datetime.fromtimestamp(time // 60 * 60, UTC).isoformat()
