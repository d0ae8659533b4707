"""`cbm backtest`: its options, and its runs on simulated failures."""

from collections.abc import Sequence
from dataclasses import asdict, fields, replace
from typing import Any

import click
from click.core import ParameterSource
from rich.progress import Progress

from cbm_adapters.cli.engineer.backtest_history import backtest_history
from cbm_adapters.cli.engineer.backtest_scores import (
    FixedInterval,
    comparison_json,
    print_scores,
)
from cbm_adapters.cli.options import (
    Between,
    array_option,
    chosen,
    config_option,
    json_option,
    one_array,
)
from cbm_adapters.cli.output import console, hours, print_json, print_line
from cbm_adapters.settings import Settings
from cbm_daemon.assessment.strategies import STRATEGY_NAMES
from cbm_daemon.errors import CbmError
from cbm_daemon.reliability.laws import LAW_NAMES
from cbm_daemon.simulation.backtest import Backtest, Contender, Score, score
from cbm_daemon.simulation.closed_loop import Stops, Visit
from cbm_daemon.simulation.disturbances import Disturbances
from cbm_daemon.simulation.scenario import Scenario
from cbm_daemon.state.periods import DAY_HOURS, YEAR_HOURS

_CONTENDERS: tuple[Contender, ...] = (*STRATEGY_NAMES, "reference")
_MOST_FAILURES_PER_RUN = 5e6  # such a run takes some minutes for each strategy
_OPTION_NEEDS = {
    "change_year": "rate_factor",
    "ramp_years": "rate_factor",
    "shock_units": "shocks_per_year",
    "hot_factor": "hot_nodes",
}
"""Each key is an option that has no effect unless the option in its value is given too."""


@click.command(context_settings={"show_default": True})
@config_option
@array_option
@click.option(
    "--years", type=Between(0.01, 200), default=10, help="The years of operation in each run."
)
@click.option(
    "--runs",
    type=click.IntRange(1, 100_000),
    default=5,
    help="The number of runs for each strategy.",
)
@click.option("--seed", type=int, default=1, help="The random seed of the first run.")
@click.option(
    "--mttf-factor",
    type=Between(1e-3, 1e3),
    default=1,
    help="The true MTTF divided by the datasheet's. With 0.5, units last half as long.",
)
@click.option(
    "--law",
    type=click.Choice(LAW_NAMES),
    help="The true life law, if it differs from the configured one.",
)
@click.option(
    "--shape",
    type=Between(0.02, 50),
    help="The shape parameter of the true law, if it differs from the configured one.",
)
@click.option(
    "--rate-factor",
    type=Between(1e-3, 1e3),
    default=1,
    help="From --change-year on, units wear this many times as fast.",
)
@click.option(
    "--change-year",
    type=Between(0, 200),
    help="The year in which --rate-factor begins to apply.  [default: halfway]",
)
@click.option(
    "--ramp-years",
    type=Between(0, 200),
    default=0,
    help="The years that the change of rate takes. With 0, it comes at once.",
)
@click.option(
    "--season-swing",
    type=Between(0, 0.99),
    default=0,
    help="A seasonal change of the rate. With 0.3, it swings 30% above and below its mean "
    "each year.",
)
@click.option(
    "--shocks-per-year",
    type=Between(0, 365),
    default=0,
    help="The mean number of shocks in a year. In a shock, several units fail at once.",
)
@click.option(
    "--shock-units",
    type=click.IntRange(1, 10**6),
    default=5,
    help="The number of units that fail in each shock.",
)
@click.option(
    "--hot-nodes",
    type=click.IntRange(0, 10**6),
    default=0,
    help="The number of top-level nodes, such as subarrays, that are hot spots.",
)
@click.option(
    "--hot-factor",
    type=Between(1, 1e3),
    default=4,
    help="The units of a hot spot wear this many times as fast.",
)
@click.option(
    "--short-list", is_flag=True, help="Also simulate a crew that replaces only the short list."
)
@click.option(
    "--history",
    is_flag=True,
    help="Use the post's own recorded failures, and simulate only the crew.",
)
@click.option(
    "--lead-hours",
    type=Between(0, 87_600),
    help="The hours from a call until the work is done, if they differ from the configured "
    "lead time.",
)
@click.option(
    "--window-days", type=Between(1, 3650), help="Grant a window for work every so many days."
)
@click.option("--window-hours", type=Between(0.01, 8760), help="The hours of work in each window.")
@click.option(
    "-s",
    "--strategy",
    "named",
    type=click.Choice(_CONTENDERS),
    multiple=True,
    help='Test only this strategy. May be repeated. "reference" is the risk strategy when it '
    "is told the true law.",
)
@json_option
def backtest(
    settings: Settings,
    array: str | None,
    lead_hours: float | None,
    window_days: float | None,
    window_hours: float | None,
    named: Sequence[Contender],
    history: bool,
    as_json: bool,
    **simulation: Any,
) -> None:
    """Compare the strategies on simulated or recorded failures.

    Under each strategy, the daemon's own rules call a simulated crew. The crew arrives after the
    lead time and replaces every failed unit. A visit is late if the array has failed by then. The
    last row, for comparison, is service at the best fixed interval with no daemon.

    In the options, "true" means what the simulated units really do. The daemon is told only the
    configuration.

    With --window-days and --window-hours, a call waits for the next window if it can, and each
    window is used to replace units that are down.
    """
    context = click.get_current_context()
    given = [
        key for key in simulation if context.get_parameter_source(key) != ParameterSource.DEFAULT
    ]
    if history and (given or "reference" in named):
        option = "--" + given[0].replace("_", "-") if given else "the reference"
        raise CbmError(f"{option} belongs to a simulation, and cannot be used with --history")
    for key, needed in _OPTION_NEEDS.items():
        if key in given and needed not in given:
            raise CbmError(f"--{key} has no effect without --{needed}".replace("_", "-"))
    stops = _stops(settings, window_days, window_hours)
    names = chosen(array, settings.arrays, "array") if history else [one_array(settings, array)]
    leads = {
        name: settings.arrays[name].lead_hours if lead_hours is None else lead_hours
        for name in names
    }
    if history:
        strategies = [s for s in STRATEGY_NAMES if not named or s in named]
        backtest_history(settings, leads, strategies, stops, as_json=as_json)
    else:
        contenders = [c for c in _CONTENDERS if not named or c in named]
        [(name, lead)] = leads.items()
        _simulate(settings, name, lead, contenders, stops, as_json=as_json, **simulation)
    if settings.max_range_loss and len(settings.arrays) > 1:
        note = "Each array is tested alone, by its own limits and without post.max_range_loss."
        print_line(note, "yellow", err=as_json)
    if not (as_json or all(leads.values())):
        print_line("The lead time is 0, so the crew is there at once. Try --lead-hours.", "yellow")


