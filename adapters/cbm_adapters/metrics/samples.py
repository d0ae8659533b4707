"""Turns the daemon's status into samples. A figure that is unknown has no sample."""

from cbm_adapters.metrics.sheet import Sheet
from cbm_daemon.assessment.model import VERDICTS, WORK, Assessment, PatternFigures, Verdict
from cbm_daemon.config import Array
from cbm_daemon.daemon import Daemon
from cbm_daemon.post.instruction import decisive_doubt
from cbm_daemon.recommendations.model import Recommendation, can_wait, is_urgent, required_units

HOUR = 3600


def render(daemon: Daemon, post_name: str, page_url: str) -> bytes:
    sheet = Sheet()
    sheet.add("info", 1, name=post_name)
    sheet.add("page_info", 1, url=page_url)
    sheet.add("silence_limit_seconds", daemon.health.silence_limit_minutes or None, 60)
    _daemon(sheet, daemon)
    _post(sheet, daemon)
    _window(sheet, daemon)
    for array, assessment in daemon.post.status.assessments.items():
        sheet.add("array_silence_seconds", daemon.health.silence_seconds(array), array=array)
        sheet.add("array_assessment_error", bool(assessment["error"]), array=array)
        _recommendation(sheet, daemon, assessment)
        if not assessment["error"]:
            _array(sheet, daemon.post.equipment.arrays[array], assessment)
            _parts(sheet, assessment)
        if report := daemon.post.patterns.latest(array):
            _pattern(sheet, array, report.figures)
    return sheet.text()


def render_without_database(post_name: str) -> bytes:
    sheet = Sheet()
    sheet.add("info", 1, name=post_name)
    sheet.add("healthy", False)
    sheet.add("storage_ok", False)
    return sheet.text()


def _window(sheet: Sheet, daemon: Daemon) -> None:
    time = daemon.health.clocks.wall()
    if window := daemon.post.status.calendar.next_window(time):
        sheet.add("window_start_timestamp_seconds", window.start)
        sheet.add("window_end_timestamp_seconds", window.end)
        sheet.add("window_under_way", window.start <= time)


def _daemon(sheet: Sheet, daemon: Daemon) -> None:
    health = daemon.health
    sheet.add("healthy", not daemon.problems())
    sheet.add("broker_connected", health.broker_error is None)
    sheet.add("broker_connections _total", health.connections)
    sheet.add("storage_ok", health.storage_error is None)
    sheet.add("intake_stalled", daemon.stalled)
    sheet.add("clock_timestamp_seconds", health.clocks.wall())
    sheet.add("backlog_messages", len(daemon.inbox))
    sheet.add("last_event_timestamp_seconds", health.last_event_time)
    sheet.add("notification_channels_failing", len(health.delivery_errors))
    sheet.add("assessment_duration_seconds _count", health.assessments)
    sheet.add("assessment_duration_seconds _sum", health.assessment_seconds)
    for code in sorted({fault.code for fault in health.link_faults().values()}):
        sheet.add("link_fault", 1, code=code)
    for result in ("accepted", "duplicate", "rejected"):
        sheet.add("events _total", health.events[result], result=result)
    for result in ("sent", "failed"):
        sheet.add("notifications _total", health.notifications[result], result=result)


def _post(sheet: Sheet, daemon: Daemon) -> None:
    status = daemon.post.status
    sheet.add("post_range_loss_ratio", status.range_loss)
    for array, notices in status.array_notices.items():
        for code in dict.fromkeys(notice.code for notice in notices):
            sheet.add("notice", 1, array=array, code=code)
    for part, shelf in status.shelves.items():
        sheet.add("spares_stock", shelf.stock, part=part)
        sheet.add("spares_needed", shelf.needed, part=part)
        sheet.add("spares_sufficiency_ratio", shelf.chance, part=part)
        sheet.add("spares_required", shelf.required, part=part)
        sheet.add("spares_required_sufficiency_ratio", shelf.required_chance, part=part)
        sheet.add("spares_warning", shelf.warning is not None, part=part)


def _recommendation(sheet: Sheet, daemon: Daemon, assessment: Assessment) -> None:
    array = assessment["array"]
    found, charge = (
        daemon.post.status.open_recommendation(array),
        daemon.alert_sender.attention.get(array),
    )
    sheet.add("recommendation_open", found is not None, array=array)
    sheet.add("recommendation_can_wait", bool(found and not is_urgent(found)), array=array)
    sheet.add("recommendation_units", len(found["replace"]) if found else 0, array=array)
    required = len(required_units(found)) if found and not can_wait(found) else 0
    sheet.add("recommendation_required_units", required, array=array)
    sheet.add("array_unsure", _is_unsure(assessment, found), array=array)
    if found:
        left = found["due_hours"] - assessment["hours"] if is_urgent(found) else None
        sheet.add("recommendation_due_seconds", left, HOUR, array=array)
        sheet.add("recommendation_attended", bool(charge and charge.taken), array=array)


