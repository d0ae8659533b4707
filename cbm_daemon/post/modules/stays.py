"""The stays of one serial number in all of the post's arrays."""

import json
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from cbm_daemon.events.payloads import Document
from cbm_daemon.events.replacements import serial_in
from cbm_daemon.events.serials import serial_key
from cbm_daemon.post.modules.lots import known_lots, states_of
from cbm_daemon.post.post import Post
from cbm_daemon.post.spares.dating import Dating
from cbm_daemon.state.array_state import ArrayState
from cbm_daemon.state.lives.across_arrays import ArrayStay, is_earlier, stays_in_all_arrays
from cbm_daemon.state.lives.record import Move, Replacement
from cbm_daemon.state.lives.serials import Stay


def legs_of(post: Post, part: str, serial: str) -> list[ArrayStay]:
    """Oldest first. A module has left an array when it is fitted in another, if not before."""
    states = states_of(post)
    if not stays_in_all_arrays(
        states, part, serial
    ):  # Most serial numbers are new, and need no lots.
        return []
    legs = stays_in_all_arrays(states, part, serial, known_lots(post, part))
    for index, (leg, following) in enumerate(zip_longest(legs, legs[1:])):
        fitted = following.stay.fitted if following and following.array != leg.array else None
        if fitted and (leg.stay.removed is None or is_earlier(fitted, leg.stay.removed)):
            legs[index] = ArrayStay(
                leg.array, _cut_short(post, states[leg.array], leg.stay, fitted)
            )
    return list(_with_hours_carried(post, legs)) if len({leg.array for leg in legs}) > 1 else legs


def stays_of(post: Post, serial: str) -> list[Document]:
    """Oldest first. The hours of fitting, failure and removal are by the meter of the `array`."""
    legs = [leg for part in post.equipment.parts for leg in legs_of(post, part, serial)]
    return [stay_json(post, leg) for leg in legs]


def module_at(post: Post, state: ArrayState, part: str, unit: int) -> Document:
    """The `serial` and the `lot` of the module that is in this position now."""
    lives = state.lives(part, [unit])
    serial, lot = (lives[-1].serial, lives[-1].lot) if lives else (None, None)
    if serial:
        array, stay = legs_of(post, part, serial)[-1]
        is_here = array == state.name and stay.unit in state.parts[part].module(unit)
        serial, lot = (serial, stay.lot) if is_here and not stay.removed else (None, None)
    return {"serial": serial, "lot": lot}


def stay_json(post: Post, leg: ArrayStay) -> Document:
    stay, config = leg.stay, post.equipment.arrays[leg.array]
    return {
        "array": leg.array,
        "serial": stay.serial,
        "part": stay.part,
        "position": config.structure.places[stay.part].position(stay.unit),
        "installed_hours": stay.key[0] if stay.fitted else config.commissioned_hours,
        "age_hours": stay.age_hours,
        "failed_hours": stay.failed.key[0] if stay.failed else None,
        "removed_hours": stay.removed.key[0] if stay.removed else None,
        "lot": stay.lot,
    }


def _with_hours_carried(post: Post, legs: Sequence[ArrayStay]) -> Iterator[ArrayStay]:
    """Unless a record gives a module's hours, an array counts only those that it has seen."""
    total_hours = unseen_hours = 0.0
    for array, stay in legs:
        if isinstance(stay.fitted, Replacement):
            is_given = _gives_hours(post, stay.fitted, stay.serial)
            unseen_hours = 0.0 if is_given else total_hours - stay.fitted.age_hours
        total_hours = stay.age_hours + unseen_hours
        yield ArrayStay(array, stay._replace(age_hours=total_hours))


def _gives_hours(post: Post, fitted: Replacement, serial: str) -> bool:
    fields = json.loads(post.store.events.get(fitted.recorded_in or fitted.number).body)
    rows = (
        r for r in fields.get("units", ()) if serial_key(serial_in(r) or "") == serial_key(serial)
    )
    return any(row.get("age_hours") is not None for row in (fields, *rows))


def _cut_short(post: Post, state: ArrayState, stay: Stay, elsewhere: Replacement | Move) -> Stay:
    """The stay ends at the last reading of its array's meter before the module went elsewhere."""
    dating = Dating(post.store.events, post.equipment)
    when = dating.when(post.store.events.get(elsewhere.recorded_in or elsewhere.number))
    failed = stay.failed if stay.failed and is_earlier(stay.failed, elsewhere) else None
    last_hours = stay.removed.key[0] if stay.removed else state.hours
    known = [state.config.commissioned_hours, stay.key[0], failed.key[0] if failed else 0.0]
    hours = min(max(*known, dating.reading_before(state.name, when) or 0.0), last_hours)
    counted_hours = stay.failed.key[0] if stay.failed else last_hours
    extra_hours = 0.0 if failed or stay.came_down else max(counted_hours - hours, 0.0)
    removed = elsewhere._replace(key=(hours, elsewhere.key[1]))
    age_hours = max(stay.age_hours - extra_hours, 0.0)
    return stay._replace(failed=failed, removed=removed, age_hours=age_hours)
