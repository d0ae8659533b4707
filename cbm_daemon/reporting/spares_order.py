"""Works out how many spares of a part type to order for the next year, and by when.

An *order* here is a purchase of spares, and not a work order.
"""

from collections.abc import Mapping, Sequence
from datetime import datetime, tzinfo
from typing import NamedTuple

from cbm_daemon.post.spares import Consumer, Shelf, failures
from cbm_daemon.post.spares.cover import lasting_hours
from cbm_daemon.post.spares.demand import SimulatedDemand, lost_units, spares_for
from cbm_daemon.recommendations.pace import Pace
from cbm_daemon.reliability.values import Floats, floats
from cbm_daemon.reporting.model import Spares
from cbm_daemon.sentences import Sentence, say
from cbm_daemon.state.array_state import ArrayState

_RESUPPLY_HOURS = 720.0  # This is assumed for a part type with no `resupply_hours`.
_YEAR_DAYS = 366


class User(NamedTuple):
    """An array that uses the part type, with the operating hours expected of it next year."""

    consumer: Consumer
    year_hours: float
    pace: Pace | None


def spares(part: str, users: Sequence[User], shelf: Shelf, used: int) -> Spares:
    """Return the part type's stock, and the order that covers the next year.

    Every unit that is lost within the year needs a spare, even if the crew replaces it only later.
    """
    confidence = max(user.consumer.now.config.spares_confidence for user in users)
    rivals = [failures.rival_forecasts(u.consumer.now, part, u.year_hours) for u in users]
    means = floats(sum(failures.highest(own) for own in rivals))
    down = sum(_down(part, user.consumer.now.state) for user in users)
    drifting = sum(_drifting(part, user) for user in users)
    allowed = failures.exceeded_with(means, 1 - confidence)
    on_order = sum(arrival.count for arrival in shelf.arrivals if arrival.days_ahead <= _YEAR_DAYS)
    order = max(down + drifting + allowed - (shelf.stock or 0) - on_order, 0)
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
        allowed_failures=allowed,
        basis=_basis(rivals, confidence),
        datasheet_next_year=sum(
            failures.by_datasheet(user.consumer.now, part, user.year_hours) for user in users
        ),
        on_order=on_order,
    )


def working(part: str, found: Spares) -> Sentence:
    """Return the sentence that shows how the order adds up, so that a person can check it."""
    return say(
        "order_working",
        part=part,
        down=found.down_now,
        drifting=found.drifting_next_year,
        allowed=found.allowed_failures,
        stock=found.stock or 0,
        on_order=found.on_order,
        count=found.order,
        what=f"order_basis_{found.basis}",
        expected=found.expected_next_year,
        confidence=found.confidence,
        datasheet=found.datasheet_next_year,
    )


def instruction(part: str, found: Spares, zone: tzinfo) -> Sentence:
    """Return the sentence that tells staff how many spares to order, and by when."""
    if found.order_within_hours is None:
        return say("order_no_more" if found.on_order else "order_none", part=part)
    if not found.order_within_hours:
        return say("order_now", part=part, count=found.order)
    if found.order_by_time is None:
        return say("order_within", part=part, count=found.order, hours=found.order_within_hours)
    day = datetime.fromtimestamp(found.order_by_time, zone)
    return say("order_by", part=part, count=found.order, y=day.year, m=day.month, d=day.day)


def _basis(rivals: Sequence[Mapping[failures.Basis, Floats]], confidence: float) -> failures.Basis:
    """Return the name of the forecast that asks for the most spares in any one array."""
    found = [(basis, means) for own in rivals for basis, means in own.items()]
    return max(found, key=lambda pair: failures.exceeded_with(pair[1], 1 - confidence))[0]


def _down(part: str, state: ArrayState) -> int:
    """Count the spares that the array needs for the units that are lost now."""
    return spares_for(state, part, lost_units(state))


def _drifting(part: str, user: User) -> int:
    """Estimate the spares that drifting units will take in the next year.

    Most of those units show no drift yet. So the result is at least the past use of spares for
    units that had not failed, scaled down to a year if the record is longer.
    """
    now = user.consumer.now
    units, watched_hours = now.state.parts[part], now.estimates[part].sample.lives.exposure_hours
    if not (units.part.parameters and watched_hours):
        return 0
    down = _down(part, now.state)
    known = SimulatedDemand(user.consumer, part, user.year_hours).backlog - down
    past = units.spares_used + down - now.estimates[part].failures
    ahead_hours = units.fitted_count * user.year_hours * now.estimates[part].duty
    return max(known, round(past * min(ahead_hours / watched_hours, 1.0)))


def _within_hours(part: str, users: Sequence[User], shelf: Shelf, confidence: float) -> float:
    """Return the operating hours within which to order, or 0 to order at once.

    The delivery must come before the first work list that the stock does not cover. Spares on order
    count as stock if they will come sooner than a new order could.
    """
    if shelf.warning and shelf.warning.code in ("spares_short", "spares_low"):
        return 0.0
    consumers, year_hours = [u.consumer for u in users], max(u.year_hours for u in users)
    resupply_hours = consumers[0].now.state.parts[part].part.resupply_hours or _RESUPPLY_HOURS
    if year_hours <= resupply_hours:
        return 0.0
    coming = sum(a.count for a in shelf.arrivals if a.comes_within(resupply_hours))
    lasts = lasting_hours(consumers, part, (shelf.stock or 0) + coming, year_hours, confidence)
    return max(lasts - resupply_hours, 0.0)


def _time_after(users: Sequence[User], hours: float) -> float | None:
    """Return the Unix time at which the busiest array will have run these hours, if known."""
    times = [u.pace.time_at(u.consumer.now.state.hours + hours) for u in users if u.pace]
    return min((time for time in times if time is not None), default=None)
