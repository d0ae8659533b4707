"""The table of `cbm backtest`, and its comparison with a fixed interval of service."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import NamedTuple

from cbm_adapters.cli.assessment_text import estimate
from cbm_adapters.cli.output import hours, print_line, print_table
from cbm_daemon.assessment.model import estimate_json
from cbm_daemon.events.payloads import Document
from cbm_daemon.simulation.backtest import Contender, Score
from cbm_daemon.simulation.closed_loop import Stops


class FixedInterval(NamedTuple):
    """The best fixed interval of service, and the score of keeping to it with no daemon."""

    interval_hours: float
    score: Score


def comparison_json(stops: Stops, fixed: FixedInterval | None) -> Document:
    has_windows = math.isfinite(stops.every_hours)
    return {
        "window_days": stops.every_hours / 24 if has_windows else None,
        "window_hours": stops.window_hours if has_windows else None,
        "fixed_interval": fixed and {"interval_hours": fixed.interval_hours, **asdict(fixed.score)},
    }


def print_scores(
    scores: Mapping[Contender, Score],
    stops: Stops,
    fixed: FixedInterval | None,
    *,
    steady: bool,
) -> None:
    """Prints a row for each strategy, and then what the columns mean.

    The share of late visits is shown beside a prediction of it. If the failures are `steady`, they
    follow one known law, and the prediction is each call's true chance of being late. Otherwise
    that chance is unknown, and the prediction is the risk that the daemon stated.
    """
    rows, has_windows = [], math.isfinite(stops.every_hours)
    for contender, found in [*scores.items(), *([("fixed", fixed.score)] if fixed else [])]:
        shares = (
            found.late_share,
            found.expected_late_share if steady else found.stated_late_share,
        )
        unplanned = [found.unplanned_visits_per_year] * has_windows
        yearly = (*unplanned, found.visits_per_year, found.units_per_year, found.cost_per_year)
        rows.append(
            [
                contender,
                f"{found.late_visits} of {found.visits}",
                *(estimate(estimate_json(share), _percent) for share in shares),
                *(estimate(estimate_json(figure)) for figure in yearly),
            ]
        )
    compared = "Expected late share" if steady else "Stated risk"
    counted = [*["Unplanned stops"] * has_windows, "Visits", "Units", "Cost"]
    a_year = [f"{what} a year" for what in counted]
    print_table(["Strategy", "Late visits", "Late share", compared, *a_year], rows)
    meaning = (
        "The expected share is each call's true chance, averaged."
        if steady
        else "The stated risk is the outlook's at each call, averaged."
    )
    print_line(f"In brackets, 95% intervals. {meaning}")
    if "reference" in scores:
        told = "the true law" if steady else "the true law, but not of the disturbances"
        print_line(f"The reference is the risk strategy told {told}.")
    if fixed:
        print_line(
            f'"fixed" is a service every {hours(fixed.interval_hours)} h with no daemon, the '
            "cheapest interval of `cbm plan interval`."
        )
    if has_windows:
        print_line(
            f"A window of {stops.window_hours:g} h comes every {stops.every_hours / 24:g} days. "
            "An unplanned stop is a visit outside the windows."
        )
    if (risk := scores.get("risk")) and risk.warned_visits:
        print_line(
            f"At {risk.warned_visits} of the risk strategy's calls, the daemon said that the "
            "accepted risk could not be promised.",
            "yellow",
        )


def _percent(share: float | None) -> str:
    return f"{100 * (share or 0):.{2 if (share or 0) < 0.1 else 0}f}%"
