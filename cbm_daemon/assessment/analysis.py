"""Everything that follows from one state of an array, computed when first asked for."""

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
    """Make a new one whenever the state has changed."""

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
        """With the unsure units working. Itself, if there are none."""
        return self._without_unsure or self

    @cached_property
    def _without_unsure(self) -> "Analysis | None":
        """Never itself: such a cycle would keep each old state in memory for long."""
        state = self.state.without_unsure()
        if in_wake := in_wake_of_blanket_failure(self.state):
            state = state.as_if_working(in_wake)
        return None if state is self.state else Analysis(state)

    @cached_property
    def estimates(self) -> dict[str, PartEstimates]:
        return estimate_parts(self.state, self.state.clock, self.state.hours)

    @cached_property
    def condition(self) -> Condition:
        """With the forecast crossings. A unit that is out of limits is down in it."""
        condition = replace(self.state.condition(), down=self.lost)
        return replace(condition, crossings=crossing_times(self.state, condition))

    @cached_property
    def lost(self) -> dict[str, Flags]:
        """By part type, the units that are down or out of limits."""
        return {part: units.lost for part, units in self.state.parts.items()}

    def may_cross(self, hours: float) -> dict[str, Flags]:
        """The units that may drift out of limits so soon, for the part types that have any."""
        found = {part: times.may_cross(hours) for part, times in self.condition.crossings.items()}
        return {part: units for part, units in found.items() if units.any()}

    @cached_property
    def has_work(self) -> bool:
        """Whether a crew that was called now would have anything to replace."""
        any_down = any(down.any() for down in self.condition.down.values())
        return any_down or bool(self.pattern_call or self.may_cross(self.notice_hours))

    @cached_property
    def pattern_call(self) -> PatternCall | None:
        """With only the units that still wait. None once there are none."""
        call = self.state.pattern_call
        waiting = call.waiting(self.state.parts, self.condition) if call else []
        return replace(call, units=tuple(waiting)) if call and waiting else None

    @cached_property
    def cycle_condition(self) -> Condition:
        return self.state.condition_at_cycle_start()

    @cached_property
    def margin(self) -> int:
        """Below 0 the array has failed, by its own limits or by the one that it shares."""
        return self.outlook.margin if self.state.partners else self.own_margin

    @cached_property
    def own_margin(self) -> int:
        return margin(self.config.structure, self.lost)

    @cached_property
    def radar(self) -> RadarRange | None:
        """The arrays that share the post's limit on range, if this is one of them."""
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
        """By all limits.

        An array with nothing to replace cannot help while the range calls for work, and its
        headline is green. So its outlook supposes that the other arrays' orders are done.
        """
        found, rule = self._outlook_as_it_is, self.range_rule
        if found.partners and rule and not self.has_work and rule.call:
            return replace(found, partners=found.partners.repaired())
        return found

    @cached_property
    def _outlook_as_it_is(self) -> Outlook:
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
        """In a record that starts late, the datasheet holds until a failure has been observed."""
        late = any(units.census.watched_hours > 0 for units in self.state.parts.values())
        if not late or any(found.failures for found in self.estimates.values()):
            return self.outlook
        prospects = Prospects(self.datasheet_lives, np.ones(()))
        return replace(self.outlook, prospects=prospects, changes=RateChanges())

    @cached_property
    def after_one_more(self) -> Outlook:
        return self.outlook.after_one_more_failure(self.wait_hours, self.state.cycle_hours)

    @property
    def wait_hours(self) -> float:
        """That may pass before the next assessment."""
        return min(24.0, self.config.lead_hours)

    @property
    def notice_hours(self) -> float:
        """For which the verdict looks ahead."""
        return self.config.lead_hours + self.config.plan_hours

    @property
    def horizon_hours(self) -> float:
        """Over which a risk is shown. With no time ahead it would always be 0 or 1."""
        return self.config.lead_hours or _HORIZON_HOURS

    @cached_property
    def horizon_risk(self) -> float:
        return self.outlook.risk(self.horizon_hours)

    def from_cycle_start(self, lives: Mapping[str, Life]) -> Survival:
        return Survival(self._cycle_node_kinds, lives)

    def from_now(self, lives: Mapping[str, Life]) -> Survival:
        return Survival(self._node_kinds, lives)

    @cached_property
    def _cycle_node_kinds(self) -> NodeKinds:
        return Survival.of(
            self.config.structure, self.datasheet_lives, self.cycle_condition
        ).node_kinds

    @cached_property
    def _node_kinds(self) -> NodeKinds:
        return Survival.of(self.config.structure, self.datasheet_lives, self.condition).node_kinds
