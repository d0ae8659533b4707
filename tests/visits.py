"""A closed loop in which each forecast of the next visit is set against the visit that came."""

from dataclasses import dataclass

import numpy as np

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.assess import assess
from cbm_daemon.assessment.strategies import calls_for_work
from cbm_daemon.events.event import Entry
from cbm_daemon.events.parsing import parse_event
from cbm_daemon.state.array_state import ArrayState
from tests.support import event, settings_of


@dataclass
class Score:
    """Of one figure, over all forecasts."""

    forecast: float = 0.0
    actual: float = 0.0
    below: int = 0
    above: int = 0
    count: int = 0

    def add(self, estimate, actual, origin=0.0):
        self.forecast += estimate["value"] - origin
        self.actual += actual - origin
        self.below += actual < estimate["lower"]
        self.above += actual > estimate["upper"]
        self.count += 1

    @property
    def ratio(self):
        return self.forecast / self.actual

    @property
    def held(self):
        return 1 - (self.below + self.above) / self.count


class World:
    """Units fail by the datasheet's law, and the crew replaces all that are down."""

    def __init__(self, toml, seed):
        self.settings, self.random = settings_of(toml), np.random.default_rng(seed)
        self.state = ArrayState.new(self.settings, "tx")
        self.places = self.state.config.structure.places
        self.ends = {part: self._lives(part, place.units) for part, place in self.places.items()}

    def fail_next(self, until_hours=np.inf):
        """False if no unit fails by then."""
        part = min(self.ends, key=lambda part: self.ends[part].min())
        unit = int(self.ends[part].argmin())
        if (hours := float(self.ends[part][unit])) > until_hours:
            return False
        self.ends[part][unit] = np.inf
        self._apply(event("failure", hours, *self.places[part].position(unit), part=part))
        return True

    def visit(self):
        """Returns the units replaced, by part type."""
        hours = self.state.hours + self.state.config.lead_hours
        while self.fail_next(hours):
            pass
        down = {part: np.flatnonzero(np.isinf(ends)) for part, ends in self.ends.items()}
        units = []
        for part, found in down.items():
            self.ends[part][found] = hours + self._lives(part, found.size)
            units += [
                {"part": part, "position": self.places[part].position(u)} for u in found.tolist()
            ]
        self._apply(event("replacement", hours, units=units))
        return {part: found.size for part, found in down.items()}

    def _lives(self, part, count):
        life = self.settings.parts[part].datasheet
        return life.mttf_hours * life.law.quantile(self.random.random(count))

    def _apply(self, fields):
        number = self.state.key[1] + 1
        self.state.apply(Entry(fields["hours"], number, parse_event(self.settings, fields)))


def scores(toml, *, worlds, cycles, every):
    """A forecast is made at one failure in `every`. The scores are of "hours" and of each part."""
    found = {}
    for seed in range(worlds):
        world = World(toml, seed)
        for _ in range(cycles):
            forecasts = []
            while world.fail_next() and not calls_for_work(now := Analysis(world.state)):
                if world.random.random() < 1 / every:
                    forecasts.append((world.state.hours, assess(now)["next_visit"]))
            called_hours, replaced = world.state.hours, world.visit()
            for hours, forecast in forecasts:
                found.setdefault("hours", Score()).add(forecast["hours"], called_hours, hours)
                for part, count in replaced.items():
                    found.setdefault(part, Score()).add(forecast["units"][part], count)
    return found
