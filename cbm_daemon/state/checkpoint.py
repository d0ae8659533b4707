"""An array's state as bytes. A checkpoint only saves time: the events can always rebuild it."""

import hashlib
import io
from array import array
from dataclasses import dataclass, replace
from zipfile import BadZipFile

import numpy as np
from pydantic import TypeAdapter

from cbm_daemon.config import Equipment
from cbm_daemon.events.event import Key
from cbm_daemon.state.array_state import ArrayState, Cycle
from cbm_daemon.state.units import Failure, Stock
from cbm_daemon.state.wear_clock import WearClock

_FORMAT = 1  # raise it when the state, or the way events change it, changes


@dataclass(frozen=True)
class _Scalars:
    hours: float
    clock: WearClock
    cycle: Cycle
    key: Key
    mode_hours: dict[str, float]
    misfits: int
    first_misfit: str | None


_Header = tuple[_Scalars, dict[str, tuple[dict[int, Failure], Stock | None, list[str]]]]
_HEADER: TypeAdapter[_Header] = TypeAdapter(_Header)


def fingerprint(equipment: Equipment, name: str) -> str:
    """Changes whenever the same events would give another state."""
    config = equipment.arrays[name]
    parts = [(p.units_per_module, p.modes, p.parameters) for p in equipment.parts_of(name).values()]
    facts = (
        _FORMAT,
        config.structure.places,
        config.commissioned_hours,
        config.former_names,
        parts,
    )
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]


def dump(state: ArrayState) -> bytes:
    scalars = _Scalars(
        state.hours,
        state.clock,
        state.cycle,
        state.key,
        state.mode_hours,
        state.misfits,
        state.first_misfit,
    )
    parts = {name: (u.open_failures, u.stock, list(u.sums)) for name, u in state.parts.items()}
    header = np.frombuffer(_HEADER.dump_json((scalars, parts)), dtype=np.uint8)
    blocks = []
    for units in state.parts.values():
        units.sort()
        lists = map(np.array, (units.failure_ages, units.retirement_ages, units.draws))
        blocks += [units.installed_hours, *lists, *units.sums.values()]
    stream = io.BytesIO()
    np.savez(stream, header, *blocks)
    return stream.getvalue()


def restore(equipment: Equipment, name: str, saved: bytes) -> ArrayState | None:
    """None if the checkpoint is damaged."""
    state = ArrayState.new(equipment, name)
    try:
        with np.load(io.BytesIO(saved), allow_pickle=False) as archive:
            blocks = iter([archive[member] for member in archive.files])
        scalars, parts = _HEADER.validate_json(next(blocks).tobytes())
    except (BadZipFile, EOFError, ValueError):
        return None
    state = replace(
        state,
        hours=scalars.hours,
        clock=scalars.clock,
        cycle=scalars.cycle,
        key=scalars.key,
        mode_hours=scalars.mode_hours,
        misfits=scalars.misfits,
        first_misfit=scalars.first_misfit,
    )
    for part, units in state.parts.items():
        units.open_failures, units.stock, parameters = parts[part]
        units.down[list(units.open_failures)] = True
        units.installed_hours = next(blocks)
        units.failure_ages = array("d", next(blocks).tobytes())
        units.retirement_ages = array("d", next(blocks).tobytes())
        units.draws = array("d", next(blocks).tobytes())
        units.sums = {parameter: next(blocks) for parameter in parameters}
    return state
