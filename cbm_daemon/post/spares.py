"""The post's one shelf of spares: what is left, and whether it will do."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import pdtr

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.model import (
    Assessment,
)
from cbm_daemon.config import Part
from cbm_daemon.recommendations.model import Recommendation
from cbm_daemon.reliability.forecast.gammas import TAILS
from cbm_daemon.reliability.values import Floats
from cbm_daemon.sentences import Sentence, say


@dataclass(frozen=True)
class Holder:
    """An array that uses the part type."""

    now: Analysis
    assessment: Assessment
    recommendation: Recommendation | None
    """The open one."""


@dataclass(frozen=True)
class Shelf:
    stock: int | None
    """None until a stock event has counted it."""
    needed: int
    """By the open recommendations."""
    chance: float | None = None
    """That the stock lasts until resupply."""
    warning: Sentence | None = None


def shelf(name: str, part: Part, holders: Sequence[Holder]) -> Shelf:
    needed = sum(h.recommendation["spares"].get(name, 0) for h in holders if h.recommendation)
    stock = _stock(name, holders)
    if stock is None:
        return Shelf(None, needed)
    chance, warning = None, None
    if (hours := part.resupply_hours) is not None:
        left = stock - sum(_backlog(name, holder, hours) for holder in holders)
        expected = sum(_expected_failures(name, holder.now, hours) for holder in holders)
        chance = min(float(pdtr(left, expected) @ np.diff(TAILS)), 1.0) if left >= 0 else 0.0
        if chance < max(holder.now.config.spares_confidence for holder in holders):
            warning = say("spares_low", part=name, stock=stock, hours=hours, chance=chance)
    if stock < needed:
        warning = say("spares_short", part=name, stock=stock, needed=needed)
    return Shelf(stock, needed, chance, warning)


def _stock(name: str, holders: Sequence[Holder]) -> int | None:
    """The arrays' meters cannot be compared, so between arrays the order of arrival decides."""
    everyone = [holder.now.state.parts[name] for holder in holders]
    counts = [(units.stock, units) for units in everyone if units.stock]
    if not counts:
        return None
    count, counter = max(counts, key=lambda pair: pair[0].key[1])
    drawn = len(counter.draws) - count.drawn_before
    drawn += sum(
        int((np.array(u.draws) > count.key[1]).sum()) for u in everyone if u is not counter
    )
    return max(count.spares - drawn, 0)


def _backlog(name: str, holder: Holder, hours: float) -> int:
    """The modules down now, if a visit is to be expected before the resupply."""
    safe_hours = holder.assessment["outlook"]["safe_hours"]
    calm = holder.assessment["verdict"] == "operate" and (safe_hours is None or safe_hours > hours)
    if calm and not holder.recommendation:
        return 0
    units = holder.now.state.parts[name]
    return len({unit // units.part.units_per_module for unit in units.open_failures})


def _expected_failures(name: str, now: Analysis, hours: float) -> Floats:
    """For each slice of the forecast. The arrays are taken to have their bad spells together."""
    outlook = now.outlook
    lives = outlook.prospects.mean_lives
    expected = float(now.from_now(lives).expected_failures(name, hours))
    if name not in outlook.changes.beliefs:
        return np.full(TAILS.size - 1, expected)
    return outlook.changes.forecast(name, lives[name], expected, hours).slice_means(TAILS)
