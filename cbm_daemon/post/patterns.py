"""Keeps each array's pattern, which is computed after the verdict so as never to delay it.

A pattern belongs to one set of faults. Until that of the present set is there, the
assessment says that it is being computed, and carries no figures.
"""

from dataclasses import dataclass

import structlog

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.model import Assessment, as_doubt
from cbm_daemon.assessment.pattern.faults import Faults
from cbm_daemon.assessment.pattern.report import PatternReport, no_figures, pattern_report
from cbm_daemon.config import Equipment
from cbm_daemon.errors import CbmError
from cbm_daemon.sentences import Sentence, say
from cbm_daemon.state.pattern_call import PatternCall

log = structlog.get_logger()


@dataclass(frozen=True, eq=False)
class PatternTask:
    """A copy of what the pattern depends on, so that any thread may compute it."""

    array: str
    faults: Faults
    standing: PatternCall | None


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
        """A fault here leaves the verdict as it is."""
        config, parts = self._equipment.arrays[task.array], self._equipment.parts_of(task.array)
        sizes = {name: part.units_per_module for name, part in parts.items()}
        try:
            return task, pattern_report(task.array, config, task.faults, sizes, task.standing)
        except Exception as error:
            if not isinstance(error, CbmError):
                log.exception("pattern failed", array=task.array)
            warning = say("pattern_failed", array=task.array, error=str(error)[:300])
            return task, PatternReport(
                no_figures(config, "unavailable"), warning, call=task.standing
            )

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
        if array not in self._wanted or not self._wanted[array].faults.still_hold(now):
            self._wanted[array] = PatternTask(array, Faults.of(now), now.pattern_call)

    def _with_pattern(self, assessment: Assessment, now: Analysis | None) -> Assessment:
        config = self._equipment.arrays[assessment["array"]]
        if now is None:
            return {**assessment, "pattern": no_figures(config, "unavailable")}
        latest, current = self.latest(assessment["array"]), self.current(assessment["array"])
        figures = current.figures if current else no_figures(config, "computing")
        shown: Assessment = {**assessment, "pattern": figures}
        if current and current.warning:
            shown["warnings"] = [*assessment["warnings"], current.warning.to_json()]
        if latest and latest.doubt:  # it must not lapse during every recomputation
            shown["doubts"] = [*assessment["doubts"], as_doubt(latest.doubt, decisive=True)]
        return shown
