"""Groups the dark channels by the replacements that would light them again.

All the channels under one failed power supply form one group. A channel among them that has also
failed itself needs two replacements, and so forms another group.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from cbm_daemon.reliability.ranking.jobs import Job
from cbm_daemon.reliability.structure.levels import Structure
from cbm_daemon.reliability.values import Flags, Ints


@dataclass(frozen=True)
class DarkGroups:
    jobs: list[Job]
    group: Ints
    """The group of each fitted channel, or −1 for a channel that works."""
    needs: Ints
    """A row for each group, with the indexes of the jobs that must all be done to light it.

    Rows are padded with −1.
    """

    def working(self, done: Flags) -> Flags:
        """Which groups work once the jobs flagged in `done` are done.

        The last axis of `done` runs over the jobs.
        """
        return np.asarray((done[..., self.needs] | (self.needs < 0)).all(axis=-1))

    def dark(self, done: Flags) -> Flags:
        """Which channels are still dark once the jobs flagged in `done` are done."""
        return np.asarray(~np.append(self.working(done), True)[self.group])


def dark_groups(
    structure: Structure, down: Mapping[str, Flags], module_sizes: Mapping[str, int], fitted: Flags
) -> DarkGroups:
    """Builds the groups.

    A channel works once its own failed units, and those of every node above it, are replaced.
    """
    numbers: dict[Job, int] = {}
    groups: dict[frozenset[int], int] = {frozenset(): 0}
    group = np.zeros(1, dtype=np.int64)
    for level in structure.levels:
        group, inherited = group.repeat(level.count), list(groups)
        own: dict[int, set[int]] = {}
        for part, per_node in level.parts:
            size = module_sizes[part]
            for unit in np.flatnonzero(down[part]).tolist():
                job = Job(part, range(unit - unit % size, unit - unit % size + size))
                own.setdefault(unit // per_node, set()).add(numbers.setdefault(job, len(numbers)))
        for node, jobs in own.items():
            group[node] = groups.setdefault(inherited[group[node]] | jobs, len(groups))
    needs = np.full((len(groups), max(map(len, groups))), -1)
    for row, needed in enumerate(groups):
        needs[row, : len(needed)] = sorted(needed)
    return DarkGroups(list(numbers), group[fitted] - 1, needs[1:])
