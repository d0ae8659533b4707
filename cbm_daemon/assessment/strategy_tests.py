"""Feeds each strategy of `method/` from an array's state, and words what its test finds.

To add a strategy, follow the steps in `cbm_daemon/method/__init__.py`.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.estimates import PartEstimates, estimate_parts
from cbm_daemon.assessment.warnings.accepted_risk import unattainable_risk_warning
from cbm_daemon.config import StrategyName
from cbm_daemon.method import risk_strategy, strategy_1, strategy_2, strategy_3, strategy_4
from cbm_daemon.reliability.structure.margins import Margin
from cbm_daemon.reliability.structure.outlook import Outlook
from cbm_daemon.reliability.structure.survival import Survival
from cbm_daemon.sentences import Sentence, say


@dataclass(frozen=True)
class Finding:
    """The result of a strategy's test: its figure, its limit, and a sentence that gives both."""

    value: float
    limit: float
    is_met: bool
    sentence: Sentence


class Strategy(ABC):
    """One strategy, applied to one state of an array.

    `is_due` and `is_near` are called very often, so they compute only what the verdict needs. The
    other methods are called when a reason is wanted.
    """

    may_be_due_but_not_near = False
    """Usually work that is due is also near, so `is_due` is skipped when `is_near` is false.

    Strategy 2 sets this flag, because its `is_due` uses the estimates as they were at the latest
    failure, and its `is_near` uses the present estimates.
    """

    def __init__(self, now: Analysis) -> None:
        self.now, self.config = now, now.config

    @abstractmethod
    def is_due(self) -> bool:
        """Tell whether work is due, which makes the verdict `replace`."""

    @abstractmethod
    def is_near(self) -> bool:
        """Tell whether work will be due within the notice hours, which makes the verdict `plan`."""

    @abstractmethod
    def finding(self) -> Finding:
        """Return the figure and the limit of the strategy's test, whatever the verdict."""

    @abstractmethod
    def plan_reason(self, finding: Sentence) -> Sentence:
        """Return the reason for `plan`, given the sentence of the finding."""

    def replace_reason(self, finding: Sentence) -> Sentence:
        """Return the reason for `replace`, given the sentence of the finding."""
        return finding


class ByOperatingTime(Strategy):
    """Strategy 1: work is due once the cycle has lasted the gamma life by the datasheet."""

    def is_due(self) -> bool:
        return self._is_over(self.now.state.cycle_hours)

    def is_near(self) -> bool:
        return self._is_over(self.now.state.cycle_hours + self.now.notice_hours)

    def finding(self) -> Finding:
        cycle_hours = self.now.state.cycle_hours
        life_hours = strategy_1.limit_hours(self._survival, self.config.gamma)
        is_met = cycle_hours >= life_hours
        code = "cycle_over" if is_met else "cycle_running"
        sentence = say(code, cycle_hours=cycle_hours, life_hours=life_hours)
        return Finding(cycle_hours, life_hours, is_met, sentence)

    def plan_reason(self, finding: Sentence) -> Sentence:
        return Sentence("cycle_ending", finding.values)

    def _is_over(self, cycle_hours: float) -> bool:
        return strategy_1.is_due(self._survival, cycle_hours, self.config.gamma)

    @cached_property
    def _survival(self) -> Survival:
        return self.now.from_cycle_start(self.now.datasheet_lives)


class ByCondition(Strategy):
    """Strategy 2: work is due once the reliability at the cycle's latest failure is at most γ."""

    may_be_due_but_not_near = True

    def is_due(self) -> bool:
        return strategy_2.is_due(self._lower_reliability, self.config.gamma)

    def is_near(self) -> bool:
        now = self.now
        survival = now.from_cycle_start(now.lower_lives)
        ahead = strategy_2.reliability(survival, now.state.cycle_hours + now.notice_hours)
        return strategy_2.is_due(ahead, self.config.gamma)

    def finding(self) -> Finding:
        return Finding(self._lower_reliability, self.config.gamma, self.is_due(), self._sentence())

    def plan_reason(self, finding: Sentence) -> Sentence:
        values = {"ahead_hours": self.now.notice_hours, "gamma": self.config.gamma}
        return Sentence("reliability_falling", values).followed_by(finding)

    def _sentence(self) -> Sentence:
        """Word the test. The wording depends on whether the value or only its bound is low."""
        lower, gamma = self._lower_reliability, self.config.gamma
        if self._last_failure is None:
            return say("reliability_untested", value=lower, gamma=gamma)
        hours, estimates = self._last_failure
        values = {"hours": hours, "value": lower, "gamma": gamma}
        if not any(found.chosen[1].lower for found in estimates.values()):
            return Sentence("reliability_low" if self.is_due() else "reliability_high", values)
        if not self.is_due():
            return Sentence("reliability_bound_high", values)
        if not strategy_2.is_due(value := self._reliability("value"), gamma):
            return Sentence("reliability_bound_low", values)
        bound = say("reliability_bound", value=lower, gamma=gamma)
        return Sentence("reliability_low", values | {"value": value}).followed_by(bound)

    @cached_property
    def _lower_reliability(self) -> float:
        return self._reliability("lower")

    def _reliability(self, bound: Literal["value", "lower"]) -> float:
        """Return the reliability at the cycle's latest failure, or 1 if the cycle has had none."""
        if self._last_failure is None:
            return 1.0
        hours, estimates = self._last_failure
        lives = {part: found.life(bound) for part, found in estimates.items()}
        cycle_hours = hours - self.now.state.cycle.start_hours
        return strategy_2.reliability(self.now.from_cycle_start(lives), cycle_hours)

    @cached_property
    def _last_failure(self) -> tuple[float, dict[str, PartEstimates]] | None:
        """The hour of the cycle's latest failure, and the estimates as they were at that hour."""
        state = self.now.state
        if (failure := state.last_failure()) is None:
            return None
        hours = failure.key[0]
        if hours == state.hours:
            return hours, self.now.estimates
        return hours, estimate_parts(state, failure.clock, hours)


