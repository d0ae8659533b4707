"""Keeps each array's pattern, which is computed after the verdict so as never to delay it.

A pattern belongs to one set of failed units. Until that of the present set is there, the
assessment says that it is being computed, and carries no figures.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import structlog

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.model import Assessment, ListedUnit
from cbm_daemon.assessment.pattern import PatternReport, no_figures, pattern_report
from cbm_daemon.assessment.work_list import work_list
from cbm_daemon.config import Equipment
from cbm_daemon.errors import CbmError
from cbm_daemon.reliability.values import Flags
from cbm_daemon.sentences import Sentence, say

log = structlog.get_logger()


@dataclass(frozen=True, eq=False)
class PatternTask:
    """A copy of what the pattern depends on, so that any thread may compute it."""

    array: str
    down: Mapping[str, Flags]

    def matches(self, down: Mapping[str, Flags]) -> bool:
        return all(np.array_equal(flags, down[part]) for part, flags in self.down.items())


Computed = tuple[PatternTask, PatternReport]


class Patterns:
    """Other threads may read it and call `compute`. Only the post's own thread changes it."""

    def __init__(self, equipment: Equipment) -> None:
        self.computed = 0
        """How many so far."""
        self._equipment = equipment
        self._wanted: dict[str, PatternTask] = {}
        self._latest: dict[str, Computed] = {}
        self._shown: dict[str, tuple[Assessment, Assessment]] = {}
        """Each array's newest assessment, without its pattern and with it."""

    def due(self) -> list[PatternTask]:
        return [task for task in list(self._wanted.values()) if not self.current(task.array)]

    def latest(self, array: str) -> PatternReport | None:
        """It may be of an earlier state."""
        computed = self._latest.get(array)
        return computed[1] if computed else None

    def current(self, array: str) -> PatternReport | None:
        computed = self._latest.get(array)
        return computed[1] if computed and computed[0] is self._wanted.get(array) else None

    def warnings(self) -> dict[str, Sentence]:
        """The latest of each array, so that an alert does not lapse during every recomputation."""
        latest = list(self._latest.items())
        return {array: report.warning for array, (_, report) in latest if report.warning}

    def compute(self, task: PatternTask) -> Computed:
        """A fault here must not touch the verdict."""
        config, parts = self._equipment.arrays[task.array], self._equipment.parts_of(task.array)
        sizes = {name: part.units_per_module for name, part in parts.items()}
        try:
            return task, pattern_report(task.array, config, task.down, sizes)
        except Exception as error:
            if not isinstance(error, CbmError):
                log.exception("pattern failed", array=task.array)
            warning = say("pattern_failed", array=task.array, error=str(error)[:300])
            return task, PatternReport(no_figures(config, "unavailable"), warning)

    def accept(self, computed: Computed) -> None:
        array = computed[0].array
        self._latest[array] = computed
        self._shown.pop(array, None)
        self.computed += 1

    def add_to_newest(self, assessment: Assessment, now: Analysis | None) -> Assessment:
        """`now` is the analysis that the assessment was made from, or None if that failed."""
        array = assessment["array"]
        if self._equipment.arrays[array].aperture is None:
            return assessment
        if array not in self._shown or self._shown[array][0] is not assessment:
            self._want(array, now)
            self._shown[array] = assessment, self._with_pattern(assessment, now)
        return self._shown[array][1]

    def add_to(self, assessment: Assessment) -> Assessment:
        """For any assessment on its way out. One that a newer has overtaken gets no figures."""
        config = self._equipment.arrays[assessment["array"]]
        plain, shown = self._shown.get(assessment["array"], (None, assessment))
        if config.aperture is None or plain is assessment:
            return shown
        return {**assessment, "pattern": no_figures(config, "computing")}

    def _want(self, array: str, now: Analysis | None) -> None:
        if now is None:
            self._wanted.pop(array, None)
            self._latest.pop(array, None)
            return
        down = {part: units.down for part, units in now.state.parts.items()}
        if array not in self._wanted or not self._wanted[array].matches(down):
            self._wanted[array] = PatternTask(array, {p: flags.copy() for p, flags in down.items()})

    def _with_pattern(self, assessment: Assessment, now: Analysis | None) -> Assessment:
        config = self._equipment.arrays[assessment["array"]]
        if now is None:
            return {**assessment, "pattern": no_figures(config, "unavailable")}
        if (report := self.current(assessment["array"])) is None:
            return {**assessment, "pattern": no_figures(config, "computing")}
        shown: Assessment = {**assessment, "pattern": report.figures}
        if report.warning:
            shown["warnings"] = [*assessment["warnings"], report.warning.to_json()]
        if assessment["replace"] and (restore := report.figures["restore"]):
            shown["replace"] = _preferring(now, assessment, restore)
        return shown


def _preferring(
    now: Analysis, assessment: Assessment, restore: list[ListedUnit]
) -> list[ListedUnit]:
    """The assessment's own work list, with those that restore the pattern first among equals."""

    def key(item: ListedUnit) -> tuple[object, ...]:
        return item["part"], *item["position"]

    ranked = work_list(now, assessment["drifting"], restore)
    places, restoring = {key(item): n for n, item in enumerate(ranked)}, set(map(key, restore))
    items = sorted(assessment["replace"], key=lambda item: places.get(key(item), len(places)))
    return [{**i, "restores_pattern": True} if key(i) in restoring else i for i in items]