def _is_unsure(assessment: Assessment, order: Recommendation | None) -> bool:
    """Whether the verdict rests on unsure units, so that staff owe an answer rather than work.

    Unsure units alone neither open an order nor make it more urgent, so the order then lags behind
    the verdict.
    """
    verdict, doubt = assessment["verdict"], decisive_doubt(assessment)
    if assessment.get("high_risk") and (order is None or can_wait(order)):
        return doubt is not None and "units" in doubt["values"]
    borne_out = order is not None and order["verdict"] in (verdict, "failed")
    return verdict in WORK and not borne_out and _decisive_doubts(assessment) > 0


def _decisive_doubts(assessment: Assessment) -> int:
    return sum(doubt["decisive"] for doubt in assessment["doubts"])


def _array(sheet: Sheet, config: Array, found: Assessment) -> None:
    array = found["array"]
    figures = {
        "urgency": _urgency(found["verdict"]),
        "operating_seconds": found["hours"] * HOUR,
        "cycle_seconds": (found["hours"] - (found["cycle_start_hours"] or 0.0)) * HOUR,
        **{name: found[name] for name in ("margin", "permitted", "dark_channels")},
        "drifting_units": len({(unit["part"], *unit["position"]) for unit in found["drifting"]}),
        "range_loss_ratio": found["range_loss"],
        "sidelobe_rise_ratio": _amplitude(found["sidelobe_rise_db"]),
        "gamma_ratio": config.gamma,
        "risk_ratio": found["outlook"]["risk"],
        "horizon_risk_ratio": found["outlook"]["horizon_risk"],
        "doubts": len(found["doubts"]),
        "decisive_doubts": _decisive_doubts(found),
        "max_risk_ratio": config.max_risk,
    }
    for name, value in figures.items():
        sheet.add(f"array_{name}", value, array=array)
    sheet.add("array_safe_seconds", found["outlook"]["safe_hours"], HOUR, array=array)
    sheet.add("array_horizon_seconds", found["outlook"]["horizon_hours"], HOUR, array=array)
    sheet.estimate("array_reliability_ratio", found["reliability"], 1, array=array)
    sheet.estimate("array_mttf_seconds", found["mttf_hours"], HOUR, array=array)
    sheet.estimate("array_gamma_life_seconds", found["gamma_life_hours"], HOUR, array=array)
    sheet.estimate("array_residual_life_seconds", found["residual_life_hours"], HOUR, array=array)
    if visit := found.get("next_visit"):
        sheet.estimate("array_next_visit_seconds", visit["hours"], HOUR, array=array)
        for part, units in visit["units"].items():
            sheet.estimate("part_next_visit_units", units, 1, array=array, part=part)
    for verdict in VERDICTS:
        sheet.add("array_verdict", verdict == found["verdict"], array=array, verdict=verdict)
    for strategy, ruling in found["strategies"].items():
        sheet.add("array_strategy_urgency", _urgency(ruling), array=array, strategy=strategy)
    for code in dict.fromkeys(warning["code"] for warning in found["warnings"]):
        sheet.add("array_warning", 1, array=array, code=code)
    for code in dict.fromkeys(doubt["code"] for doubt in found["doubts"]):
        sheet.add("array_doubt", 1, array=array, code=code)


def _pattern(sheet: Sheet, array: str, figures: PatternFigures) -> None:
    levels_db = {
        "peak_sidelobe": figures["peak_sidelobe_db"],
        "max_peak_sidelobe": figures["max_peak_sidelobe_db"],
        "rms_sidelobe": figures["rms_sidelobe_db"],
    }
    for name, level_db in levels_db.items():
        sheet.add(f"array_{name}_ratio", _amplitude(level_db), array=array)
    if (loss_db := figures["gain_loss_db"]) is not None:
        sheet.add("array_gain_ratio", 10 ** (-loss_db / 10), array=array)


def _amplitude(level_db: float | None) -> float | None:
    return None if level_db is None else 10 ** (level_db / 20)


def _urgency(verdict: Verdict | None) -> int | None:
    return VERDICTS.index(verdict) if verdict else None


def _parts(sheet: Sheet, assessment: Assessment) -> None:
    for part, found in assessment["parts"].items():
        labels = {"array": assessment["array"], "part": part}
        sheet.add("part_units", found["units"], **labels)
        sheet.add("part_failed_units", found["failed"], **labels)
        sheet.add("part_out_of_limits_units", found.get("out_of_limits"), **labels)
        sheet.add("part_failures", found["failures"], **labels)
        sheet.add("part_next_failure_seconds", found["next_failure_hours"], HOUR, **labels)
        for method in ("quantile", "likelihood"):
            mttf = found[method]["mttf_hours"]
            sheet.estimate("part_mttf_seconds", mttf, HOUR, **labels, method=method)
        if recent := found["recent"]:
            sheet.add("part_recent_mttf_seconds", recent["mttf_hours"], HOUR, **labels)
            sheet.add("part_recent_rate_ratio", recent["rate_ratio"], **labels)
            sheet.add("part_variance_ratio", recent["variance_ratio"], **labels)
        if score := found["forecast_score"]:
            sheet.add("part_forecasts", score["weeks"], **labels)
            sheet.add("part_forecasts_exceeded", score["above_90"], **labels, bound="0.9")
            sheet.add("part_forecasts_exceeded", score["above_99"], **labels, bound="0.99")