class ByCount(Strategy):
    """Strategy 3: work is due once the losses reach the permitted number less one.

    It has no forecast of its own, so its `plan` uses the forecast of strategy 4.
    """

    def is_due(self) -> bool:
        return strategy_3.is_due(self._margin)

    def is_near(self) -> bool:
        return self._is_due_within(self.now.notice_hours)

    def finding(self) -> Finding:
        margin, is_met = self._margin, strategy_3.is_due(self._margin)
        if margin.is_inner:
            count = self._inner_count_sentence("count", margin.lost)
            low = inner_margin_sentence("margin_low", self.now, margin, margin=margin.remaining)
            sentence = low.followed_by(count) if is_met else count
        else:
            sentence = losses_sentence("margin_low" if is_met else "count_low", self.now)
        return Finding(margin.lost, strategy_3.limit(margin.permitted), is_met, sentence)

    def plan_reason(self, finding: Sentence) -> Sentence:
        return self._forecast_finding(self.now.notice_hours).sentence.followed_by(finding)

    @cached_property
    def _margin(self) -> Margin:
        """The margin that strategies 3 and 4 test, which is usually that of the top level.

        An array that may lose only one subarray or none would meet the test even when new. Until it
        loses a subarray, the margin within its subarrays is tested instead.
        """
        now = self.now
        least = now.repairable_margin if now.own_margin <= strategy_3.MARGIN_TO_ACT else None
        return least or Margin(now.own_margin, 0, self.config.structure.permitted)

    def _is_due_within(self, ahead_hours: float) -> bool:
        """Tell whether the losses will reach the limit within `ahead_hours`.

        If nothing is lost yet, a forecast at the limit counts only if work would lower it.
        """
        now, margin = self.now, self._margin
        if strategy_3.is_due(margin):
            return True
        has_lost_nothing = margin.lost == 0
        if not ahead_hours or (has_lost_nothing and margin.permitted <= strategy_3.MARGIN_TO_ACT):
            return False
        if not strategy_4.is_due(count := self._forecast_count(ahead_hours), margin.permitted):
            return False
        if not has_lost_nothing:
            return True
        repaired = Survival.of(self.config.structure, now.lower_lives, now.condition.repaired())
        least = strategy_4.forecast_count(repaired, margin, ahead_hours)
        if strategy_4.work_would_help(count, least, margin.permitted):
            return True
        # Even a repaired array would trip this rule that far ahead, so test only the lead time.
        return ahead_hours > self.config.lead_hours and self._is_due_within(self.config.lead_hours)

    def _forecast_count(self, ahead_hours: float) -> float:
        """Forecast the losses at `ahead_hours` from now, by the MTTFs' lower bounds."""
        from_now = self.now.from_now(self.now.lower_lives)
        return strategy_4.forecast_count(from_now, self._margin, ahead_hours)

    def _forecast_finding(self, ahead_hours: float) -> Finding:
        margin = self._margin
        count = max(self._forecast_count(ahead_hours), float(margin.lost))
        is_met = strategy_4.is_due(count, margin.permitted)
        if margin.is_inner:
            sentence = self._inner_count_sentence("forecast_count", count, ahead_hours=ahead_hours)
            if is_met:
                values = {"margin": margin.remaining, "ahead_hours": ahead_hours}
                low = inner_margin_sentence("forecast", self.now, margin, **values)
                sentence = low.followed_by(sentence)
        else:
            code = "forecast" if is_met else "forecast_low"
            sentence = losses_sentence(code, self.now, ahead_hours=ahead_hours, count=count)
        return Finding(count, strategy_3.limit(margin.permitted), is_met, sentence)

    def _inner_count_sentence(self, code: str, count: float, **values: float) -> Sentence:
        margin = self._margin
        return inner_margin_sentence(
            code, self.now, margin, count=count, permitted=margin.permitted, **values
        )


class ByForecastCount(ByCount):
    """Strategy 4: the test of strategy 3, on the losses that are forecast for the lead time."""

    def is_due(self) -> bool:
        return self._is_due_within(self.config.lead_hours)

    def finding(self) -> Finding:
        lead_hours = self.config.lead_hours
        return self._forecast_finding(lead_hours) if lead_hours else super().finding()

    def replace_reason(self, finding: Sentence) -> Sentence:
        """Give the present count before the forecast, if that count is already at the limit."""
        if self.config.lead_hours and strategy_3.is_due(self._margin):
            return super().finding().sentence.followed_by(finding)
        return finding


