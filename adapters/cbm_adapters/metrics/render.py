"""Prometheus metrics, read off the status at each scrape. What is unknown is left out."""

from collections.abc import Iterator

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import Metric

from cbm_daemon.assessment.model import (
    VERDICTS,
    Assessment,
    EstimateJson,
    Verdict,
)
from cbm_daemon.config import Array
from cbm_daemon.daemon import Daemon

HOUR = 3600

_GAUGES = {
    "info": "The post's name.",
    "healthy": "1 while events are received, stored and assessed.",
    "broker_connected": "1 while subscribed at the broker.",
    "storage_ok": "0 while the database cannot be written.",
    "backlog_messages": "Messages received but not yet committed.",
    "last_event_timestamp_seconds": "Unix time of the last live event from BSKK.",
    "silence_limit_seconds": "The silence after which BSKK counts as lost; absent if none is set.",
    "notification_channels_failing": "Channels whose last delivery failed.",
    "notice": "1 for each standing notice about the hour meter or the stored history.",
    "post_range_loss_ratio": "Range lost to the dark channels of all arrays together.",
    "spares_stock": "Spares on the shelf.",
    "spares_needed": "Spares that the open recommendations need.",
    "spares_sufficiency_ratio": "Chance that the stock lasts until resupply.",
    "spares_warning": "1 if the stock cannot cover a recommendation or is unlikely to last.",
    "array_silence_seconds": "Since BSKK last spoke of the array, or since the daemon started.",
    "array_assessment_error": "1 if the array could not be assessed.",
    "array_verdict": "1 for the array's present verdict.",
    "array_urgency": "The verdict as a number: 0 operate, 1 plan, 2 replace, 3 failed.",
    "array_strategy_urgency": "Each strategy's verdict, chosen or not, numbered as the array's.",
    "array_operating_seconds": "The hour meter.",
    "array_cycle_seconds": "Operating time since the last replacement.",
    "array_margin": "Further lost top-level nodes, or dark channels, that the array survives.",
    "array_permitted": "The margin of a whole array.",
    "array_dark_channels": "Channels in which a part of their own or above them has failed.",
    "array_drifting_units": "Units forecast to cross a limit before the next visit.",
    "array_range_loss_ratio": "Range lost to dark channels.",
    "array_sidelobe_rise_ratio": "Sidelobe amplitude over that of a whole array.",
    "array_reliability_ratio": "Reliability since the start of the cycle.",
    "array_gamma_ratio": "The configured gamma.",
    "array_mttf_seconds": "The array's mean time to failure.",
    "array_gamma_life_seconds": "From the start of the cycle until reliability falls to gamma.",
    "array_residual_life_seconds": "What is left of the gamma life.",
    "array_risk_ratio": "Chance that the array fails within the lead time.",
    "array_max_risk_ratio": "The accepted risk.",
    "array_safe_seconds": "From now until the chance of having survived falls to gamma.",
    "array_warning": "1 for each kind of warning that stands.",
    "part_units": "Units installed.",
    "part_failed_units": "Units down now.",
    "part_failures": "Failures ever. A recovery or a retraction lowers it.",
    "part_mttf_seconds": "The part type's mean time to failure.",
    "part_next_failure_seconds": "The hour meter at the forecast next failure.",
    "recommendation_open": "1 while a recommendation is open.",
    "recommendation_units": "Units that the open recommendation lists.",
    "recommendation_due_seconds": "Operating time left until it is due; negative when overdue.",
    "recommendation_attended": "1 if it is acknowledged or shelved.",
}
_OTHERS = {
    "events": ("counter", "Events received over MQTT, by result."),
    "broker_connections": ("counter", "Connections made to the broker."),
    "notifications": ("counter", "Attempts to deliver an alert, by result."),
    "assessment_duration_seconds": ("summary", "Time spent applying events and assessing."),
}
NAMES = tuple(f"cbm_{name}" for name in _GAUGES | _OTHERS)


def render(daemon: Daemon, post_name: str, silence_minutes: float) -> bytes:
    sheet = _Sheet()
    sheet.add("info", 1, name=post_name)
    sheet.add("silence_limit_seconds", silence_minutes or None, 60)
    _daemon(sheet, daemon)
    _post(sheet, daemon)
    for array, assessment in daemon.post.status.assessments.items():
        sheet.add("array_silence_seconds", daemon.health.silence_seconds(array), array=array)
        sheet.add("array_assessment_error", bool(assessment["error"]), array=array)
        _recommendation(sheet, daemon, assessment)
        if not assessment["error"]:
            _array(sheet, daemon.post.equipment.arrays[array], assessment)
            _parts(sheet, assessment)
    registry = CollectorRegistry(auto_describe=False)
    registry.register(sheet)
    ProcessCollector(registry=registry)
    return generate_latest(registry)


