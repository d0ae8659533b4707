"""Warns when the accepted risk cannot be kept, and when other figures contradict the outlook."""

from collections.abc import Iterator
from dataclasses import replace

from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.model import WORK, Assessment
from cbm_daemon.reliability.forecast.models import WEEK_HOURS
from cbm_daemon.reliability.structure.levels import Condition
from cbm_daemon.reliability.structure.outlook import Outlook
from cbm_daemon.sentences import Sentence, say
from cbm_daemon.state.timeline import KEPT_WEEKS

# From this `Recent.variance_ratio` upwards, failures are said to come in bursts.
_CLUSTERED_VARIANCE_RATIO = 2.0
# If even cycles as short as this end in too many late visits, no strategy can keep `max_risk`.
_SHORT_CYCLE_HOURS = 4 * WEEK_HOURS


def unattainable_risk_warning(now: Analysis) -> Sentence | None:
    """Return a warning if even a new array cannot last the lead time at the accepted risk."""
    config = now.config
    risk = _outlook_if_new(now).risk(config.lead_hours)
    if risk <= config.max_risk:
        return None
    return say(
        "risk_unattainable", ahead_hours=config.lead_hours, risk=risk, max_risk=config.max_risk
    )


def accepted_risk_warnings(now: Analysis, risk: float) -> list[Sentence]:
    """Return the reasons why `max_risk` cannot be kept, and the lead time that would keep it.

    There are two possible reasons: failures come in bursts that could use up the margin, or even a
    new array is too likely to fail. `risk` is the array's present risk within the lead time.
    """
    max_risk, found, outlook = now.config.max_risk, [], None
    if bursts := _burst_warning(now):
        outlook = _outlook_if_new(now).after_one_more_failure(0.0, _SHORT_CYCLE_HOURS)
        if outlook.risk(max(now.config.lead_hours, 1.0), rough=True) > max_risk:
            found.append(bursts)
    if risk > max_risk and (unattainable := unattainable_risk_warning(now)):
        found, outlook = [unattainable, *found], _outlook_if_new(now)
    if not (found and outlook):
        return []
    if outlook.risk(1.0, rough=True) > max_risk:
        return [*found, say("no_lead_time_suffices")]
    lead_hours = int(outlook.safe_hours(1 - max_risk, now.config.lead_hours))
    return [*found, say("lead_time_needed", lead_hours=lead_hours, max_risk=max_risk)]


def contradiction_warnings(now: Analysis, found: Assessment) -> Iterator[Sentence]:
    """Yield a warning if the residual life or the verdict is far more hopeful than the outlook.

    That can happen because the published figures know neither where the failures sit nor that the
    rate has changed.
    """
    residual, outlook = found["residual_life_hours"], found["outlook"]
    safe_hours, risk = outlook["safe_hours"], outlook["horizon_risk"]
    if not now.has_work:
        return
    if residual["value"] and safe_hours is not None:
        # The safe hours allow for the estimate's uncertainty, and a residual life without bounds
        # does not. So a wider gap is tolerated until there are bounds.
        least_hours = residual["lower"] / 2 if residual["lower"] else residual["value"] / 10
        if safe_hours < least_hours:
            values = {"residual_hours": residual["value"], "safe_hours": safe_hours}
            yield say("residual_life_contradicted", **values)
    if found["verdict"] not in WORK and risk and risk > (max_risk := now.config.max_risk):
        yield say(
            "verdict_contradicted", ahead_hours=now.horizon_hours, risk=risk, max_risk=max_risk
        )


def _outlook_if_new(now: Analysis) -> Outlook:
    return replace(now.outlook.own, condition=Condition.new(now.config.structure))


def _burst_warning(now: Analysis) -> Sentence | None:
    """Return a warning about the part type whose failures cluster most, if they come in bursts."""
    estimated = [now.recent[part] for part in now.outlook.changes.beliefs]
    recent = max(estimated, key=lambda found: found.variance_ratio, default=None)
    if recent is None or recent.variance_ratio < _CLUSTERED_VARIANCE_RATIO:
        return None
    if (failures := round(recent.failures[-KEPT_WEEKS:].max())) < 2:
        return None
    return say(
        "shocks_near_margin", part=recent.part, failures=failures, max_risk=now.config.max_risk
    )
