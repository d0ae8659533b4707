"""Keeps each array's antenna pattern, which is computed after the verdict so as not to delay it.

A pattern belongs to one set of faults. When the faults change, the assessment says `computing` and
carries no figures until the new pattern is ready.

`add_to_newest` notices the change and makes a task. Another thread gets the task from `due` and
runs `compute`. `Post.show_pattern` then passes the result to `accept`.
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
    """The pattern's call for work that was in force when the task was made."""


Computed = tuple[PatternTask, PatternReport]


class Patterns:
    """Holds the wanted and the computed patterns.

    Only the post's own thread changes it. Other threads may read it, and call `compute`.
    """

    def __init__(self, equipment: Equipment) -> None:
        self.computed = 0
        """The number of patterns that have been accepted so far."""
        self._equipment = equipment
        self._wanted: dict[str, PatternTask] = {}
        self._latest: dict[str, Computed] = {}
        self._shown: dict[str, tuple[Assessment, Assessment]] = {}
        """Each array's newest assessment, without its pattern and with it."""

    def due(self) -> list[PatternTask]:
        return [task for task in list(self._wanted.values()) if not self.current(task.array)]

    def latest(self, array: str) -> PatternReport | None:
        """Returns the last pattern that was computed, which may belong to an earlier state."""
        computed = self._latest.get(array)
        return computed[1] if computed else None

    def current(self, array: str) -> PatternReport | None:
        """Returns the pattern of the present faults, or None if it is not ready."""
        computed = self._latest.get(array)
        return computed[1] if computed and computed[0] is self._wanted.get(array) else None

    def warnings(self) -> dict[str, Sentence]:
        """Returns each array's latest warning, even while a new pattern is being computed.

        Otherwise the alert would lapse and come back after every failure.
        """
        latest = list(self._latest.items())
        return {array: report.warning for array, (_, report) in latest if report.warning}

    def compute(self, task: PatternTask) -> Computed:
        """Computes the pattern. An error gives a warning and does not change a call for work."""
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
        """Returns the array's newest assessment with its pattern, and makes a task if one is
        needed.

        `now` is the analysis behind the assessment, or None if the array could not be assessed.
        """
        array = assessment["array"]
        if self._equipment.arrays[array].aperture is None:
            return assessment
        if array not in self._shown or self._shown[array][0] is not assessment:
            self._want(array, now)
            self._shown[array] = assessment, self._with_pattern(assessment, now)
        return self._shown[array][1]

    def add_to(self, assessment: Assessment) -> Assessment:
        """Adds the pattern to an assessment that is to be published.

        Only the newest assessment gets figures. An older one says `computing`.
        """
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
        if latest and latest.doubt:  # The doubt stays while a new pattern is being computed.
            shown["doubts"] = [*assessment["doubts"], as_doubt(latest.doubt, decisive=True)]
        return shown
