"""Turns the strategies' tests into their verdicts, and those into the one verdict of the array.

The rules that all strategies share are here. Each strategy's own rule is in `method/`, and
`strategy_tests.py` feeds it. A verdict is asked for far more often than its reason, so a figure
that only the reason needs is computed when the reason is read.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.model import VERDICTS, WORK, Decider, StrategyTest, Verdict
from cbm_daemon.assessment.strategy_tests import (
    STRATEGIES,
    Finding,
    Strategy,
    inner_margin_sentence,
    losses_sentence,
)
from cbm_daemon.config import StrategyName
from cbm_daemon.sentences import Sentence, say

STRATEGY_NAMES = tuple(STRATEGIES)


@dataclass(frozen=True)
class Ruling:
    """One strategy's verdict on one state."""

    verdict: Verdict
    strategy: Strategy
    shared_cause: Sentence | None = None
    """The reason, if the verdict comes from a shared rule and not from the strategy's own test."""

    @property
    def test(self) -> StrategyTest:
        return {"value": self._finding.value, "limit": self._finding.limit}

    @property
    def reason(self) -> Sentence:
        """This strategy's reason. It gives the test's figure and limit, whatever the verdict."""
        finding = self._finding
        if self.shared_cause:
            return self.shared_cause.followed_by(finding.sentence)
        sentence = finding.sentence
        if self.verdict == "replace":
            return self.strategy.replace_reason(sentence)
        if finding.is_met:
            sentence = sentence.followed_by(say("work_would_not_help"))
        return self.strategy.plan_reason(sentence) if self.verdict == "plan" else sentence

    @property
    def array_reason(self) -> Sentence:
        """The reason of the array's verdict, if this ruling is the most urgent."""
        if self.shared_cause:
            return self.shared_cause
        if self.verdict != "operate":
            return self.reason
        now = self.strategy.now
        if now.range_rule and now.margin < now.own_margin:
            return say("range_operate", margin=now.margin).followed_by(now.range_rule.loss_sentence)
        return losses_sentence("operate", now)

    @cached_property
    def _finding(self) -> Finding:
        return self.strategy.finding()


def rule(name: StrategyName, now: Analysis) -> Ruling:
    """Return one strategy's ruling, by the shared rules or else by the strategy's own test."""
    strategy = STRATEGIES[name](now)
    if shared := _shared_verdict(now):
        return Ruling(shared[0], strategy, shared[1])
    is_near = strategy.is_near()
    if (is_near or strategy.may_be_due_but_not_near) and strategy.is_due():
        return Ruling("replace", strategy)
    if not is_near and now.range_rule and (notice := now.range_rule.notice):
        return Ruling("plan", strategy, notice)
    return Ruling("plan" if is_near else "operate", strategy)


def most_urgent(rulings: Iterable[Ruling]) -> Ruling:
    return max(rulings, key=lambda ruling: VERDICTS.index(ruling.verdict))


def verdict_of(now: Analysis) -> Verdict:
    """Return the array's verdict, without computing the rest of the assessment."""
    verdict: Verdict = "operate"
    for name in now.config.strategies:
        found = rule(name, now).verdict
        if found in WORK:
            return found
        if found == "plan":
            verdict = found
    return verdict


def calls_for_work(now: Analysis) -> bool:
    """Tell whether the verdict is `replace` or `failed`. This is cheaper than `verdict_of`."""
    if shared := _shared_verdict(now):
        return shared[0] in WORK
    return any(STRATEGIES[name](now).is_due() for name in now.config.strategies)


def decided_by(now: Analysis, rulings: Mapping[StrategyName, Ruling]) -> list[Decider]:
    """List the chosen strategies that gave the array's verdict.

    The list ends with `sidelobes` or `range` if that limit gave the verdict. It is empty for
    `operate`.
    """
    chosen = {name: rulings[name] for name in now.config.strategies}
    deciding = most_urgent(chosen.values())
    if deciding.verdict == "operate":
        return []
    if now.pattern_call and deciding.shared_cause is now.pattern_call.reason:
        return [*(name for name, found in chosen.items() if found.strategy.is_due()), "sidelobes"]
    if (
        (shared := now.range_rule)
        and deciding.shared_cause
        and deciding.shared_cause in (shared.call, shared.notice)
    ):
        also_due = [name for name, found in chosen.items() if found.strategy.is_due()]
        return [*(also_due if deciding.verdict == "replace" else ()), "range"]
    return [name for name, found in chosen.items() if found.verdict == deciding.verdict]


def _shared_verdict(now: Analysis) -> tuple[Verdict, Sentence] | None:
    """Return the verdict and reason of the first shared rule that applies, or None.

    The rules are tried in this order: the array has failed, it has nothing to replace, the radar's
    range calls for work, no margin is left, and the sidelobes call for work.
    """
    if now.own_margin < 0:
        return "failed", losses_sentence("failed", now)
    if not now.has_work:
        return "operate", say("nothing_failed", margin=now.margin)
    if (shared := now.range_rule) and shared.call:
        return "failed" if shared.has_failed else "replace", shared.call
    # An array that tolerates no loss has a margin of 0 even when new. So the call also needs a
    # used-up margin that work would restore.
    if now.own_margin == 0 and (margin := now.repairable_margin) and margin.remaining <= 0:
        if not margin.is_inner:
            return "replace", losses_sentence("no_margin", now)
        return "replace", inner_margin_sentence("margin_low", now, margin, margin=margin.remaining)
    if call := now.pattern_call:
        return "replace", call.reason
    return None