class _Sheet:
    def __init__(self) -> None:
        kinds = {name: ("gauge", text) for name, text in _GAUGES.items()} | _OTHERS
        self._metrics = {n: Metric(f"cbm_{n}", text, kind) for n, (kind, text) in kinds.items()}

    def add(self, metric: str, value: float | None, scale: float = 1, /, **labels: str) -> None:
        """A suffix such as _total follows the metric's name after a space."""
        family, _, suffix = metric.partition(" ")
        if value is not None:
            self._metrics[family].add_sample(f"cbm_{family}{suffix}", labels, value * scale)

    def estimate(
        self, metric: str, found: EstimateJson | None, scale: float, /, **labels: str
    ) -> None:
        for bound in ("value", "lower", "upper") if found else ():
            self.add(metric, found and found[bound], scale, **labels, bound=bound)

    def collect(self) -> Iterator[Metric]:
        return (metric for metric in self._metrics.values() if metric.samples)


def _daemon(sheet: _Sheet, daemon: Daemon) -> None:
    health = daemon.health
    sheet.add("healthy", not daemon.problems())
    sheet.add("broker_connected", health.broker_error is None)
    sheet.add("broker_connections _total", health.connections)
    sheet.add("storage_ok", health.storage_error is None)
    sheet.add("backlog_messages", len(daemon.inbox))
    sheet.add("last_event_timestamp_seconds", health.last_event_time)
    sheet.add("notification_channels_failing", len(health.delivery_errors))
    sheet.add("assessment_duration_seconds _count", health.assessments)
    sheet.add("assessment_duration_seconds _sum", health.assessment_seconds)
    for result in ("accepted", "duplicate", "rejected"):
        sheet.add("events _total", health.events[result], result=result)
    for result in ("sent", "failed"):
        sheet.add("notifications _total", health.notifications[result], result=result)


def _post(sheet: _Sheet, daemon: Daemon) -> None:
    status = daemon.post.status
    sheet.add("post_range_loss_ratio", status.range_loss)
    for array, notices in status.array_notices.items():
        for notice in notices:
            sheet.add("notice", 1, array=array, code=notice.code)
    for part, shelf in status.shelves.items():
        sheet.add("spares_stock", shelf.stock, part=part)
        sheet.add("spares_needed", shelf.needed, part=part)
        sheet.add("spares_sufficiency_ratio", shelf.chance, part=part)
        sheet.add("spares_warning", shelf.warning is not None, part=part)


def _recommendation(sheet: _Sheet, daemon: Daemon, assessment: Assessment) -> None:
    array = assessment["array"]
    found, charge = (
        daemon.post.status.open_recommendation(array),
        daemon.alert_sender.attention.get(array),
    )
    sheet.add("recommendation_open", found is not None, array=array)
    sheet.add("recommendation_units", len(found["replace"]) if found else 0, array=array)
    if found:
        left = found["due_hours"] - assessment["hours"]
        sheet.add("recommendation_due_seconds", left, HOUR, array=array)
        sheet.add("recommendation_attended", bool(charge and charge.taken), array=array)


def _array(sheet: _Sheet, config: Array, found: Assessment) -> None:
    array, rise_db = found["array"], found["sidelobe_rise_db"]
    figures = {
        "urgency": _urgency(found["verdict"]),
        "operating_seconds": found["hours"] * HOUR,
        "cycle_seconds": (found["hours"] - (found["cycle_start_hours"] or 0.0)) * HOUR,
        **{name: found[name] for name in ("margin", "permitted", "dark_channels")},
        "drifting_units": len({(unit["part"], *unit["position"]) for unit in found["drifting"]}),
        "range_loss_ratio": found["range_loss"],
        "sidelobe_rise_ratio": None if rise_db is None else 10 ** (rise_db / 20),
        "gamma_ratio": config.gamma,
        "risk_ratio": found["outlook"]["risk"],
        "max_risk_ratio": config.max_risk,
    }
    for name, value in figures.items():
        sheet.add(f"array_{name}", value, array=array)
    sheet.add("array_safe_seconds", found["outlook"]["safe_hours"], HOUR, array=array)
    sheet.estimate("array_reliability_ratio", found["reliability"], 1, array=array)
    sheet.estimate("array_mttf_seconds", found["mttf_hours"], HOUR, array=array)
    sheet.estimate("array_gamma_life_seconds", found["gamma_life_hours"], HOUR, array=array)
    sheet.estimate("array_residual_life_seconds", found["residual_life_hours"], HOUR, array=array)
    for verdict in VERDICTS:
        sheet.add("array_verdict", verdict == found["verdict"], array=array, verdict=verdict)
    for strategy, ruling in found["strategies"].items():
        sheet.add("array_strategy_urgency", _urgency(ruling), array=array, strategy=strategy)
    for code in dict.fromkeys(warning["code"] for warning in found["warnings"]):
        sheet.add("array_warning", 1, array=array, code=code)


def _urgency(verdict: Verdict | None) -> int | None:
    return VERDICTS.index(verdict) if verdict else None


def _parts(sheet: _Sheet, assessment: Assessment) -> None:
    for part, found in assessment["parts"].items():
        labels = {"array": assessment["array"], "part": part}
        sheet.add("part_units", found["units"], **labels)
        sheet.add("part_failed_units", found["failed"], **labels)
        sheet.add("part_failures", found["failures"], **labels)
        sheet.add("part_next_failure_seconds", found["next_failure_hours"], HOUR, **labels)
        for method in ("quantile", "likelihood"):
            mttf = found[method]["mttf_hours"]
            sheet.estimate("part_mttf_seconds", mttf, HOUR, **labels, method=method)
