"""cbm backtest --history"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict

from cbm_adapters.cli.engineer.backtest_scores import print_scores
from cbm_adapters.cli.output import hours, print_json, print_line
from cbm_adapters.cli.posts import require_database, scratch_post
from cbm_adapters.settings import Settings
from cbm_daemon.config import StrategyName
from cbm_daemon.engine.log import ArrayLog
from cbm_daemon.errors import CbmError
from cbm_daemon.events.event import BEGINNING
from cbm_daemon.simulation.backtest import Contender, Score, replayed, score
from cbm_daemon.simulation.recorded import History, history_of
from cbm_daemon.state.periods import YEAR_HOURS


def backtest_history(
    settings: Settings,
    lead_hours: Mapping[str, float],
    strategies: Sequence[StrategyName],
    *,
    as_json: bool,
) -> None:
    """For each array in `lead_hours`. As JSON it is one a line."""
    require_database(settings)
    store, histories = scratch_post(settings).store, {}
    for name in lead_hours:
        entries = ArrayLog(store.events, settings, name).entries(
            BEGINNING, store.events.last_number()
        )
        histories[name] = history_of(settings, name, entries)
    if not any(history.failures for history in histories.values()):
        raise CbmError("no failure is on record yet, so there is nothing to try the strategies on")
    for name, history in histories.items():
        _compare(settings, name, history, lead_hours[name], strategies, as_json=as_json)


def _compare(
    settings: Settings,
    name: str,
    history: History,
    lead_hours: float,
    strategies: Sequence[StrategyName],
    *,
    as_json: bool,
) -> None:
    config = settings.arrays[name]
    years = max(history.end_hours - history.start_hours, 0.0) / YEAR_HOURS
    scores: dict[Contender, Score] = {}
    for strategy in strategies:
        visits = list(replayed(settings, name, history, strategy, lead_hours))
        scores[strategy] = score([visits], years, config.service)
    if as_json:
        given = {"array": name, "years": years, "runs": 1, "lead_hours": lead_hours}
        found = {strategy: asdict(each) for strategy, each in scores.items()}
        recorded = {"history": True, "failures": history.failures}
        print_json({**given, **recorded, "max_risk": config.max_risk, "strategies": found})
        return
    print_line(
        f"{name}, as recorded: {history.failures} failures from hour {hours(history.start_hours)} "
        f"to {hours(history.end_hours)}, lead time {hours(lead_hours)} h",
        "bold",
    )
    print_scores(scores, steady=False)
