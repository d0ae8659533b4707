"""The names of the method's figures, which the tables and the engineer's view share."""

from typing import NamedTuple

from cbm_adapters.language import Translator, marked
from cbm_adapters.reports.table import Kind
from cbm_daemon.assessment.estimates import Source
from cbm_daemon.config import StrategyName


class StrategyWords(NamedTuple):
    """The column headings for one strategy, which compares a `value` with a `limit`.

    `kind` is the format of those two numbers.
    """

    title: str
    value: str
    limit: str
    kind: Kind


STRATEGIES: dict[StrategyName, StrategyWords] = {
    "1": StrategyWords(
        marked("1. By operating time"),
        marked("Hours of the cycle"),
        marked("Gamma life by the datasheet, h"),
        "whole",
    ),
    "2": StrategyWords(
        marked("2. By condition"), marked("Reliability or its lower bound"), "γ", "probability"
    ),
    "3": StrategyWords(
        marked("3. To the pre-failure state"),
        marked("Losses"),
        marked("Permitted less one"),
        "whole",
    ),
    "4": StrategyWords(
        marked("4. By forecast losses"),
        marked("Forecast losses"),
        marked("Permitted less one"),
        "hundredths",
    ),
    "risk": StrategyWords(
        marked("By risk (our addition)"),
        marked("Risk after one more failure"),
        marked("Accepted risk"),
        "probability",
    ),
}

SOURCES: dict[Source, str] = {
    "quantile": marked("by quantiles"),
    "likelihood": marked("by likelihood"),
    "datasheet": marked("datasheet"),
}


def confidence_text(confidence: float, _: Translator) -> str:
    return _("Each bound is one-sided, at {percent:g}% confidence.", percent=100 * confidence)
