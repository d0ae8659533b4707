"""The two charts of the engineer's view: the array's reliability, and a part type's MTTF."""

from typing import Literal

import numpy as np

from cbm_adapters.storage.archive import Archive
from cbm_adapters.web.chart import Chart, Point
from cbm_daemon.assessment.analysis import Analysis
from cbm_daemon.assessment.model import Assessment

_MOST_POINTS = 250


def reliability(now: Analysis, assessment: Assessment, archive: Archive) -> Chart:
    """Charts the array's reliability against its operating hours.

    The present cycle's curve and bounds are computed from today's estimates. Before the cycle's
    start, the chart shows the reliability that the stored assessments gave at the time. A
    horizontal line marks γ, and a triangle marks each visit.
    """
    start, names = now.state.cycle.start_hours, _names(now)
    life = assessment["mttf_hours"]["value"] or 2 * (assessment["gamma_life_hours"]["value"] or 0)
    span = max(1.25 * life, 1.1 * now.state.cycle_hours, 10.0)
    first = max(start - 2 * span, min(now.config.commissioned_hours, start))
    chart = Chart((first, start + span), (0.0, 1.0))

    ahead = np.linspace(0, span, 80)
    survival = now.from_cycle_start({part: found.bounded for part, found in now.estimates.items()})
    value, lower, upper = (
        list(zip((start + ahead).tolist(), curve, strict=True))
        for curve in (1 - survival.failure(ahead[:, None])).T.tolist()
    )
    chart.band(lower, upper)
    chart.horizontal_line("limit", now.config.gamma)
    past = [a for a in archive.assessments(names, first, _MOST_POINTS) if a["hours"] <= start]
    recorded = [(a["hours"], a["reliability"]["value"] or 0.0) for a in past]
    chart.line("second", [*recorded, value[0]] if recorded else [])
    chart.line("first", value)
    chart.vertical_line("now", now.state.hours)
    chart.pointers("visit", (h for h in archive.replacement_hours(names) if h >= first))
    return chart


def mttf(now: Analysis, assessment: Assessment, part: str, archive: Archive) -> Chart:
    """Charts how the quantile and likelihood estimates of a part type's MTTF have changed.

    The band is the likelihood estimate's bounds, and the horizontal line is the datasheet's MTTF.
    """
    first, last = min(now.config.commissioned_hours, now.state.hours), now.state.hours
    stored = archive.assessments(_names(now), first, _MOST_POINTS)
    past = [a for a in stored if a["hours"] < last and part in a["parts"]] + [assessment]

    def series(
        method: Literal["quantile", "likelihood"],
        bound: Literal["value", "lower", "upper"],
        otherwise: float | None = None,
    ) -> list[Point]:
        estimates = ((a["hours"], a["parts"][part][method]["mttf_hours"]) for a in past)
        known = ((hours, found) for hours, found in estimates if found and found["value"])
        return [(hours, found[bound] or otherwise or 0.0) for hours, found in known]

    datasheet = now.state.parts[part].part.mttf_hours
    quantile, likelihood = series("quantile", "value"), series("likelihood", "value")
    ceiling = 1.6 * max([datasheet, *(line[-1][1] for line in (quantile, likelihood) if line)])
    chart = Chart((first, max(last, first + 10)), (0.0, ceiling))
    chart.band(series("likelihood", "lower"), series("likelihood", "upper", ceiling))
    chart.horizontal_line("limit", datasheet)
    chart.line("second", quantile)
    chart.line("first", likelihood)
    return chart


def _names(now: Analysis) -> list[str]:
    """Returns every name under which the array's history may be stored."""
    return [now.state.name, *now.config.former_names]
