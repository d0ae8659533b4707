"""Groups the dark channels by the replacements that they wait for."""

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
    """For each fitted channel its group, or −1 if it works."""
    needs: Ints
    """A row for each group: the jobs that must all be done before it works. −1 fills a row."""

    def working(self, done: Flags) -> Flags:
        """The groups that work once these jobs are done. The last dimension is the jobs'."""
        return np.asarray((done[..., self.needs] | (self.needs < 0)).all(axis=-1))

    def dark(self, done: Flags) -> Flags:
        """The channels that are dark still."""
        return np.asarray(~np.append(self.working(done), True)[self.group])


def dark_groups(
    structure: Structure, down: Mapping[str, Flags], module_sizes: Mapping[str, int], fitted: Flags
) -> DarkGroups:
    """A channel needs every failed unit of its own and of the nodes above it replaced."""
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
