"""Turns an array's state into the bytes of a saved state, and back.

A saved state, also called a checkpoint, only saves time: the events can always rebuild it. Its
bytes are a numpy `.npz` archive. The first member is a JSON header with the small fields, and the
other members are the large arrays in the order of `_blocks`. `engine/saved_states.py` decides when
a state is saved.
"""

import hashlib
import io
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from itertools import islice
from typing import TypeVar
from zipfile import BadZipFile

import numpy as np
from pydantic import TypeAdapter

from cbm_daemon.config import Equipment
from cbm_daemon.events.event import Key
from cbm_daemon.reliability.estimation.ended_lives import tally_blocks, tally_from
from cbm_daemon.reliability.values import Floats, floats
from cbm_daemon.state.array_state import ArrayState
from cbm_daemon.state.calibration import Calibration
from cbm_daemon.state.cycles import Cycles
from cbm_daemon.state.facts import BadPosition, RecordStart
from cbm_daemon.state.lives.record import Ending, RecentWork, Record
from cbm_daemon.state.lives.table import Table
from cbm_daemon.state.report_times import BskkBehaviour, ReportTimes
from cbm_daemon.state.spell import Moment, Spell
from cbm_daemon.state.timeline import Census
from cbm_daemon.state.units import Units
from cbm_daemon.state.wear_clock import WearClock

_FORMAT = 18
"""Raise this number whenever the saved fields change, or the same events give another state.

States that were saved under another number are then ignored, and rebuilt from the log.
"""


@dataclass(frozen=True)
class _ArrayFields:
    """The fields of `ArrayState` that are saved as JSON."""

    hours: float
    clock: WearClock
    cycles: Cycles
    bskk: BskkBehaviour
    key: Key
    mode_hours: dict[str, float]
    misfits: int
    first_misfit: str | None
    start: RecordStart
    bad_position: BadPosition | None
    idle_hours: float
    lag_hours: float | None
    put_back_hours: float
    beats: tuple[Moment, ...]
    last_return: Key


@dataclass(frozen=True)
class _UnitFields:
    """The fields of `Units` that are saved as JSON."""

    spells: dict[int, Spell]
    visits: list[float]
    hearing: ReportTimes


@dataclass(frozen=True)
class _RecordFields:
    """The fields of `Record` that are saved as JSON."""

    is_whole: bool
    serials: list[str]
    lots: tuple[str, ...]
    lots_by_serial: dict[str, str]
    units_by_serial: dict[str, tuple[int, ...]]
    recent_work: dict[int, RecentWork]
    spares_used: int
    tallied_rows: int


_TABLES = ("replacements", "swaps", "reported_serials", "endings", "false_alarms", "turns")
_Fields = TypeVar("_Fields", _ArrayFields, _UnitFields, _RecordFields)
_Header = tuple[_ArrayFields, dict[str, tuple[_UnitFields, _RecordFields]]]
_HEADER: TypeAdapter[_Header] = TypeAdapter(_Header)


def fingerprint(equipment: Equipment, name: str) -> str:
    """Digests the format and every setting on which the array's state depends.

    A saved state is used only if it was saved under the same fingerprint.
    """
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
        config.layout.built_digest,
    )
    fitted = b"" if config.layout.complete else config.layout.fitted_channels.tobytes()
    return hashlib.sha256(repr(facts).encode() + fitted).hexdigest()[:16]


def dump(state: ArrayState) -> bytes:
    parts, blocks = {}, list[Floats]()
    for name, units in state.parts.items():
        parts[name] = _picked(_UnitFields, units), _picked(_RecordFields, units.record)
        blocks += _blocks(units)
    header = _HEADER.dump_json((_picked(_ArrayFields, state), parts))
    stream = io.BytesIO()
    # Only readings are worth compressing: they take megabytes, which SQLite would copy twice.
    has_readings = any(units.calibration.tracks for units in state.parts.values())
    save = np.savez_compressed if has_readings else np.savez
    save(stream, np.frombuffer(header, dtype=np.uint8), *blocks)
    return stream.getvalue()


def restore(equipment: Equipment, name: str, saved: bytes) -> ArrayState | None:
    """Rebuilds the state that `dump` saved. Returns None if the bytes are damaged."""
    try:
        with np.load(io.BytesIO(saved), allow_pickle=False) as archive:
            blocks = iter([archive[member] for member in archive.files])
        array_fields, parts = _HEADER.validate_json(next(blocks).tobytes())
    except (BadZipFile, EOFError, ValueError):
        return None
    state = replace(ArrayState.new(equipment, name), **vars(array_fields))
    for part, (unit_fields, record_fields) in parts.items():
        units = replace(state.parts[part], **vars(unit_fields))
        units.record = Record(part, **vars(record_fields))
        _read_blocks(units, blocks)
        state.parts[part] = units
        for unit, spell in units.spells.items():
            state.schedule_deadline(part, unit, spell)
    return state


def _blocks(units: Units) -> Iterator[Floats]:
    record, census = units.record, units.census
    yield from (units.installed_hours, units.entry_ages, units.seen_hours)
    yield units.unmoved_since_hours
    yield floats(list(units.open_failures))
    yield from (floats(sorted(i)) for i in (units.in_doubt, units.unexplained, units.excused))
    yield np.frombuffer(b"".join(record.open_endings.values())).reshape(-1, len(Ending._fields))
    yield from (getattr(record, name).columns() for name in _TABLES)
    yield from tally_blocks(record.tally)
    yield floats([census.watched_hours, census.start_hours])
    yield from (census.at_risk, census.tallied_counts)
    yield from units.calibration.blocks()


def _read_blocks(units: Units, blocks: Iterator[Floats]) -> None:
    """Fills `units` from the iterator, taking the arrays in the order of `_blocks`."""
    record = units.record
    units.installed_hours, units.entry_ages, units.seen_hours = islice(blocks, 3)
    units.unmoved_since_hours = next(blocks)
    down, *indexes = (block.astype(int).tolist() for block in islice(blocks, 4))
    units.down[down] = True
    units.open_failures = {unit: units.spells[unit].failure for unit in down}
    units.in_doubt, units.unexplained, units.excused = map(set, indexes)
    record.open_endings = {int(row[0]): array("d", row) for row in next(blocks).tolist()}
    for name in _TABLES:
        setattr(record, name, Table.of(getattr(record, name).names, next(blocks)))
    record.tally = tally_from(blocks)
    watched_hours, start_hours = next(blocks).tolist()
    units.census = Census(watched_hours, start_hours, next(blocks), next(blocks))
    units.calibration = Calibration.from_blocks(units.part, units.down.size, blocks)


def _picked(kind: type[_Fields], source: object) -> _Fields:
    return kind(**{field.name: getattr(source, field.name) for field in fields(kind)})
