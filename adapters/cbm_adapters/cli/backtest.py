"""cbm backtest"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import click
from rich.progress import Progress

from cbm_adapters.cli.options import Between, array_option, config_option, json_option, one_array
from cbm_adapters.cli.output import console, hours, print_json, print_line, print_table
from cbm_adapters.cli.report import estimate
from cbm_adapters.settings import Settings
from cbm_daemon.assessment.model import estimate_json
from cbm_daemon.assessment.strategies import STRATEGY_NAMES
from cbm_daemon.errors import CbmError
from cbm_daemon.reliability.laws import LAW_NAMES
from cbm_daemon.simulation.backtest import YEAR_HOURS, Backtest, Contender, Score, score
from cbm_daemon.simulation.closed_loop import Visit
from cbm_daemon.simulation.scenario import Scenario

_CONTENDERS: tuple[Contender, ...] = (*STRATEGY_NAMES, "reference")
_MOST_FAILURES = 5e6  # in one run, which then takes some minutes for each strategy


@click.command(context_settings={"show_default": True})
@config_option
@array_option
@click.option("--years", type=Between(0.01, 200), default=10, help="Of operation, in each run.")
@click.option("--runs", type=click.IntRange(1, 100_000), default=5, help="For each strategy.")
@click.option("--seed", type=int, default=1, help="Of the first run.")
@click.option(
    "--mttf-factor", type=Between(1e-3, 1e3), default=1, help="The true MTTF over the datasheet's."
)
@click.option("--law", type=click.Choice(LAW_NAMES), help="The true law, if not as configured.")
@click.option("--shape", type=Between(0.02, 50), help="The true shape, if not as configured.")
@click.option("--lead-hours", type=Between(0, 87_600), help="The lead time, if not as configured.")
@click.option(
    "-s",
    "--strategy",
    "named",
    type=click.Choice(_CONTENDERS),
    multiple=True,
    help="Only this one; may be repeated. The reference is the risk strategy told the true law.",
)
@json_option
def backtest(
    settings: Settings,
    array: str | None,
    years: float,
    runs: int,
    lead_hours: float | None,
    named: Sequence[Contender],
    as_json: bool,
    **truth: Any,
) -> None:
    """Compare the strategies on a simulation of this array.

    The daemon's own code calls a crew, which arrives after the lead time and replaces every failed
    unit. A visit is late if the array has failed by then.
    """
    name = one_array(settings, array)
    config = settings.arrays[name]
    lead_hours = config.lead_hours if lead_hours is None else lead_hours
    test = Backtest(settings, name, Scenario(**truth), years, lead_hours)
    if test.failures_per_run > _MOST_FAILURES:
        raise CbmError(f"a run would have some {test.failures_per_run:.1g} failures; lower --years")
    lives = [test.scenario.true_life(part) for part in settings.parts_of(name).values()]
    if truth["shape"] and not any(life.law.has_shape for life in lives):
        raise CbmError(f"the {lives[0].law.name} law has no shape; choose another with --law")
    results = _run(test, [c for c in _CONTENDERS if not named or c in named], runs)
    scores = {
        contender: score(found, years, config.service) for contender, found in results.items()
    }
    if as_json:
        given = {"array": name, "years": years, "runs": runs, "lead_hours": lead_hours, **truth}
        found = {contender: asdict(each) for contender, each in scores.items()}
        print_json({**given, "max_risk": config.max_risk, "strategies": found})
        return
    print_line(
        f"{name}, simulated: {runs} × {years:g} years, lead time {hours(lead_hours)} h, "
        f"true MTTF {truth['mttf_factor']:g} × the datasheet's",
        "bold",
    )
    _print_scores(scores)
    if not lead_hours:
        print_line("The lead time is 0, so the crew is there at once. Try --lead-hours.", "yellow")


def _run(
    test: Backtest, contenders: Sequence[Contender], runs: int
) -> dict[Contender, list[list[Visit]]]:
    results: dict[Contender, list[list[Visit]]] = {contender: [] for contender in contenders}
    start_hours, errors = test.equipment.arrays[test.array].commissioned_hours, console(err=True)
    with Progress(console=errors, transient=True, disable=not errors.is_terminal) as progress:
        task = progress.add_task("Simulating", total=runs * len(contenders))
        for done in range(runs * len(contenders)):
            number, index = divmod(done, len(contenders))
            results[contenders[index]].append(visits := [])
            for visit in test.run(contenders[index], number):
                visits.append(visit)
                share = (visit.hours - start_hours) / (test.years * YEAR_HOURS)
                progress.update(task, completed=done + min(share, 1))
            progress.update(task, completed=done + 1)
    return results


def _print_scores(scores: Mapping[Contender, Score]) -> None:
    def percent(share: float | None) -> str:
        return f"{100 * (share or 0):.{2 if (share or 0) < 0.1 else 0}f}%"

    rows = [
        [
            contender,
            f"{found.late_visits} of {found.visits}",
            *(
                estimate(estimate_json(x), percent)
                for x in (found.late_share, found.expected_late_share)
            ),
            *(
                estimate(estimate_json(x))
                for x in (found.visits_per_year, found.units_per_year, found.cost_per_year)
            ),
        ]
        for contender, found in scores.items()
    ]
    yearly = [f"{what} a year" for what in ("Visits", "Units", "Cost")]
    print_table(["Strategy", "Late visits", "Late share", "Expected late share", *yearly], rows)
    print_line(
        "In brackets, 95% intervals. The expected share is each call's true chance, averaged."
    )
    if "reference" in scores:
        print_line("The reference is the risk strategy told the true law.")
