"""Lists the stays of a module in all arrays. A *stay* is one module's time in one position."""

from cbm_daemon.events.payloads import Document
from cbm_daemon.post.modules.lots import known_lots, states_of
from cbm_daemon.post.modules.transfers import Transfers
from cbm_daemon.post.post import Post
from cbm_daemon.state.array_state import ArrayState
from cbm_daemon.state.lives.across_arrays import ArrayStay, stays_in_all_arrays


def array_stays_of(post: Post, part: str, serial: str) -> list[ArrayStay]:
    """Return the stays of the module with this part type and serial number, oldest first.

    A stay ends when the module is fitted in another array, even if no removal was recorded.
    """
    states = states_of(post)
    # Most serial numbers have never been fitted, and then the lots need not be gathered.
    if not stays_in_all_arrays(states, part, serial):
        return []
    transfers = Transfers(post.store.events, post.equipment, states, part)
    return transfers.array_stays(serial, known_lots(post, part))


def stays_of(post: Post, serial: str) -> list[Document]:
    """Return the stays of this serial number as JSON, oldest first within each part type.

    The hours of fitting, failure and removal are readings of the meter of the stay's `array`.
    """
    array_stays = [
        array_stay
        for part in post.equipment.parts
        for array_stay in array_stays_of(post, part, serial)
    ]
    return [stay_json(post, array_stay) for array_stay in array_stays]


def module_at(post: Post, state: ArrayState, part: str, unit: int) -> Document:
    """Return the `serial` and the `lot` of the module that is in this position now.

    Both are None if the module last recorded here has since been fitted somewhere else.
    """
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
