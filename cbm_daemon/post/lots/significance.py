"""Tests for bad lots and hot spots, so that neither is mistaken for the other, for age or chance.

A bad lot that sits in one panel makes the panel look hot, and a hot panel makes its lot look bad.
The tests therefore run in three steps:

1. Lots that may be bad are picked out on slight evidence.
2. Nodes are judged. A unit of a suspect lot is compared only with units of the same lot.
3. Lots are judged. A unit in a hot spot is compared only with units in the same hot spot.

Each comparison is a log-rank test (`reliability/estimation/log_rank.py`). Its *evidence* is the log
of a likelihood ratio. Its *strata* give each life a number, and only lives with the same number are
compared.

Units are compared only within their own array. A lot that nearly fills an array has too few units
to be compared with there, so it is also tested against the datasheet.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cbm_daemon.post.lots.life_table import NO_LOT, LifeTable
from cbm_daemon.reliability.estimation.log_rank import FEWEST_FAILURES, RATIOS, Peers
from cbm_daemon.reliability.laws import Life
from cbm_daemon.reliability.structure.levels import Structure
from cbm_daemon.reliability.values import Flags, Ints

PROOF = 200
"""The likelihood ratio that proves one lot worse. Among 10 lots it must be 10 times as high.

The same holds for nodes, so the two tests together err in at most about 1% of whole records.
"""
NEARLY_ALL = 0.75
"""A lot is taken to fill a node or an array if it has more than this share of its unit-hours."""
_SUSPICION = 10  # the likelihood ratio that makes a lot a suspect
_WEEK_HOURS = 168
_MOST_HOT_NODES = 20  # in one array
_LATEST_FAILURES = 30  # about this many failures of a hot spot decide whether it is still hot


class Node(NamedTuple):
    """A node of an array, as the range of the part type's units that it holds."""

    array: int
    depth: int
    units: range

    def holds(self, table: LifeTable) -> Flags:
        inside = (table.unit >= self.units.start) & (table.unit < self.units.stop)
        return np.asarray(inside & (table.array == self.array))


class HotNode(NamedTuple):
    """A hot spot as the tests find it. `LotWatch` adds its names to make a `HotSpot`."""

    node: Node
    failures: int
    expected_failures: float
    total_failures: int
    """The failures of the part type in the whole array."""
    is_still_hot: bool


class Shortfall(NamedTuple):
    """A lot's failures, against the number that the datasheet predicts.

    Both are counted in the arrays that the lot nearly fills, outside the hot spots.
    """

    failures: int
    datasheet_failures: float


class LotVerdict(NamedTuple):
    """What the tests say of one lot."""

    failures: int
    expected_failures: float
    """The lot's share of all failures, by the ages and the places of its units."""
    is_compared: bool
    """False if no other unit was ever at risk together with the lot's units."""
    is_worse: bool
    """The lot is proved worse than the other lots."""
    shortfall: Shortfall | None = None
    """The figures against the datasheet, if the lot is proved worse than its datasheet."""

    @property
    def is_bad(self) -> bool:
        return self.is_worse or self.shortfall is not None


