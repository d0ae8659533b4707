"""Stores the antenna pattern's call for work, so that the call survives a restart.

The pattern is computed only after the first verdict. Without the stored call, an order that rests
on the pattern would be withdrawn at each start and then opened again.
"""

from pydantic import TypeAdapter

from cbm_daemon.config import Array
from cbm_daemon.post.ports import Store
from cbm_daemon.state.pattern_call import PatternCall

_Saved = tuple[str, PatternCall | None]
_SAVED: TypeAdapter[_Saved] = TypeAdapter(_Saved)


def save_call(store: Store, array: str, config: Array, call: PatternCall | None) -> None:
    store.memory.set(f"pattern call {array}", _SAVED.dump_json((_basis(config), call)).decode())


def load_call(store: Store, array: str, config: Array) -> PatternCall | None:
    """Returns the stored call, or None if there is none for the array's present structure."""
    if config.aperture is None or not (saved := store.memory.get(f"pattern call {array}")):
        return None
    basis, call = _SAVED.validate_json(saved)
    return call if basis == _basis(config) else None


def _basis(config: Array) -> str:
    """Describes how the units are numbered. A stored call is void once the numbering changes."""
    return str({part: place.shape for part, place in config.structure.places.items()})
