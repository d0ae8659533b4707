"""The stays of one serial number in all of the post's arrays."""

from cbm_daemon.events.payloads import Document
from cbm_daemon.post.modules.lots import known_lots, states_of
from cbm_daemon.post.modules.transfers import Transfers
from cbm_daemon.post.post import Post
from cbm_daemon.state.array_state import ArrayState
from cbm_daemon.state.lives.across_arrays import ArrayStay, stays_in_all_arrays


def array_stays_of(post: Post, part: str, serial: str) -> list[ArrayStay]:
    """Oldest first. A module has left an array when it is fitted in another, if not before."""
    states = states_of(post)
    # Most serial numbers are new, and need no lots.
    if not stays_in_all_arrays(states, part, serial):
        return []
    transfers = Transfers(post.store.events, post.equipment, states, part)
    return transfers.array_stays(serial, known_lots(post, part))


def stays_of(post: Post, serial: str) -> list[Document]:
    """Oldest first. The hours of fitting, failure and removal are by the meter of the `array`."""
    array_stays = [
        array_stay
        for part in post.equipment.parts
        for array_stay in array_stays_of(post, part, serial)
    ]
    return [stay_json(post, array_stay) for array_stay in array_stays]


def module_at(post: Post, state: ArrayState, part: str, unit: int) -> Document:
    """The `serial` and the `lot` of the module that is in this position now."""
    lives = state.lives(part, [unit])
    serial, lot = (lives[-1].serial, lives[-1].lot) if lives else (None, None)
    if serial:
        array, stay = array_stays_of(post, part, serial)[-1]
        is_here = array == state.name and stay.unit in state.parts[part].module(unit)
        serial, lot = (serial, stay.lot) if is_here and not stay.removed else (None, None)
    return {"serial": serial, "lot": lot}


def stay_json(post: Post, array_stay: ArrayStay) -> Document:
    stay, config = array_stay.stay, post.equipment.arrays[array_stay.array]
    return {
        "array": array_stay.array,
        "serial": stay.serial,
        "part": stay.part,
        "position": config.structure.places[stay.part].position(stay.unit),
        "installed_hours": stay.key[0] if stay.fitted else config.commissioned_hours,
        "age_hours": stay.age_hours,
        "failed_hours": stay.failed.key[0] if stay.failed else None,
        "removed_hours": stay.removed.key[0] if stay.removed else None,
        "lot": stay.lot,
    }