@dataclass(frozen=True)
class PooledLives:
    """The lives of one part type in all of the post's arrays, and the tests on those lives."""

    part: str
    table: LifeTable
    structures: Sequence[Structure]
    """The structure of each array, by the index in `LifeTable.array`."""
    datasheet: Life
    units_per_module: int = 1

    @cached_property
    def hot_nodes(self) -> list[HotNode]:
        if np.count_nonzero(self._failed) < FEWEST_FAILURES:
            return []
        strata = self.table.array
        for lot in self._suspect_lots:
            strata = _set_apart(strata, self.table.lot == lot)
        return [
            hot
            for array in range(len(self.structures))
            for hot in self._hot_nodes_in(array, strata)
        ]

    @cached_property
    def _suspect_lots(self) -> list[int]:
        return list(self._lots_proved(self._peers_in_array, self.table.array, math.log(_SUSPICION)))

    def verdict(self, lot: int) -> LotVerdict:
        return self._verdicts.get(lot, LotVerdict(0, 0.0, is_compared=False, is_worse=False))

    @cached_property
    def _verdicts(self) -> dict[int, LotVerdict]:
        if not self._lot_indexes:
            return {}
        strata = self.table.array
        for hot in self.hot_nodes:
            strata = _set_apart(strata, hot.node.holds(self.table))
        peers = self._peers_by_age(strata) if self.hot_nodes else self._peers_in_array
        needed = math.log(PROOF * len(self._lot_indexes))
        is_worth_testing = self.hot_nodes or self._suspect_lots
        worse = set(self._lots_proved(peers, strata, needed) if is_worth_testing else ())
        failures, expected = self._sum_by_lot(self._failed), self._sum_by_lot(peers.expected)
        verdicts, shortfalls = {}, dict(self._shortfalls(needed * self._failures_at_once))
        for lot in self._lot_indexes:
            differs = abs(failures[lot] - expected[lot]) > 1e-6
            is_compared = bool(differs) or peers.has_others(self.table.lot == lot)
            counts = int(failures[lot]), float(expected[lot])
            verdicts[lot] = LotVerdict(*counts, is_compared, lot in worse, shortfalls.get(lot))
        return verdicts

    def _shortfalls(self, needed: float) -> Iterator[tuple[int, Shortfall]]:
        """Yield each lot that nearly fills an array, and is proved worse there than the datasheet.

        A lot is not blamed if the post's other units also seem worse than the datasheet. The
        datasheet or the site is then at fault.
        """
        table, count = self.table, max(self._lot_indexes) + 1 - NO_LOT
        cells = table.array * count + table.lot - NO_LOT
        hours = np.bincount(cells, table.age - table.entry_age, len(self.structures) * count)
        hours = hours.reshape(-1, count)
        fills = (hours > NEARLY_ALL * hours.sum(axis=1, keepdims=True))[:, 1:]
        for lot in np.flatnonzero(fills.any(axis=0)).tolist():
            is_cool = np.ones(table.lot.size, dtype=bool)
            for hot in self.hot_nodes:
                is_cool &= ~hot.node.holds(table)
            own = is_cool & (table.lot == lot) & fills[table.array, lot]
            evidence, shortfall = self._against_datasheet(own)
            if evidence >= needed:
                others, _ = self._against_datasheet(is_cool & (table.lot != lot))
                if others < math.log(_SUSPICION):
                    yield lot, shortfall

    def _against_datasheet(self, group: Flags) -> tuple[float, Shortfall]:
        """Return the evidence that the group is worse than the datasheet, and the group's figures.

        For k failures where E are expected, a rate r times as high has the likelihood ratio r^k ·
        exp(−(r − 1)·E). The evidence is the log of its mean over `RATIOS`. The failures of the
        worst week are not in k, so that one storm proves nothing.
        """
        law, mttf_hours = self.datasheet.law, self.datasheet.mttf_hours
        first, last = (ages[group] / mttf_hours for ages in (self.table.entry_age, self.table.age))
        expected = float((law.log_survival(first) - law.log_survival(last)).sum())
        ends = np.sort(self._end_hours[group & self._failed])
        in_a_week = ends.searchsorted(ends + _WEEK_HOURS) - np.arange(ends.size)
        ratios = (ends.size - in_a_week.max(initial=0)) * np.log(RATIOS) - (RATIOS - 1) * expected
        evidence = float(np.logaddexp.reduce(ratios.ravel())) - math.log(RATIOS.size)
        return evidence, Shortfall(ends.size, expected)

    def _lots_proved(self, peers: Peers, strata: Ints, needed: float) -> Iterator[int]:
        """Yield each lot whose evidence reaches `needed` in all of three comparisons.

        The first compares units of the same age. The second also sets apart the nodes in which the
        lot does worst. The third compares units that were working at the same hour.
        """
        if not self._lot_indexes:
            return
        table, needed = self.table, needed * self._failures_at_once
        failures, expected = self._sum_by_lot(self._failed), self._sum_by_lot(peers.expected)
        for lot in peers.stand_out(failures, expected).tolist():
            if peers.evidence(group := table.lot == lot) < needed:
                continue
            # The lot may lie in a hot spot that has not been proved yet.
            apart = strata
            for node in self._worst_nodes(group, peers):
                apart = _set_apart(apart, node.holds(table))
            if self._peers_by_age(apart).evidence(group) < needed:
                continue
            # The lot may have been fitted just when all units began to fail faster.
            hours = (table.born_hours + table.entry_age).round(6), self._end_hours
            if Peers.of(*hours, self._failed, apart).evidence(group) >= needed:
                yield lot

    def _hot_nodes_in(self, array: int, strata: Ints) -> Iterator[HotNode]:
        """Yield the array's hot spots, the hottest first.

        Each hot spot is set apart before the next is sought, so that its failures count only once.
        """
        ours = self.table.array == array
        for _ in range(_MOST_HOT_NODES):
            peers = (
                self._peers_in_array if strata is self.table.array else self._peers_by_age(strata)
            )
            if (candidate := self._hottest(array, peers)) is None:
                return
            _, node, needed = candidate
            if peers.evidence(group := node.holds(self.table)) < needed * self._failures_at_once:
                return
            in_node = group[ours & self._failed][np.argsort(self._end_hours[ours & self._failed])]
            expected = float(peers.expected[group].sum())
            still_hot = _is_still_hot(in_node, expected)
            yield HotNode(node, int(in_node.sum()), expected, in_node.size, still_hot)
            strata = _set_apart(strata, group)

    def _hottest(self, array: int, peers: Peers) -> tuple[float, Node, float] | None:
        """Return the likeliest hot spot on any level: its score, its node and the evidence needed.

        The score is a quick estimate of how far the node's evidence exceeds what is needed. The
        result is None if no node stands out.
        """
        structure, ours = self.structures[array], self.table.array == array
        place, candidates = structure.places[self.part], []
        units, failed, expected_by_life = (
            self.table.unit[ours],
            self._failed[ours],
            peers.expected[ours],
        )
        by_unit = [
            np.bincount(units, weights, place.units) for weights in (failed, expected_by_life)
        ]
        depths = [depth for depth in range(place.depth + 1) if structure.levels[depth].count > 1]
        for depth in depths:
            count = structure.nodes(depth)
            failures, expected = (values.reshape(count, -1).sum(axis=1) for values in by_unit)
            if (nodes := peers.stand_out(failures, expected)).size:
                scores = peers.rough_evidence(failures[nodes], expected[nodes])
                needed = math.log(PROOF * count * len(depths))
                node = self._node(array, depth, int(nodes[scores.argmax()]))
                candidates.append((float(scores.max()) - needed, node, needed))
        return max(candidates, key=lambda candidate: candidate[0], default=None)

    def _worst_nodes(self, group: Flags, peers: Peers) -> Iterator[Node]:
        """Yield, for each level of each array, the node where the group's failures most exceed
        their expected number.
        """
        table, excess = self.table, self._failed - peers.expected
        for array, structure in enumerate(self.structures):
            place, ours = structure.places[self.part], group & (table.array == array)
            by_unit = np.bincount(table.unit[ours], excess[ours], place.units)
            for depth in range(place.depth + 1):
                by_node = by_unit.reshape(structure.nodes(depth), -1).sum(axis=1).round(6)
                yield self._node(array, depth, int(by_node.argmax()))

    def _node(self, array: int, depth: int, index: int) -> Node:
        structure = self.structures[array]
        size = structure.places[self.part].units // structure.nodes(depth)
        return Node(array, depth, range(index * size, (index + 1) * size))

    def _peers_by_age(self, strata: Ints) -> Peers:
        return Peers.of(self.table.entry_age, self.table.age, self._failed, strata)

    def _sum_by_lot(self, values: np.ndarray) -> np.ndarray:
        """Sum a value of each life by lot, leaving out the lives that have no lot."""
        return np.bincount(self.table.lot - NO_LOT, values)[1:]

    @cached_property
    def _peers_in_array(self) -> Peers:
        return self._peers_by_age(self.table.array)

    @cached_property
    def _failed(self) -> Flags:
        return self.table.failed

    @cached_property
    def _end_hours(self) -> np.ndarray:
        return (self.table.born_hours + self.table.age).round(6)

    @cached_property
    def _lot_indexes(self) -> Collection[int]:
        found: list[int] = np.flatnonzero(self._sum_by_lot(np.ones(self.table.lot.size))).tolist()
        return found

    @cached_property
    def _failures_at_once(self) -> float:
        """The average number of a module's units that fail together, which scales the evidence
        needed.

        If modules of four channels fail whole, four failures are only one piece of evidence.
        """
        if self.units_per_module == 1 or not self._failed.any():
            return 1.0
        table = self.table
        columns = table.array, table.unit // self.units_per_module, self._end_hours.round()
        counts = np.unique(np.array(columns)[:, self._failed], axis=1, return_counts=True)[1]
        return float(counts @ counts / counts.sum())


def _set_apart(strata: Ints, group: Flags) -> Ints:
    """Return strata in which each old stratum is split into the group's lives and the others."""
    split = 2 * strata + group
    return np.asarray((np.cumsum(np.bincount(split) > 0) - 1)[split])


def _is_still_hot(in_node: Flags, expected: float) -> bool:
    """Tell whether a hot spot still has more than its share of the array's latest failures.

    `in_node` has a flag for each of the array's failures, oldest first, which is set if the failure
    was in the node. Suppose that the node is expected to have 1% of the failures and has had 16%.
    It has cooled when its share of the latest failures falls to their geometric mean, 4%.
    """
    share = float(in_node.mean())
    latest = min(math.ceil(_LATEST_FAILURES / share), max(in_node.size // 2, 10))
    return bool(in_node[-latest:].mean() > math.sqrt(share * expected / in_node.size))
