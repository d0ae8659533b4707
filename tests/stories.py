"""Stories of a tiny array, the reports that a BSKK gives of each, and the truth to judge them by.

The world here shares no rule with the daemon. `python -m tests.stories 5` tries every story of five
steps, and `python -m tests.stories 30 200` tries 200 random stories of 30 steps.
"""

import random
import sys
from dataclasses import dataclass, field, replace
from functools import cache
from typing import NamedTuple

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.assess import assess
from cbm_daemon.events.event import Entry
from cbm_daemon.events.parsing import parse_event
from cbm_daemon.state.array_state import ArrayState
from tests.support import settings_of

EQUIPMENT = settings_of("""
[parts.channel]
mttf_hours = 1000000
modes = ["transmit"]
estimate = false
[parts.supply]
mttf_hours = 1000000
estimate = false
[arrays.tx]
strategies = [3]
[[arrays.tx.levels]]
name = "subarray"
count = 2
tolerate = 0
parts = { supply = 1 }
[[arrays.tx.levels]]
name = "channel"
count = 5
tolerate = 2
parts = { channel = 1 }
""")
SUPPLIES = [("supply", 0), ("supply", 1)]
CHANNELS = [("channel", number) for number in range(10)]
MINUTES, DAYS = 0.1, 30.0
"""The hours between two steps of a story."""


class Way(NamedTuple):
    """How a BSKK reports."""

    sends: str
    """`events`, `failures` (and no recoveries), `snapshots` (at the step of that name), `frames`
    (a snapshot of each subarray that has changed) or `both` (events and snapshots)."""
    untested: str = "fail"
    """Whether channels that are off or unfed `fail`, `pass` or `keep` their last result."""
    cause_first: bool = True
    """The news of the mode or the supply comes before the news of the channels."""
    sees_supplies: bool = True
    transmit: str = "transmit"
    """BSKK's name for the mode in which the channels are on."""
    tags_mode: bool = False
    """Every report names the mode, and no heartbeat does."""


WAYS = [
    Way("events"),
    Way("events", cause_first=False),
    Way("events", "pass"),
    Way("events", "keep"),
    Way("events", sees_supplies=False),
    Way("events", transmit="TX"),
    Way("events", tags_mode=True),
    Way("failures"),
    Way("failures", cause_first=False),
    Way("snapshots"),
    Way("snapshots", "pass"),
    Way("snapshots", sees_supplies=False),
    Way("frames"),
    Way("frames", cause_first=False),
    Way("both"),
]


