"""The figures that follow from one state of an array. Each is computed when first asked for."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cbm_daemon.assessment.bursts import in_wake_of_blanket_failure
from cbm_daemon.assessment.crossings import crossing_times
from cbm_daemon.assessment.estimates import PartEstimates, estimate_parts
from cbm_daemon.assessment.radar.rule import RangeRule
from cbm_daemon.assessment.recent import Recent
from cbm_daemon.config import Array, ServiceRates
from cbm_daemon.reliability.forecast.changes import RateChanges
from cbm_daemon.reliability.laws import Life
from cbm_daemon.reliability.structure.levels import Condition, margin
from cbm_daemon.reliability.structure.margins import Margin, repairable_margin
from cbm_daemon.reliability.structure.node_kinds import NodeKinds
from cbm_daemon.reliability.structure.outlook import Outlook, Prospects
from cbm_daemon.reliability.structure.radar_range import RadarRange
from cbm_daemon.reliability.structure.survival import Survival
from cbm_daemon.reliability.values import Flags
from cbm_daemon.state.array_state import ArrayState
from cbm_daemon.state.pattern_call import PatternCall

_HORIZON_HOURS = 72.0


@dataclass(frozen=True)
class Analysis:
    """One state of an array, with a cache of the figures that follow from it.

    The cache is never cleared, so make a new `Analysis` whenever the state has changed.
    """

    state: ArrayState

    @property
    def config(self) -> Array:
        return self.state.config

    @cached_property
    def service_rates(self) -> ServiceRates:
        parts = {name: units.part for name, units in self.state.parts.items()}
        return ServiceRates(self.config.service, parts)

    @property
    def certain(self) -> "Analysis":
        """The analysis of the same array if its unsure units work, or `self` if no unit is unsure.

        Failures that were reported just after a mass failure count as unsure here (see
        `bursts.py`).
        """
        return self._without_unsure or self

    @cached_property
    def _without_unsure(self) -> "Analysis | None":
        """The cached value of `certain`, with None in place of `self`.

        Caching `self` would make a reference cycle, which keeps each old state in memory for long.
        """
        state = self.state.without_unsure()
        if in_wake := in_wake_of_blanket_failure(self.state):
            state = state.as_if_working(in_wake)
        return None if state is self.state else Analysis(state)

    @cached_property
    def estimates(self) -> dict[str, PartEstimates]:
        return estimate_parts(self.state, self.state.clock, self.state.hours)

    @cached_property
    def condition(self) -> Condition:
        """The units' condition now, with the times at which drifting units will cross their limits.

        A unit that is already beyond a limit counts as down.
        """
        condition = replace(self.state.condition(), down=self.lost)
        return replace(condition, crossings=crossing_times(self.state, condition))

    @cached_property
    def lost(self) -> dict[str, Flags]:
        """For each part type, a flag on each unit that is down or beyond a limit."""
        return {part: units.lost for part, units in self.state.parts.items()}

    def may_cross(self, hours: float) -> dict[str, Flags]:
        """Flag the units that may drift beyond a limit within `hours`.

        A part type that has no such unit is left out.
        """
        found = {part: times.may_cross(hours) for part, times in self.condition.crossings.items()}
        return {part: units for part, units in found.items() if units.any()}

    @cached_property
    def has_work(self) -> bool:
        """Whether a crew that was called now would have anything to replace."""
        any_down = any(down.any() for down in self.condition.down.values())
        return any_down or bool(self.pattern_call or self.may_cross(self.notice_hours))

    @cached_property
    def pattern_call(self) -> PatternCall | None:
        """The sidelobes' call for work, reduced to the units that still need replacing.

        It is None if there is no such call, or if none of its units is left.
        """
        call = self.state.pattern_call
        waiting = call.waiting(self.state.parts, self.condition) if call else []
        return replace(call, units=tuple(waiting)) if call and waiting else None

    @cached_property
    def cycle_condition(self) -> Condition:
        return self.state.condition_at_cycle_start()

    @cached_property
    def margin(self) -> int:
        """How many more losses the array survives, by its own limits and the shared limit on range.

        A negative margin means that the array has failed.
        """
        return self.outlook.margin if self.state.partners else self.own_margin

    @cached_property
    def own_margin(self) -> int:
        """The margin by the array's own limits, without the shared limit on range."""
        return margin(self.config.structure, self.lost)

    @cached_property
    def radar(self) -> RadarRange | None:
        """The range of the whole radar, or None if this array shares no limit on range."""
        return self._outlook_as_it_is.radar if self.state.partners else None

    @cached_property
    def range_rule(self) -> RangeRule | None:
        radar = self.radar
        return RangeRule(radar, self.state.name, self.config, self.horizon_hours) if radar else None

    @cached_property
    def datasheet_lives(self) -> dict[str, Life]:
        state = self.state
        return {
            name: Life(
                units.part.datasheet.law, units.part.mttf_hours, state.clock.duty(name, state.hours)
            )
            for name, units in state.parts.items()
        }

    @cached_property
    def lower_lives(self) -> dict[str, Life]:
        """Each part type's life at its MTTF's lower bound, or at the MTTF if it has none."""
        return {part: found.life("lower") for part, found in self.estimates.items()}

    @cached_property
    def repairable_margin(self) -> Margin | None:
        return repairable_margin(self.config.structure, self.lost)

    @cached_property
    def recent(self) -> dict[str, Recent]:
        state, structure = self.state, self.config.structure
        return {
            part: Recent(part, structure, state.parts[part].timeline, found, state.worn_hours(part))
            for part, found in self.estimates.items()
        }

    @cached_property
    def outlook(self) -> Outlook:
        """The array's outlook, by its own limits and the shared limit on range.

        The range may call for work while this array has nothing to replace. The array's verdict is
        then `operate`. To agree with that verdict, its outlook supposes that the other arrays'
        orders are done.
        """
        found, rule = self._outlook_as_it_is, self.range_rule
        if found.partners and rule and not self.has_work and rule.call:
            return replace(found, partners=found.partners.repaired())
        return found

    @cached_property
    def _outlook_as_it_is(self) -> Outlook:
        """The outlook with the other arrays as they really are, and no work supposed."""
        posteriors = {part: found.posterior for part, found in self.estimates.items()}
        duties = {part: found.duty for part, found in self.estimates.items()}
        estimated = [found for found in self.recent.values() if found.estimates.part.estimate]
        changes = RateChanges(
            {found.part: found.beliefs for found in estimated},
            {found.part: rates for found in estimated if (rates := found.nodes)},
        )
        structure = self.config.structure
        prospects = Prospects.of(structure, posteriors, duties)
        return Outlook(structure, self.condition, prospects, changes, self.state.partners)

    @cached_property
    def outlook_for_safe_hours(self) -> Outlook:
        """The outlook from which the safe hours are computed, which is usually `outlook`.

        If the watching began on an array that had already run, the datasheet's MTTFs are taken as
        certain until the first failure is observed.
        """
        late = any(units.census.watched_hours > 0 for units in self.state.parts.values())
        if not late or any(found.failures for found in self.estimates.values()):
            return self.outlook
        prospects = Prospects(self.datasheet_lives, np.ones(()))
        return replace(self.outlook, prospects=prospects, changes=RateChanges())

    @cached_property
    def after_one_more(self) -> Outlook:
        """The outlook after the most harmful single failure, which the risk strategy tests."""
        return self.outlook.after_one_more_failure(self.wait_hours, self.state.cycle_hours)

    @property
    def wait_hours(self) -> float:
        """The hours that the risk strategy allows to pass before the next assessment."""
        return min(24.0, self.config.lead_hours)

    @property
    def notice_hours(self) -> float:
        """The hours that the verdict `plan` looks ahead."""
        return self.config.lead_hours + self.config.plan_hours

    @property
    def horizon_hours(self) -> float:
        """The hours over which a risk is shown: the lead time, or 72 h if the lead time is 0.

        A risk within no time at all would always be 0 or 1.
        """
        return self.config.lead_hours or _HORIZON_HOURS

    @cached_property
    def horizon_risk(self) -> float:
        return self.outlook.risk(self.horizon_hours)

    def from_cycle_start(self, lives: Mapping[str, Life]) -> Survival:
        """Return the array's survival function from the start of the cycle, under these lives."""
        return Survival(self._cycle_node_kinds, lives)

    def from_now(self, lives: Mapping[str, Life]) -> Survival:
        """Return the array's survival function from its present condition, under these lives."""
        return Survival(self._node_kinds, lives)

    @cached_property
    def _cycle_node_kinds(self) -> NodeKinds:
        return Survival.of(
            self.config.structure, self.datasheet_lives, self.cycle_condition
        ).node_kinds

    @cached_property
    def _node_kinds(self) -> NodeKinds:
        return Survival.of(self.config.structure, self.datasheet_lives, self.condition).node_kinds
