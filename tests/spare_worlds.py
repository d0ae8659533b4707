"""Arrays whose truth is known, to hold the forecasts of spares against."""

import math
from dataclasses import dataclass
from itertools import chain

import numpy as np

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.assess import assess
from cbm_daemon.engine.forwards import Engine
from cbm_daemon.events.event import Entry, FailureEvent, HeartbeatEvent, ReplacementEvent
from cbm_daemon.events.parsing import parse_event
from cbm_daemon.post.spares import Consumer, failures
from cbm_daemon.post.spares.cover import chances
from cbm_daemon.simulation.bskk import Bskk, Scenario
from cbm_daemon.state.array_state import ArrayState
from tests.support import settings_of

YEAR_HOURS = 8760.0
WEEK_HOURS = 168.0


@dataclass(frozen=True)
class World:
    """Each unit is replaced at the end of the week in which it fails."""

    years: float
    """Of record before the order."""
    units: int = 1000
    mttf_hours: float = 100_000.0
    datasheet_hours: float = 100_000.0
    shape: float = 1.0
    """Of the true Weibull law. The configured law is the exponential."""
    doubled_years_ago: float = 0.0
    shocks_a_year: float = 0.0
    shock_units: int = 15

    @property
    def end_hours(self):
        return self.years * YEAR_HOURS // WEEK_HOURS * WEEK_HOURS

    def score(self, seed):
        """The share of years for which the 90% order suffices, and its ratio to the right one."""
        rng = np.random.default_rng(seed)
        now = self.record(rng)
        order = failures.exceeded_with(failures.forecast(now, "module", YEAR_HOURS), 0.1)
        years = self.next_years(rng, now)
        return (years <= order).mean(), order / np.quantile(years, 0.9)

    def record(self, rng):
        """The daemon's analysis at the end of the record."""
        equipment = settings_of(f"""
            parts.module.mttf_hours = {self.datasheet_hours}
            [[arrays.tx.levels]]
            name = "module"
            count = {self.units}
            tolerate = {self.units // 10}
            parts = {{ module = 1 }}
        """)
        state, events = ArrayState.new(equipment, "tx"), [(0.0, HeartbeatEvent())]
        dues = self._dues(rng, np.zeros(self.units))
        shocks = list(self._shocks(rng, self.end_hours))
        for end in np.arange(1, self.end_hours / WEEK_HOURS + 1) * WEEK_HOURS:
            while shocks and shocks[0] < end:
                struck = rng.choice(self.units, self.shock_units, replace=False)
                dues[struck] = np.minimum(dues[struck], shocks.pop(0))
            failed = np.flatnonzero(dues < end)
            failed = failed[dues[failed].argsort()].tolist()
            events += [(float(dues[u]), FailureEvent("module", u)) for u in failed]
            events.append((float(end), ReplacementEvent(None) if failed else HeartbeatEvent()))
            dues[failed] = self._dues(rng, np.full(len(failed), end))
        for number, (hours, event) in enumerate(events, start=1):
            state.apply(Entry(hours, number, event))
        return Analysis(state)

    def next_years(self, rng, now, count=100):
        """The failures in each of so many years that could follow the record."""
        ages = np.tile(now.condition.age_hours["module"], count)
        dues = self._dues(rng, np.full(ages.size, self.end_hours), ages)
        year, counts = np.arange(count).repeat(self.units), np.zeros(count, dtype=int)
        while (failed := dues < self.end_hours + YEAR_HOURS).any():
            year, dues = year[failed], self._dues(rng, dues[failed])
            counts += np.bincount(year, minlength=count)
        return counts + self.shock_units * rng.poisson(self.shocks_a_year, count)

    def _dues(self, rng, hours, ages=0.0):
        """When units fail that have these ages at these hours."""
        scale = self.mttf_hours / math.gamma(1 + 1 / self.shape)
        hazards = (ages / scale) ** self.shape + rng.exponential(size=hours.size)
        left = scale * hazards ** (1 / self.shape) - ages
        if not self.doubled_years_ago:
            return hours + left
        calm = np.clip(self.end_hours - self.doubled_years_ago * YEAR_HOURS - hours, 0, left)
        return hours + calm + (left - calm) / 2

    def _shocks(self, rng, hours):
        return np.sort(rng.uniform(0, hours, rng.poisson(self.shocks_a_year * hours / YEAR_HOURS)))