def _stops(settings: Settings, days: float | None, work_hours: float | None) -> Stops:
    """Returns when, and for how long, the simulated radar may stop for work."""
    if days is None and work_hours is None:
        return Stops(max_stop_hours=settings.max_stop_hours)
    if days is None or work_hours is None:
        raise CbmError("give both --window-days and --window-hours, such as 91 and 8")
    if work_hours >= days * DAY_HOURS:
        raise CbmError("--window-hours must be less than the time from one window to the next")
    return Stops(days * DAY_HOURS, work_hours, settings.max_stop_hours)


def _simulate(
    settings: Settings,
    name: str,
    lead_hours: float,
    contenders: Sequence[Contender],
    stops: Stops,
    *,
    as_json: bool,
    years: float,
    runs: int,
    short_list: bool,
    **truth: Any,
) -> None:
    """Runs the backtest and prints it. `truth` holds the options that shape the failures."""
    config = settings.arrays[name]
    if truth["change_year"] is None:
        truth["change_year"] = years / 2
    disturbances = Disturbances(
        **{field.name: truth.pop(field.name) for field in fields(Disturbances)}
    )
    scenario = Scenario(**truth, disturbances=disturbances)
    test = Backtest(settings, name, scenario, years, lead_hours, stops=stops)
    if test.failures_per_run > _MOST_FAILURES_PER_RUN:
        raise CbmError(f"a run would have some {test.failures_per_run:.1g} failures; lower --years")
    lives = [test.scenario.true_life(part) for part in settings.parts_of(name).values()]
    if truth["shape"] and not any(life.law.has_shape for life in lives):
        raise CbmError(f"the {lives[0].law.name} law has no shape; choose another with --law")
    tests = {"strategies": test}
    if short_list:
        tests["short_list"] = replace(test, short_list=True)
    scores = {key: _scores(each, contenders, runs) for key, each in tests.items()}
    fixed = _fixed_interval(test, runs)
    if as_json:
        given = {"array": name, "years": years, "runs": runs, "lead_hours": lead_hours, **truth}
        found = {key: {c: asdict(s) for c, s in each.items()} for key, each in scores.items()}
        given |= comparison_json(stops, fixed)
        print_json({**given, **asdict(disturbances), "max_risk": config.max_risk, **found})
        return
    print_line(
        f"{name}, simulated: {runs} × {years:g} years, lead time {hours(lead_hours)} h, "
        f"true MTTF {truth['mttf_factor']:g} × the datasheet's",
        "bold",
    )
    print_scores(scores["strategies"], stops, fixed, steady=disturbances.steady)
    if short_list:
        print_line("With only the short list replaced at each visit:", "bold")
        print_scores(scores["short_list"], stops, None, steady=disturbances.steady)


def _fixed_interval(test: Backtest, runs: int) -> FixedInterval | None:
    """Scores service at the best fixed interval, or returns None if no interval is best."""
    if (interval_hours := test.best_interval_hours()) is None:
        return None
    made = [list(test.run_at_fixed_interval(interval_hours, number)) for number in range(runs)]
    service = test.equipment.arrays[test.array].service
    return FixedInterval(interval_hours, score(made, test.years, service))


def _scores(test: Backtest, contenders: Sequence[Contender], runs: int) -> dict[Contender, Score]:
    """Runs each strategy `runs` times and scores it. A terminal shows a progress bar meanwhile."""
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
    service = test.equipment.arrays[test.array].service
    return {contender: score(found, test.years, service) for contender, found in results.items()}
