"""When the limit on the whole radar's range calls for work. The rule is ours, and not the thesis's.

The published strategies each look at one array, so the shared limit has one rule of its own,
whichever of them are chosen. Work is due in three cases.

1. The margin is used up. With strategy 3 or 4, a margin of one channel counts as used up.
2. After one more failure in the worst place, the risk of exceeding the limit within `lead_hours`
   would be above `max_risk`. That is the rule of the risk strategy.
3. The risk is above `max_risk` already, within the hours for which the page shows a risk.

The last two cases do not apply where even the repaired radar would be nearly as much at risk.
"""

from dataclasses import dataclass
from functools import cached_property

from cbm_daemon.assessment.model import Verdict
from cbm_daemon.config import Array
from cbm_daemon.method.risk_strategy import work_would_help
from cbm_daemon.method.strategy_3 import acting_margin
from cbm_daemon.reliability.structure.radar_range import RadarRange
from cbm_daemon.sentences import Sentence, say

_MOST_DIGITS = 8


@dataclass(frozen=True)
class RangeRule:
    """The rule as one array applies it, with that array's lead time and accepted risk."""

    radar: RadarRange
    array: str
    config: Array
    horizon_hours: float

    @property
    def acting_margin(self) -> int:
        """The margin, in channels, at or below which work is due."""
        return acting_margin(self.config.strategies)

    @property
    def has_failed(self) -> bool:
        """Whether the limit is exceeded and this array has a dark channel that adds to it."""
        return self.radar.least_margin < 0 and self.radar.arrays[self.array].dark > 0

    @cached_property
    def call(self) -> Sentence | None:
        """The reason why work is due, or None if no work is due."""
        radar = self.radar
        if radar.least_margin < 0:
            return self._loss_against_limit("range_exceeded")
        if radar.loss > 0 and radar.least_margin <= self.acting_margin:
            return self._loss_against_limit("range_used_up")
        found = self._risk_too_high(self.config.lead_hours, one_more=True)
        return found or self._risk_too_high(self.horizon_hours, one_more=False)

    @cached_property
    def notice(self) -> Sentence | None:
        """The reason why work will be due within the notice hours, or None if it will not."""
        return self._risk_too_high(self.config.lead_hours + self.config.plan_hours, one_more=True)

    @property
    def verdict(self) -> Verdict:
        """The verdict for the radar as a whole."""
        if self.radar.least_margin < 0:
            return "failed"
        return "replace" if self.call else "plan" if self.notice else "operate"

    @property
    def loss_sentence(self) -> Sentence:
        return self._loss_against_limit("range_within")

    def _risk_too_high(self, ahead_hours: float, *, one_more: bool) -> Sentence | None:
        """Return a reason if the risk within `ahead_hours` is too high and work would help."""

        def risk_of(radar: RadarRange) -> float:
            return (radar.after_one_more() if one_more else radar).risk(ahead_hours)

        max_risk = self.config.max_risk
        if not self.radar.loss or (risk := risk_of(self.radar)) <= max_risk:
            return None
        if not work_would_help(risk, risk_of(self.radar.repaired()), max_risk):
            return None
        code = "range_risk_after_one_more" if one_more else "range_risk"
        values = {"ahead_hours": ahead_hours, "risk": risk, "max_risk": max_risk}
        return self.loss_sentence.followed_by(Sentence(code, values))

    def _loss_against_limit(self, code: str) -> Sentence:
        """Return the sentence `code`, with enough decimals to tell the loss from its limit."""
        loss, limit = self.radar.loss, self.radar.max_loss
        apart = (n for n in range(1, _MOST_DIGITS) if f"{loss:.{n}%}" != f"{limit:.{n}%}")
        return say(code, loss=loss, max_loss=limit, digits=next(apart, 1))
