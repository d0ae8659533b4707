"""Tests one part type's lots and nodes again whenever its lives have changed."""

import copy
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from cbm_daemon.config import Equipment
from cbm_daemon.engine.ports import EventLog
from cbm_daemon.events.serials import serial_key
from cbm_daemon.post.lots.findings import Findings, HotSpot, LotPlaces
from cbm_daemon.post.lots.life_table import NO_LOT, LifeTable, TableKeeper
from cbm_daemon.post.lots.significance import NEARLY_ALL, HotNode, Node, PooledLives
from cbm_daemon.post.modules.transfers import Corrections, Transfers
from cbm_daemon.post.spares.ledger import Line
from cbm_daemon.reliability.structure.levels import Structure
from cbm_daemon.reliability.values import Flags, Lives
from cbm_daemon.state.array_state import ArrayState
from cbm_daemon.state.lives.across_arrays import given_lots, in_several_arrays


def lots_from(
    states: Mapping[str, ArrayState], part: str, deliveries: Iterable[Line]
) -> dict[str, str]:
    """Return each module's lot by its `serial_key`, as `ArrayState.lives` takes them.

    A lot that an array's record gives overrides the lot of the module's delivery.
    """
    delivered = {serial_key(s): line.lot for line in deliveries if line.lot for s in line.serials}
    return delivered | given_lots(states, part)