WORLDS = {
    "Steady, 3 months": World(0.25),
    "Steady, 1 year": World(1),
    "Steady, 3 years": World(3),
    "Steady, 3 years, datasheet 3 times too kind": World(3, datasheet_hours=300_000),
    "Steady, 3 years, datasheet 3 times too harsh": World(3, datasheet_hours=33_000),
    "Steady, 3 years, 100 units": World(3, 100, 50_000, 50_000),
    "Steady, 2 years, 6400 units": World(2, 6400),
    "Weibull 2.5, 2 years": World(2, mttf_hours=70_000, datasheet_hours=70_000, shape=2.5),
    "Weibull 2.5, 4 years": World(4, mttf_hours=70_000, datasheet_hours=70_000, shape=2.5),
    "Weibull 1.5, 3 years": World(3, mttf_hours=70_000, datasheet_hours=70_000, shape=1.5),
    "Rate doubled 3 months ago": World(2, doubled_years_ago=0.25),
    "Rate doubled 6 months ago": World(2, doubled_years_ago=0.5),
    "Rate doubled 2 years ago": World(5, doubled_years_ago=2),
    "Shocks, 1 year": World(1, shocks_a_year=3),
    "Shocks, 3 years": World(3, shocks_a_year=3),
}


def stock_trials(toml, part, seed, years, count, *, only_required=False):
    """Stated chances that a random stock lasts, each with whether it did, in one closed loop.

    The crew comes a week after each call, and replaces the whole list or the short one.
    """
    equipment, rng = settings_of(toml), np.random.default_rng(seed)
    hours = equipment.parts[part].resupply_hours
    moments = sorted(rng.uniform(0, years * YEAR_HOURS, count))
    consumers, visits = [], []
    bskk = Bskk(equipment, "tx", Scenario(seed=seed, heartbeat_hours=WEEK_HOURS, stock=False))
    engine, called, failed_hours = Engine(ArrayState.new(equipment, "tx")), math.inf, []

    def deliver(events):
        nonlocal called
        numbered = list(enumerate(events, start=engine.state.key[1] + 1))
        failed_hours.extend(e["hours"] for _, e in numbered if e.get("part") == part)
        entries = [Entry(e["hours"], number, parse_event(equipment, e)) for number, e in numbered]
        for _ in chain(engine.advance(entries), [None]):  # an order may also outlast its visit
            if engine.open_progress and engine.open_progress.is_due:
                called = min(called, engine.state.hours)

    while bskk.hours < years * YEAR_HOURS + hours + WEEK_HOURS:
        deliver(bskk.run_until(min(bskk.hours, called) + WEEK_HOURS))
        if bskk.hours >= called + WEEK_HOURS:
            listed = assess(engine.now)["replace"]
            listed = [unit for unit in listed if unit["required"] or not only_required]
            visits.append((called, bskk.hours, sum(unit["part"] == part for unit in listed)))
            called = math.inf
            deliver([bskk.replace(listed)])
        elif moments and moments[0] < bskk.hours and math.isinf(called):
            moments.pop(0)
            consumers.append(Consumer(engine.now, assess(engine.now), None).detached())

    for consumer in consumers:
        start, down = consumer.now.state.hours, consumer.assessment["parts"][part]["failed"]
        most = down + 1.5 * failures.mean(failures.forecast(consumer.now, part, hours))
        stock, end = round(rng.uniform(0, most)), start + hours
        whole, required = chances([consumer], part, stock, hours)
        taken = sum(
            spares - (0 if only_required else sum(end < at <= came for at in failed_hours))
            for call, came, spares in visits
            if start < call <= end
        )
        yield required if only_required else whole, taken <= stock