class ByRisk(Strategy):
    """The risk strategy: work is due if one more failure would put the risk above `max_risk`."""

    def __init__(self, now: Analysis) -> None:
        super().__init__(now)
        self._risks: dict[float, float] = {}
        self._risks_if_repaired: dict[float, float] = {}

    def is_due(self) -> bool:
        return self._is_due_within(self.config.lead_hours)

    def is_near(self) -> bool:
        return self._is_due_within(self.now.notice_hours)

    def finding(self) -> Finding:
        now, lead_hours, max_risk = self.now, self.config.lead_hours, self.config.max_risk
        risk = self._risk(lead_hours)
        present = say("risk_at_present", ahead_hours=now.horizon_hours, risk=now.horizon_risk)
        sentence = self._sentence(lead_hours).followed_by(
            *self._supposed_failure_sentences(), present
        )
        return Finding(risk, max_risk, risk_strategy.is_due(risk, max_risk), sentence)

    def plan_reason(self, finding: Sentence) -> Sentence:
        period = say("notice_hours", plan_hours=self.config.plan_hours)
        sentence = self._sentence(self.now.notice_hours).followed_by(period, finding)
        return self.replace_reason(sentence)

    def replace_reason(self, finding: Sentence) -> Sentence:
        """Return the finding, preceded by a warning if even a new array exceeds `max_risk`."""
        is_high = self._risk_if_repaired(finding.values["ahead_hours"]) > self.config.max_risk
        unattainable = unattainable_risk_warning(self.now) if is_high else None
        return unattainable.followed_by(finding) if unattainable else finding

    def _is_due_within(self, ahead_hours: float) -> bool:
        """Tell whether the risk within `ahead_hours` is too high, and work would help."""
        risk, max_risk = self._risk(ahead_hours), self.config.max_risk
        if not risk_strategy.is_due(risk, max_risk):
            return False
        if risk_strategy.work_would_help(risk, self._risk_if_repaired(ahead_hours), max_risk):
            return True
        # Even a repaired array would trip this rule that far ahead, so test only the lead time.
        return ahead_hours > self.config.lead_hours and self.is_due()

    def _risk(self, ahead_hours: float) -> float:
        """Return the risk within `ahead_hours`, after one more failure in the worst place."""
        if ahead_hours not in self._risks:
            self._risks[ahead_hours] = self.now.after_one_more.risk(ahead_hours, rough=True)
        return self._risks[ahead_hours]

    def _risk_if_repaired(self, ahead_hours: float) -> float:
        if ahead_hours not in self._risks_if_repaired:
            self._risks_if_repaired[ahead_hours] = self._repaired.risk(ahead_hours, rough=True)
        return self._risks_if_repaired[ahead_hours]

    @cached_property
    def _repaired(self) -> Outlook:
        now = self.now
        return risk_strategy.repaired_then_one_more(
            now.outlook.own, now.wait_hours, now.state.cycle_hours
        )

    def _sentence(self, ahead_hours: float) -> Sentence:
        risk, max_risk = self._risk(ahead_hours), self.config.max_risk
        code = "risk" if risk_strategy.is_due(risk, max_risk) else "risk_accepted"
        return say(code, ahead_hours=ahead_hours, risk=risk, max_risk=max_risk)

    def _supposed_failure_sentences(self) -> list[Sentence]:
        """Name the further failure that the test supposes. A failed array gets an empty list."""
        now, after = self.now, self.now.after_one_more
        return [
            say(
                "risk_supposes",
                part=part,
                position="/".join(map(str, now.state.position(part, unit))),
                margin=now.own_margin,
                margin_after=after.margin,
            )
            for part, down in after.condition.down.items()
            for unit in (down & ~now.condition.down[part]).nonzero()[0].tolist()
        ]


STRATEGIES: dict[StrategyName, type[Strategy]] = {
    "1": ByOperatingTime,
    "2": ByCondition,
    "3": ByCount,
    "4": ByForecastCount,
    "risk": ByRisk,
}


def inner_margin_sentence(code: str, now: Analysis, found: Margin, **values: Any) -> Sentence:
    """Return a sentence about a margin inside the top-level nodes.

    The sentence names the inner level, or the redundant part type whose reserve is counted.
    """
    if found.part:
        return say(f"reserve_{code}", part=found.part, **values)
    return say(f"inner_{code}", level=now.config.structure.levels[found.depth].name, **values)


def losses_sentence(code: str, now: Analysis, **values: Any) -> Sentence:
    """Return the sentence `code`, with the array's losses, permitted number and margin."""
    structure = now.config.structure
    counts = {
        "what": "lost" if structure.max_dark is None else "dark",
        "level": structure.levels[0].name,
        "count": structure.permitted - now.own_margin,
        "permitted": structure.permitted,
        "margin": now.own_margin,
    }
    return Sentence(code, counts | values)