def supply_of(channel):
    return SUPPLIES[channel[1] // 5]


def needs_work(dead):
    in_subarrays = (dead.intersection(CHANNELS[:5]), dead.intersection(CHANNELS[5:]))
    return not dead.isdisjoint(SUPPLIES) or any(len(channels) > 2 for channels in in_subarrays)


def place(unit):
    part, number = unit
    position = [number + 1] if part == "supply" else [number // 5 + 1, number % 5 + 1]
    return {"part": part, "position": position}


@cache
def parsed(kind, units, mode, subarray=None):
    fields = {"type": kind, "hours": 0} | ({"mode": mode} if mode else {})
    if kind == "snapshot":
        fields |= {"failed": [*map(place, units)]} | ({"position": [subarray]} if subarray else {})
    elif kind == "replacement":
        fields |= {"units": [*map(place, units)]}
    elif units:
        fields |= place(*units)
    return parse_event(EQUIPMENT, fields)


@dataclass
class World:
    """The array as it truly is, BSKK's view of it, and the daemon's state."""

    way: Way
    state: ArrayState = field(default_factory=lambda: ArrayState.new(EQUIPMENT, "tx"))
    steps: tuple = ()
    hours: float = 0.0
    is_on: bool = True
    dead: frozenset = frozenset()
    failing: frozenset = frozenset()
    """The units that fail BSKK's test."""
    said_down: frozenset = frozenset()
    """The units of which BSKK's last word was "down"."""
    told: frozenset = frozenset()
    """The dead units of which the reports have given enough to suspect them."""
    told_hours: dict = field(default_factory=dict)
    mended_unseen: frozenset = frozenset()
    """The units that were mended with no record while BSKK could not test them."""
    has_reported_recovery: bool = False

    def after(self, step, gap_hours):
        """Another world, in which the step has happened. None if it cannot happen in this one."""
        units = STEPS[step](self)
        if units is not None and not units:
            return None
        world = replace(self, state=self.state.copy(), steps=(*self.steps, (step, gap_hours)))
        world.hours += gap_hours
        world.take(step, units)
        return world

    def take(self, step, units=None):
        if step == "switch":
            self.is_on = not self.is_on
        elif "fail" in step:
            self.dead |= units
        elif units:
            self.dead -= units
            if "unrecorded" in step:
                self.mended_unseen |= {unit for unit in units if not self.is_tested(unit)}
            else:
                self.send("replacement", sorted(units))
                self.said_down -= units
        failed_before, self.failing = self.failing, self.test()
        if step == "switch" and self.way.cause_first:
            self.beat()
        self.report(failed_before ^ self.failing)
        if step == "snapshot":
            self.snapshot()
        self.beat()
        self.note_what_is_told(step)

    def is_tested(self, unit):
        return unit in SUPPLIES or (self.is_on and supply_of(unit) not in self.dead)

    def test(self):
        untested = {unit for unit in CHANNELS if not self.is_tested(unit)}
        shown = {"fail": untested, "pass": set(), "keep": untested & self.failing}
        seen = self.dead if self.way.sees_supplies else self.dead.difference(SUPPLIES)
        return (seen - untested) | shown[self.way.untested]

    def report(self, changed):
        if self.way.sends == "frames":
            for subarray, supply in enumerate(SUPPLIES, start=1):
                own = {supply, *(unit for unit in CHANNELS if supply_of(unit) == supply)}
                if own.intersection(changed):
                    self.snapshot(own, subarray)
        elif self.way.sends != "snapshots":
            for unit in sorted(changed, reverse=self.way.cause_first):
                if unit in self.failing:
                    self.send("failure", [unit])
                    self.said_down |= {unit}
                    self.told -= {unit} if self.is_tested(unit) else set()  # It is told anew.
                    self.note_shown({unit})
                elif self.way.sends != "failures":
                    self.send("recovery", [unit])
                    self.said_down -= {unit}
                    self.has_reported_recovery = True

    def snapshot(self, units=frozenset(SUPPLIES + CHANNELS), subarray=None):
        self.send("snapshot", sorted(self.failing & units), subarray)
        passed = (self.said_down & units) - self.failing
        self.has_reported_recovery |= any(map(self.is_tested, passed))
        if self.is_on or subarray:  # A periodic snapshot in standby is no word on any channel.
            self.said_down = (self.said_down - units) | (self.failing & units)
        self.note_shown(units)

    def note_shown(self, units):
        """A channel seems dark for as long as BSKK's last word on its supply is "down"."""
        shown = {unit for unit in self.dead & self.failing & units if self.is_tested(unit)}
        if self.way.sends == "failures" and SUPPLIES[0] in self.said_down:
            shown.difference_update(CHANNELS)
        self.told_hours = self.told_hours | dict.fromkeys(shown - self.told, self.hours)
        self.told |= shown

    def note_what_is_told(self, step):
        """A unit that died while dark is told of by BSKK's silence, if BSKK reports recoveries.

        Channels that die just before their supply give the same reports as channels whose supply
        is reported late. The manual allows the supply an hour, or a day after most of a node.
        A supply that only a snapshot shows back may be a restart of BSKK, so its channels may
        still seem dark when standby begins.
        """
        self.told &= self.dead
        if step == "the supply fails" and self.way.sees_supplies:
            own = self.told.intersection(CHANNELS)
            late_hours = 24 if len(own) > 3 or not self.way.cause_first else 1
            self.told -= {unit for unit in own if self.hours - self.told_hours[unit] <= late_hours}
        by_snapshot = self.way.sends in ("snapshots", "frames")
        if by_snapshot and not self.is_on and "new supply, unrecorded" in dict(self.steps):
            self.told = self.told.difference(CHANNELS)
        if self.has_reported_recovery and self.way.sends != "snapshots":
            self.note_shown(self.said_down)

    def beat(self):
        self.send("heartbeat")

    def send(self, kind, units=(), subarray=None):
        names_mode = (kind != "heartbeat") if self.way.tags_mode else (kind == "heartbeat")
        mode = (self.way.transmit if self.is_on else "standby") if names_mode else None
        event = parsed(kind, tuple(units), mode, subarray)
        self.state.apply(Entry(self.hours, self.state.key[1] + 1, event))

    @property
    def counted_down(self):
        return {(part, n) for part, units in self.state.parts.items() for n in units.open_failures}


STEPS = {
    "a channel fails": lambda world: {CHANNELS[0]} - world.dead,
    "three channels fail": lambda world: set(CHANNELS[:3]) - world.dead,
    "a subarray fails": lambda world: set(CHANNELS[:5]) - world.dead,
    "the supply fails": lambda world: {SUPPLIES[0]} - world.dead,
    "new channels": lambda world: world.dead.intersection(CHANNELS),
    "new channels, unrecorded": lambda world: world.dead.intersection(CHANNELS),
    "new supply": lambda world: world.dead.intersection(SUPPLIES),
    "new supply, unrecorded": lambda world: world.dead.intersection(SUPPLIES),
    "switch": lambda world: None,
    "snapshot": lambda world: None if world.way.sends in ("snapshots", "both") else set(),
}
"""Each gives the units that the step is about: None if it needs none, and none if it cannot be."""

_GREEN = {}


def is_green(world):
    """With these settings the verdict rests only on which units are down and which are unsure."""
    state = world.state
    key = frozenset(world.counted_down), *(frozenset(state.unsure(part)) for part in state.parts)
    if key not in _GREEN:
        found = assess(Analysis(state))
        asks = any(doubt["decisive"] for doubt in found["doubts"])
        _GREEN[key] = found["verdict"] in ("operate", "plan") and not asks
    return _GREEN[key]


def missed(world):
    """The dead units that the daemon counts as working, though it has been told of them.

    A channel need not count while its supply does, as the subarray is lost either way.
    """
    down = world.counted_down
    return {unit for unit in world.told - down if unit in SUPPLIES or supply_of(unit) not in down}


def standing_alarms(world):
    """The sound units that still count as down once the array is on and BSKK has had two days.

    A repair that nobody recorded and BSKK could not see may stay a question for the staff.
    """
    world = replace(world, state=world.state.copy())
    if not world.is_on:
        world.hours += MINUTES
        world.take("switch")
    for _ in range(2):
        if world.way.sends != "events":
            world.snapshot()
        world.hours += DAYS
        world.beat()
    unsure = {(part, unit) for part in world.state.parts for unit in world.state.unsure(part)}
    sound = {unit for unit in world.counted_down - world.dead if world.is_tested(unit)}
    return sound - (unsure & world.mended_unseen if world.way.sends == "events" else set())


def faults(world):
    """What the daemon has got wrong at the end of this story."""
    if needs_work(world.told) and is_green(world):
        yield "green, though the array needs work"
    if units := missed(world):
        yield f"dead units count as working: {sorted(units)}"
    if units := standing_alarms(world):
        yield f"sound units stay down: {sorted(units)}"


def beginning(way):
    world = World(way)
    world.take("nothing")
    return world


def every_story(world, steps, gap_hours):
    """The world at the end of each story of up to so many further steps."""
    for step in STEPS if steps else ():
        if after := world.after(step, gap_hours):
            yield after
            yield from every_story(after, steps - 1, gap_hours)


def random_story(way, steps, seed):
    """The world after each step of one story, with minutes, hours or weeks between the steps."""
    rng, world = random.Random(seed), beginning(way)
    while len(world.steps) < steps:
        gap_hours = rng.choice([0.0, MINUTES, MINUTES, 3.0, DAYS, DAYS, 300.0])
        if after := world.after(rng.choice(list(STEPS)), gap_hours):
            yield (world := after)


def main(steps, random_stories=0):
    for way in WAYS:
        stories = [every_story(beginning(way), steps, gap) for gap in (MINUTES, DAYS)]
        if random_stories:
            stories = [random_story(way, steps, seed) for seed in range(random_stories)]
        checked = [(w.steps, [*faults(w)]) for story in stories for w in story]
        wrong = sorted((item for item in checked if item[1]), key=lambda item: len(item[0]))
        print(f"{way}: {len(wrong)} of {len(checked)} wrong", *wrong[:3], sep="\n  ", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
