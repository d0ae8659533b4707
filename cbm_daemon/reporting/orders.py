"""Next year's order of a part type: how many, and by when."""

from collections.abc import Sequence
from datetime import datetime, tzinfo
from typing import NamedTuple

from cbm_daemon.post.spares import Holder, Shelf, failures
from cbm_daemon.post.spares.cover import lasting_hours
from cbm_daemon.post.spares.futures import Futures, lost_units, spares_for
from cbm_daemon.recommendations.pace import Pace
from cbm_daemon.reliability.values import floats
from cbm_daemon.reporting.model import Spares
from cbm_daemon.sentences import Sentence, say
from cbm_daemon.state.array_state import ArrayState

_RESUPPLY_HOURS = 720.0  # where the part type gives none


class User(NamedTuple):
    """An array that uses the part type."""

    holder: Holder
    year_hours: float
    pace: Pace | None


def spares(part: str, users: Sequence[User], shelf: Shelf, used: int) -> Spares:
    """The order covers every unit that is lost within the year, whenever the crew comes for it."""
    confidence = max(user.holder.now.config.spares_confidence for user in users)
    means = floats(sum(failures.forecast(u.holder.now, part, u.year_hours) for u in users))
    down = sum(_down(part, user.holder.now.state) for user in users)
    drifting = sum(_drifting(part, user) for user in users)
    enough = down + drifting + failures.exceeded_with(means, 1 - confidence)
    order = max(enough - (shelf.stock or 0), 0)
    within_hours = _within_hours(part, users, shelf, confidence) if order else None
    return Spares(
        used=used,
        stock=shelf.stock,
        down_now=down,
        expected_next_year=failures.mean(means),
        drifting_next_year=drifting,
        confidence=confidence,
        order=order,
        order_within_hours=within_hours,
        order_by_time=None if within_hours is None else _time_after(users, within_hours),
        order_at_recent_rate=order,
    )


def instruction(part: str, found: Spares, zone: tzinfo) -> Sentence:
    if found.order_within_hours is None:
        return say("order_none", part=part)
    if not found.order_within_hours:
        return say("order_now", part=part, count=found.order)
    if found.order_by_time is None:
        return say("order_within", part=part, count=found.order, hours=found.order_within_hours)
    day = datetime.fromtimestamp(found.order_by_time, zone)
    return say("order_by", part=part, count=found.order, y=day.year, m=day.month, d=day.day)


def _down(part: str, state: ArrayState) -> int:
    return spares_for(state, part, lost_units(state))


def _drifting(part: str, user: User) -> int:
    """Most of a year's drifting units show no sign yet, so the past use for them is a floor."""
    now = user.holder.now
    units, watched_hours = now.state.parts[part], now.estimates[part].sample.lives.exposure_hours
    if not (units.part.parameters and watched_hours):
        return 0
    down = _down(part, now.state)
    known = Futures(user.holder, part, user.year_hours).backlog - down
    past = units.spares_used + down - now.estimates[part].failures
    ahead_hours = units.fitted_count * user.year_hours * now.estimates[part].duty
    return max(known, round(past * min(ahead_hours / watched_hours, 1.0)))


def _within_hours(part: str, users: Sequence[User], shelf: Shelf, confidence: float) -> float:
    """The delivery must come before the first list that the stock does not cover."""
    if shelf.warning:
        return 0.0
    holders, year_hours = [u.holder for u in users], max(u.year_hours for u in users)
    resupply_hours = holders[0].now.state.parts[part].part.resupply_hours or _RESUPPLY_HOURS
    if year_hours <= resupply_hours:
        return 0.0
    lasts = lasting_hours(holders, part, shelf.stock or 0, year_hours, confidence)
    return max(lasts - resupply_hours, 0.0)


def _time_after(users: Sequence[User], hours: float) -> float | None:
    """On the meter that runs fastest."""
    times = [u.pace.time_at(u.holder.now.state.hours + hours) for u in users if u.pace]
    return min((time for time in times if time is not None), default=None)