class LotWatch:
    """Keeps the `findings` of one part type up to date.

    Everything that a watch keeps is a cache: a new watch of the same states has the same findings.
    """

    def __init__(self, equipment: Equipment, part: str) -> None:
        self._equipment, self._part = equipment, part
        self._arrays = [name for name in equipment.arrays if part in equipment.parts_of(name)]
        self._spellings: dict[str, int] = {}
        self._keepers = {
            name: TableKeeper(part, index, self._spellings)
            for index, name in enumerate(self._arrays)
        }
        self.states: Mapping[str, ArrayState] = {}
        self._lot_sources: object = None
        self._lots: Mapping[str, str] = {}
        self._by_serial: Mapping[str, Mapping[str, Corrections]] = {}
        self._corrections: Mapping[str, Corrections] = {}
        self.findings = Findings(part)

    def copy(self) -> "LotWatch":
        """Return a copy for a preview of the post, which then need not read every life again."""
        other = copy.copy(self)
        other._keepers = {name: copy.copy(keeper) for name, keeper in self._keepers.items()}
        return other

    def follow(
        self, states: Mapping[str, ArrayState], deliveries: list[Line], log: EventLog | None = None
    ) -> Findings:
        """Return the findings for these states, running the tests again only if a life has changed.

        `states` has the state of each assessed array that uses the part type. Without the `log`,
        modules are not followed from one array to another.
        """
        given = [state.parts[self._part].record.lots_by_serial for state in states.values()]
        if (deliveries, given) != self._lot_sources:
            self._lot_sources = deliveries, [dict(lots) for lots in given]
            self._lots = lots_from(states, self._part, deliveries)
        changed = self._update_tables(states)
        has_changed = any(map(np.any, changed.values())) or states.keys() != self.states.keys()
        if log and self._update_corrections(
            Transfers(log, self._equipment, states, self._part), changed
        ):
            self._update_tables(states)
            has_changed = True
        self.states = states
        if has_changed:
            self.findings = self._run_tests() if states else Findings(self._part)
        return self.findings

    def lives_by_lot(self, only: str | None = None) -> Iterator[tuple[str, Lives, Lives]]:
        """Yield each lot's name, its lives until now, and those of its lives outside the hot spots.

        `only` names an array to which the lives are limited.
        """
        states = {name: state for name, state in self.states.items() if only in (None, name)}
        if not (states and self.findings.verdicts):
            return
        table, names = self._joined(
            self._keepers[name].table.until(state.worn_hours(self._part))
            for name, state in states.items()
        )
        is_cool = np.ones(table.unit.size, dtype=bool)
        for spot in self.findings.hot_spots:
            is_cool &= ~Node(self._arrays.index(spot.array), 0, spot.units).holds(table)
        for index, name in enumerate(names):
            if (ours := table.lot == index).any():
                yield name, table.lives(ours), table.lives(ours & is_cool)

    def _update_tables(self, states: Mapping[str, ArrayState]) -> dict[str, Flags]:
        """Bring each array's table up to date, and return which positions were read again."""
        return {
            name: self._keepers[name].follow(state, self._lots, self._corrections.get(name, {}))
            for name, state in states.items()
        }

    def _update_corrections(self, transfers: Transfers, changed: Mapping[str, Flags]) -> bool:
        """Update the corrections for modules that have been in several arrays.

        Returns True if a correction has changed.
        """
        states, known = transfers.states, self._by_serial

        def is_outdated(key: str) -> bool:
            # The hour at which a module left an array depends on meter readings, which can change
            # while no life does. So such a module is always followed again.
            return (
                key not in known
                or any(found.left for each in known[key].values() for found in each.values())
                or any(
                    changed[name][unit]
                    for name, state in states.items()
                    for unit in state.parts[self._part].first_places(key)
                )
            )

        self._by_serial = {
            key: transfers.corrections(key) if is_outdated(key) else known[key]
            for key in in_several_arrays(states, self._part)
        }
        if self._by_serial == known:
            return False
        modules = self._by_serial.values()
        self._corrections = {
            name: dict(item for module in modules for item in module.get(name, {}).items())
            for name in states
        }
        return True

    def _run_tests(self) -> Findings:
        """Run the tests on the lives as they stood at each array's latest failure.

        The findings therefore do not change while time merely passes.
        """
        tables = [self._keepers[name].table for name in self.states]
        table, names = self._joined(each.until(each.last_failure_hours) for each in tables)
        structures = [self._structure(name) for name in self._arrays]
        part = self._equipment.parts[self._part]
        pooled = PooledLives(self._part, table, structures, part.datasheet, part.units_per_module)
        verdicts = {name: pooled.verdict(index) for index, name in enumerate(names)}
        return Findings(
            self._part,
            verdicts,
            tuple(self._hot_spot(hot, table, names) for hot in pooled.hot_nodes),
            {lot: (*self._whereabouts(lot),) for lot, found in verdicts.items() if found.is_bad},
            self._lots,
            self._corrections,
        )

    def _joined(self, tables: Iterable[LifeTable]) -> tuple[LifeTable, list[str]]:
        """Join the tables, and return the result with the names to which its column `lot` refers.

        Two spellings of one lot get one index and one name.
        """
        table = LifeTable.joined(list(tables))
        if not self._spellings:
            return table, []
        used = np.zeros(len(self._spellings) + 1, dtype=bool)
        for name in self.states:
            used[self._keepers[name].table.lot] = True
        keys = {name: serial_key(name) for name, index in self._spellings.items() if used[index]}
        shown = {keys[name]: name for name in sorted(keys, reverse=True)}
        names = sorted(shown.values())
        indexes = np.full(used.size, NO_LOT)  # `NO_LOT` picks the last entry
        for name, key in keys.items():
            indexes[self._spellings[name]] = names.index(shown[key])
        return replace(table, lot=indexes[table.lot]), names

    def _hot_spot(self, hot: HotNode, table: LifeTable, names: list[str]) -> HotSpot:
        array, depth, units = self._arrays[hot.node.array], *hot.node[1:]
        hours, inside = table.age - table.entry_age, hot.node.holds(table)
        here, everywhere = (
            np.bincount(table.lot - NO_LOT, weights, len(names) + 1)
            for weights in (hours * inside, hours)
        )
        is_own = (here > NEARLY_ALL * np.maximum(everywhere, here.sum()))[1:]
        return HotSpot(
            array,
            self._structure(array).levels[depth].name,
            self._position(array, units.start, depth),
            units,
            *hot[1:],
            own_lot=names[is_own.argmax()] if is_own.any() else None,
        )

    def _whereabouts(self, lot: str) -> Iterator[LotPlaces]:
        """Yield, for each array, how many working units of the lot each node holds.

        The nodes are those of the highest level that has more than one node.
        """
        spelled = [i for name, i in self._spellings.items() if serial_key(name) == serial_key(lot)]
        for array in self.states:
            table, structure = self._keepers[array].table, self._structure(array)
            depths = range(structure.places[self._part].depth + 1)
            depth = next((depth for depth in depths if structure.nodes(depth) > 1), 0)
            size = structure.places[self._part].units // structure.nodes(depth)
            counts = np.bincount(table.unit[table.working & np.isin(table.lot, spelled)] // size)
            nodes = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)].tolist()
            by_node = {self._position(array, n * size, depth): int(counts[n]) for n in nodes}
            if by_node:
                yield LotPlaces(array, structure.levels[depth].name, by_node)

    def _position(self, array: str, unit: int, depth: int) -> tuple[int, ...]:
        return tuple(self._structure(array).places[self._part].position(unit)[: depth + 1])

    def _structure(self, array: str) -> Structure:
        return self._equipment.arrays[array].structure
