"""`cbm backtest --history`, which tests the strategies on the post's recorded failures."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict

from cbm_adapters.cli.engineer.backtest_scores import (
    FixedInterval,
    comparison_json,
    print_scores,
)
from cbm_adapters.cli.output import hours, print_json, print_line
from cbm_adapters.cli.posts import analysis_of, require_database, scratch_post
from cbm_adapters.settings import Settings
from cbm_daemon.config import StrategyName
from cbm_daemon.engine.log import ArrayLog
from cbm_daemon.errors import CbmError
from cbm_daemon.events.event import BEGINNING
from cbm_daemon.simulation.backtest import Contender, Replay, Score, best_interval_hours, score
from cbm_daemon.simulation.closed_loop import Stops
from cbm_daemon.simulation.recorded import history_of
from cbm_daemon.state.periods import YEAR_HOURS


def backtest_history(
    settings: Settings,
    lead_hours: Mapping[str, float],
    strategies: Sequence[StrategyName],
    stops: Stops,
    *,
    as_json: bool,
) -> None:
    """Tests each array that is a key of `lead_hours`, and prints a table or a JSON line for it."""
    require_database(settings)
    post, histories = scratch_post(settings), {}
    store = post.store
    for name in lead_hours:
        entries = ArrayLog(store.events, settings, name).entries(
            BEGINNING, store.events.last_number()
        )
        histories[name] = history_of(settings, name, entries)
    if not any(history.failures for history in histories.values()):
        raise CbmError("no failure is on record yet, so there is nothing to try the strategies on")
    for name, history in histories.items():
        replay = Replay(settings, name, history, lead_hours[name], stops)
        _compare(replay, strategies, best_interval_hours(analysis_of(post, name)), as_json=as_json)


def _compare(
    replay: Replay,
    strategies: Sequence[StrategyName],
    interval_hours: float | None,
    *,
    as_json: bool,
) -> None:
    name, history, lead_hours = replay.array, replay.history, replay.lead_hours
    config, fixed = replay.equipment.arrays[name], None
    years = max(history.end_hours - history.start_hours, 0.0) / YEAR_HOURS
    scores: dict[Contender, Score] = {
        strategy: score([replay.run(strategy)], years, config.service) for strategy in strategies
    }
    if interval_hours:
        visits = replay.run_at_fixed_interval(interval_hours)
        fixed = FixedInterval(interval_hours, score([visits], years, config.service))
    if as_json:
        given = {"array": name, "years": years, "runs": 1, "lead_hours": lead_hours}
        found = {strategy: asdict(each) for strategy, each in scores.items()}
        recorded = {"history": True, "failures": history.failures}
        recorded |= comparison_json(replay.stops, fixed)
        print_json({**given, **recorded, "max_risk": config.max_risk, "strategies": found})
        return
    print_line(
        f"{name}, as recorded: {history.failures} failures from hour {hours(history.start_hours)} "
        f"to {hours(history.end_hours)}, lead time {hours(lead_hours)} h",
        "bold",
    )
    print_scores(scores, replay.stops, fixed, steady=False)
