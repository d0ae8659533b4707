"""An array's state as bytes. A checkpoint only saves time: the events can always rebuild it."""

import hashlib
import io
from array import array
from dataclasses import dataclass, fields, replace
from itertools import islice
from typing import TypeVar
from zipfile import BadZipFile

import numpy as np
from pydantic import TypeAdapter

from cbm_daemon.config import Equipment
from cbm_daemon.events.event import Key
from cbm_daemon.state.array_state import ArrayState
from cbm_daemon.state.calibration import Calibration
from cbm_daemon.state.cycles import Cycles
from cbm_daemon.state.facts import BadPosition, Start
from cbm_daemon.state.failure import LifeRecord
from cbm_daemon.state.hearing import Bskk, Hearing
from cbm_daemon.state.serials import Serials
from cbm_daemon.state.spell import Moment, Spell
from cbm_daemon.state.units import Stock
from cbm_daemon.state.wear_clock import WearClock

_FORMAT = 12  # raise it when the state, or the way events change it, changes


@dataclass(frozen=True)
class _ArrayFields:
    """The fields of `ArrayState` that are saved as JSON."""

    hours: float
    clock: WearClock
    cycles: Cycles
    bskk: Bskk
    key: Key
    mode_hours: dict[str, float]
    misfits: int
    first_misfit: str | None
    start: Start
    bad_position: BadPosition | None
    idle_hours: float
    lag_hours: float | None
    put_back_hours: float
    beats: tuple[Moment, ...]
    last_return: Key
    rest_closed: Key | None


@dataclass(frozen=True)
class _UnitFields:
    """And those of `Units`."""

    spells: dict[int, Spell]
    hearing: Hearing
    serials: Serials
    stock: Stock | None


_Fields = TypeVar("_Fields", _ArrayFields, _UnitFields)
_Header = tuple[_ArrayFields, dict[str, _UnitFields]]
_HEADER: TypeAdapter[_Header] = TypeAdapter(_Header)


def fingerprint(equipment: Equipment, name: str) -> str:
    """Changes whenever the same events would give another state."""
    config = equipment.arrays[name]
    parts = [
        (part.units_per_module, part.modes, part.parameters, part.datasheet)
        for part in equipment.parts_of(name).values()
    ]
    facts = (
        _FORMAT,
        config.structure.places,
        [level.name for level in config.levels],
        config.commissioned_hours,
        config.watched_from_hours,
        config.former_names,
        config.clock,
        sorted(equipment.known_modes),
        parts,
    )
    fitted = b"" if config.layout.complete else config.layout.fitted_channels.tobytes()
    return hashlib.sha256(repr(facts).encode() + fitted).hexdigest()[:16]


def dump(state: ArrayState) -> bytes:
    parts, blocks = {}, []
    for name, units in state.parts.items():
        parts[name] = _picked(_UnitFields, units)
        blocks += [units.installed_hours, units.entry_ages, units.seen_hours, np.array(units.draws)]
        blocks += [*units.record.blocks(), *units.calibration.blocks()]
    header = _HEADER.dump_json((_picked(_ArrayFields, state), parts))
    stream = io.BytesIO()
    # Readings take megabytes, which SQLite would copy twice more. The rest is not worth the time.
    has_readings = any(units.calibration.tracks for units in state.parts.values())
    save = np.savez_compressed if has_readings else np.savez
    save(stream, np.frombuffer(header, dtype=np.uint8), *blocks)
    return stream.getvalue()


def restore(equipment: Equipment, name: str, saved: bytes) -> ArrayState | None:
    """None if the checkpoint is damaged."""
    try:
        with np.load(io.BytesIO(saved), allow_pickle=False) as archive:
            blocks = iter([archive[member] for member in archive.files])
        array_fields, parts = _HEADER.validate_json(next(blocks).tobytes())
    except (BadZipFile, EOFError, ValueError):
        return None
    state = replace(ArrayState.new(equipment, name), **vars(array_fields))
    for part, unit_fields in parts.items():
        units = state.parts[part] = replace(state.parts[part], **vars(unit_fields))
        spells, units.spells = units.spells, {}
        for unit, spell in sorted(spells.items(), key=lambda item: item[1].failure.key):
            units.keep(unit, spell)
            state.schedule(part, unit, spell)
        units.spells = spells
        units.installed_hours, units.entry_ages, units.seen_hours = islice(blocks, 3)
        units.draws = array("d", next(blocks).tobytes())
        units.record = LifeRecord.from_blocks(units.down.size, blocks)
        units.calibration = Calibration.from_blocks(units.part, units.down.size, blocks)
    return state


def _picked(kind: type[_Fields], source: object) -> _Fields:
    return kind(**{field.name: getattr(source, field.name) for field in fields(kind)})
