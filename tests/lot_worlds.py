"""Simulates an array whose lots and panels may differ, and keeps its own count of every life.

It shares no code with the product, so its counts can check the product's.
"""

import math
import random
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

YEAR = 8760.0
START = datetime(2023, 1, 1, tzinfo=UTC)
BUILT_LOTS = "ABCD"


@dataclass
class Life:
    panel: int
    channel: int
    lot: str
    serial: str
    fitted: float
    fails: float


@dataclass(frozen=True)
class World:
    """Every dead unit is replaced at a visit. Each half-year's spares are a new lot, S1, S2 …"""

    panels: int = 16
    channels: int = 64
    mttf: float = 200_000.0
    shape: float = 1.0
    """Of the true Weibull law. The configuration always says exponential."""
    years: float = 3.0
    visit_hours: float = YEAR / 6
    lot_mttfs: Mapping[str, float] = field(default_factory=dict)
    """By lot, its MTTF as a share of `mttf`."""
    panel_mttfs: Mapping[int, float] = field(default_factory=dict)
    built: str = "mixed"
    """Or "by panel": each lot fills whole panels. Or "one lot": lot A fills the array."""
    lot_of_panel: Mapping[int, str] = field(default_factory=dict)
    """A lot that fills three quarters of this panel and supplies its spares. It is nowhere else."""
    step: tuple[float, float] = (math.inf, 1.0)
    """From this hour on, all units age so many times as fast."""

    def toml(self, array=""):
        return f"""
[parts.channel]
mttf_hours = {self.mttf}
[arrays.tx]
positions_file = "positions.csv"
{array}
[[arrays.tx.levels]]
name = "panel"
count = {self.panels}
tolerate = {self.panels // 4}
[[arrays.tx.levels]]
name = "channel"
count = {self.channels}
tolerate = {self.channels // 2}
parts = {{ channel = 1 }}
"""

    def built_lot(self, panel, channel):
        if panel in self.lot_of_panel and channel % 4:
            return self.lot_of_panel[panel]
        if self.built == "one lot":
            return BUILT_LOTS[0]
        if self.built == "mixed":
            return BUILT_LOTS[(panel + channel) % 4]
        return BUILT_LOTS[(panel - 1) * 4 // self.panels]

    def positions(self):
        return [(p + 1, c + 1) for p in range(self.panels) for c in range(self.channels)]

    def positions_file(self):
        rows = [f"{p},{c},N{p}-{c},{self.built_lot(p, c)}" for p, c in self.positions()]
        return "\n".join(["panel,channel,serial,lot", *rows, ""])

    def lives(self, seed):
        rng, lives, end = random.Random(seed), [], self.years * YEAR
        for panel, channel in self.positions():
            lot, serial, fitted = self.built_lot(panel, channel), f"N{panel}-{channel}", 0.0
            while fitted < end:
                fails = self._fails(rng, lot, panel, fitted)
                lives.append(Life(panel, channel, lot, serial, fitted, fails))
                fitted = (fails // self.visit_hours + 1) * self.visit_hours
                lot = self.lot_of_panel.get(panel, f"S{int(fitted / YEAR * 2) + 1}")
                serial = f"R{len(lives)}"
        return lives

    def events(self, lives):
        end, events = self.years * YEAR, []
        for life in lives:
            where = {"part": "channel", "position": [life.panel, life.channel]}
            if life.fitted:
                spare = {"serial": life.serial, "lot": life.lot}
                events.append({"type": "replacement", "hours": life.fitted, **where, **spare})
            if life.fails < end:
                events.append({"type": "failure", "hours": life.fails, **where})
        events += [{"type": "heartbeat", "hours": hours} for hours in (0.0, end)]
        events.sort(key=lambda event: event["hours"])
        return [e | {"time": (START + timedelta(hours=e["hours"])).isoformat()} for e in events]

    def count(self, lives):
        """The failures and the unit-hours of these lives."""
        end = self.years * YEAR
        hours = sum(min(life.fails, end) - life.fitted for life in lives)
        return sum(life.fails < end for life in lives), hours

    def _fails(self, rng, lot, panel, fitted):
        mean = self.mttf * self.lot_mttfs.get(lot, 1) * self.panel_mttfs.get(panel, 1)
        fails = fitted + rng.weibullvariate(mean / math.gamma(1 + 1 / self.shape), self.shape)
        if fails > (since := max(self.step[0], fitted)):
            fails = since + (fails - since) / self.step[1]
        return round(fails + 0.01, 2)
