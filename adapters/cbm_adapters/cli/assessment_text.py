"""Prints assessments and work orders, for `cbm status`, `cbm replay` and others.

In the code and in JSON, a work order is called a `Recommendation`.
"""

from collections.abc import Callable, Iterable, Sequence

from cbm_adapters.cli.output import UNKNOWN, hours, print_json, print_line, print_table
from cbm_adapters.language import translator
from cbm_daemon.assessment.drifting import drift_sentence
from cbm_daemon.assessment.model import (
    WORK,
    Assessment,
    EstimateJson,
    ListedUnit,
    PartFigures,
)
from cbm_daemon.assessment.pattern.wording import pattern_sentence
from cbm_daemon.config import Array, StrategyName
from cbm_daemon.post.instruction import Instruction, decisive_doubt, instruction, work_instruction
from cbm_daemon.post.post import Post
from cbm_daemon.recommendations.model import Recommendation, can_wait
from cbm_daemon.recommendations.saved_plans import planned_units

STYLES = {"operate": "green", "plan": "yellow", "replace": "red", "failed": "white on red"}
_LEAST_SHOWN_BOUND_HOURS = 1000
_LIMIT_NAMES = {"sidelobes": "the sidelobes", "range": "the radar's limit on range"}
_MOST_LISTED = 20


def print_post(post: Post, names: Iterable[str], *, as_json: bool) -> None:
    """Prints the status of each named array, and then the notices about the whole post.

    With `as_json`, each assessment is one line, and the notices go to standard error.
    """
    status, shown, english = post.status, set(), translator("en", post.equipment)
    for name in names:
        assessment = status.assessments[name]
        if as_json:
            print_json(assessment)
            continue
        order = status.open_recommendation(name)
        actions = post.store.decisions.actions(order["id"]) if order else []
        to_do = instruction(post.equipment, status, name, actions)
        print_assessment(
            assessment,
            [english.about(name)(s) for s in (to_do.sentence, *to_do.remarks)],
            post.equipment.arrays[name],
            order if order and not can_wait(order) else None,
        )
        shown |= {warning["text"] for warning in assessment["warnings"]}
        if to_do.kind == "risk" and to_do.units:
            print_line()
            print_line("To lower the risk, replace these and record them with cbm replace:", "bold")
            _print_first(to_do.units, _MOST_LISTED, "cbm worklist")
        elif order:
            due_hours = to_do.stop_due_hours or order["due_hours"]
            print_recommendation({**order, "due_hours": due_hours}, to_do.units)
        print_line()
    if status.range_loss is not None and len(status.assessments) > 1 and not as_json:
        print_line(f"The radar's range is down by {status.range_loss:.2%}.")
    for text in (notice.text() for notice in status.notices):
        if text not in shown:
            print_line(f"Warning: {text}", "yellow", err=as_json)


def print_order_instruction(post: Post, array: str) -> Instruction | None:
    """Prints what the array's open order asks for. Returns None if nothing is asked for."""
    if (order := post.status.open_recommendation(array)) is None:
        return None
    actions = post.store.decisions.actions(order["id"])
    to_do = work_instruction(post.equipment, post.status, order, actions)
    if to_do is None:
        print_line(
            f"Order {order['id']}: The plan is done. Units that can wait for the next visit: "
            f"{len(order['replace'])}.",
            "bold",
        )
        return None
    english = translator("en", post.equipment).about(array)
    print_line(f"Order {order['id']}: {english(to_do.sentence)}", "bold")
    for sentence in to_do.remarks:
        print_line(english(sentence))
    return to_do


def safe_hours_label(gamma: float) -> str:
    return f"Hours until the risk reaches {100 * (1 - gamma):g}%"


def _headline(found: Assessment, due_order: Recommendation | None) -> tuple[str, str, str]:
    """The first line of an array's status, its colour, and the reason to print under it.

    If an order is still due though no strategy calls now, the line and the reason are the order's.
    """
    verdict = found["verdict"] or "unknown"
    headline = f"{found['array']} at hour {hours(found['hours'])}: {verdict.upper()}"
    style, reason = STYLES.get(verdict, "magenta"), found["reason"]
    if due_order and verdict in ("operate", "plan"):
        headline, style, reason = f"{headline}, ORDER STANDS", "red", due_order["reason"]
    elif high := found.get("high_risk"):  # the reason would say that no work is due
        headline, reason = f"{headline}, HIGH RISK", ""
        style = "red" if high["replace"] else "yellow"
    if decisive_doubt(found):
        headline, style = f"{headline}, IN DOUBT", "magenta"
    return headline, style, reason


def print_assessment(
    found: Assessment, what_to_do: Sequence[str], config: Array, due_order: Recommendation | None
) -> None:
    """Prints one array's verdict, what to do, the reasons, the figures and the warnings.

    `due_order` is the array's open work order, unless its work can wait for the next visit.
    """
    headline, style, reason = _headline(found, due_order)
    print_line(headline, f"bold {style}")
    print_line(what_to_do[0], "bold")
    for remark_text in what_to_do[1:]:
        print_line(remark_text)
    if found["error"]:
        return
    if reason:
        print_line(reason)
    for doubt in found["doubts"]:
        if doubt["decisive"]:
            print_line(f"Doubt: {doubt['text']}", "yellow")
    print_line()
    _print_strategies(found, config.strategies)
    print_line()
    print_table(["Array", ""], _figures(found, config.gamma))
    print_line()
    print_table(
        ["Part", "Units", "Down", "Failures", "MTTF by quantiles, h", "by likelihood, h", "Stock"],
        [
            [
                name,
                *(part[key] for key in ("units", "failed", "failures")),
                estimate(part["quantile"]["mttf_hours"]),
                _likelihood(part),
                part.get("stock"),
            ]
            for name, part in found["parts"].items()
        ],
    )
    _print_next_visit(found, is_due=bool(due_order) or found["verdict"] in WORK)
    _print_forecasts(found)
    if pattern := found["pattern"]:
        print_line(pattern_sentence(pattern).text())
    for warning in found["warnings"]:
        if not warning.get("note"):
            print_line(f"Warning: {warning['text']}", "yellow")
    notes = [doubt["text"] for doubt in found["doubts"] if not doubt["decisive"]]
    notes += [warning["text"] for warning in found["warnings"] if warning.get("note")]
    for text in dict.fromkeys(notes):
        print_line(f"Note: {text}")


def _print_strategies(found: Assessment, chosen: Sequence[StrategyName]) -> None:
    for name, verdict in found["strategies"].items():
        role = ", chosen" if name in chosen else ""
        print_line(f"Strategy {name}{role}: {verdict}. {found['strategy_reasons'][name]['text']}")
    if names := found["decided_by"]:
        deciders = (_LIMIT_NAMES.get(name, f"strategy {name}") for name in names)
        print_line(f"Decided by {' and '.join(deciders)}.")


def _print_next_visit(found: Assessment, *, is_due: bool) -> None:
    if (visit := found["next_visit"]) is None:
        return
    print_line()
    if not is_due:
        print_line(f"The next call for work is expected at hour {estimate(visit['hours'])}.")
    rows = [
        [
            name,
            *(
                estimate(each, _count)
                for each in (visit["units"][name], part["permitted_replacements"])
            ),
        ]
        for name, part in found["parts"].items()
    ]
    print_table(["Part", "Units at the next visit", "Permitted replacements in a gamma life"], rows)


def _count(value: float | None) -> str:
    return UNKNOWN if value is None else f"{round(value, 1):g}"


def _likelihood(part: PartFigures) -> str:
    """Formats the likelihood estimate of a part type's MTTF.

    Before the first failure there is only a lower bound. A bound below 1000 h is shown as a dash,
    because "> 3" would be true but would tell the reader nothing.
    """
    found = part["likelihood"]["mttf_hours"]
    too_early = not part["failures"] and (found["lower"] or 0) < _LEAST_SHOWN_BOUND_HOURS
    return UNKNOWN if too_early else estimate(found)


def _print_forecasts(found: Assessment) -> None:
    """Prints each part type's recent failure rate, and how often a week exceeded its forecast."""
    rows = []
    for name, part in found["parts"].items():
        recent, score = part["recent"], part["forecast_score"]
        if recent and score and part["failures"]:
            ratios = (f"{recent[key]:.2f}" for key in ("rate_ratio", "variance_ratio"))
            misses = (f"{score[key]} of {score['weeks']}" for key in ("above_90", "above_99"))
            rows.append([name, hours(recent["mttf_hours"]), *ratios, *misses])
    if rows:
        print_line()
        rates = ["Recent MTTF, h", "Rate / long-run", "Clustering"]
        print_table(["Part", *rates, "Weeks above 90% bound", "above 99%"], rows)


def print_recommendation(
    found: Recommendation, planned: Sequence[ListedUnit] = (), most_listed: int = _MOST_LISTED
) -> None:
    """Prints a work order's deadline and the first of its units.

    The units are those given as `planned`, or else those that the order asks for without a plan.
    """
    units = planned or planned_units(found, None) or found["replace"]
    due = f"replace {len(units)} by hour {hours(found['due_hours'])}"
    if found.get("window"):
        due = f"replace {len(units)} in the next window"
    elif can_wait(found):
        due = f"{len(units)} left, with no due hour"
    print_line()
    print_line(
        f"Work order {found['id']}, opened at hour {hours(found['opened_hours'])}: " + due,
        "bold",
    )
    _print_first(units, most_listed, "the work order")


def _print_first(units: Sequence[ListedUnit], most: int, where_listed: str) -> None:
    """Prints the first `most` units of a list, and says where the reader can find the rest."""
    rows = [
        [rank, "★" * u.get("required", False), u["part"], position(u["position"]), remark(u)]
        for rank, u in enumerate(units[:most], 1)
    ]
    print_table(["#", "", "Part", "Position", ""], rows, text_columns=5)
    if len(units) > most:
        print_line(f"… and {len(units) - most} more, as {where_listed} lists them.")


def position(indices: Sequence[int]) -> str:
    return "/".join(map(str, indices))


def estimate(found: EstimateJson | None, show: Callable[[float | None], str] = hours) -> str:
    """Formats an estimate with its bounds, such as "44192 (27351 … 71400)".

    If only the lower bound is known, the result is "> 27351". `show` formats each number.
    """
    if not found or (found["value"] is None and found["lower"] is None):
        return UNKNOWN
    if found["value"] is None:
        return f"> {show(found['lower'])}"
    if found["lower"] == found["upper"]:
        return show(found["value"])
    return f"{show(found['value'])} ({show(found['lower'])} … {show(found['upper'])})"


def probability(value: float | None) -> str:
    return UNKNOWN if value is None else f"{value:.5f}"


def _figures(found: Assessment, gamma: float) -> list[list[str]]:
    outlook = found["outlook"]
    rows = [
        ["Margin", f"{found['margin']} of {found['permitted']}"],
        ["Reliability", estimate(found["reliability"], probability)],
        ["MTTF, h", estimate(found["mttf_hours"])],
        ["Gamma life, h", estimate(found["gamma_life_hours"])],
        ["Residual life, h", estimate(found["residual_life_hours"])],
        [safe_hours_label(gamma), hours(outlook["safe_hours"])],
        [f"Risk within {hours(outlook['horizon_hours'])} h", f"{outlook['horizon_risk']:.2%}"],
    ]
    if found["range_loss"] is not None:
        rows.append(["Range loss", f"{found['range_loss']:.2%}"])
    if found["sidelobe_rise_db"] is not None:
        rows.append(["Sidelobe rise, dB", f"{found['sidelobe_rise_db']:.2f}"])
    return rows


def remark(unit: ListedUnit) -> str:
    """Returns the remarks beside a listed unit: its label, module, rank for range, and drift."""
    remarks = [unit["label"]] if "label" in unit else []
    if "module" in unit:
        remarks.append(f"module {unit['module']}")
    if "range_rank" in unit:
        remarks.append(f"no. {unit['range_rank']} for the radar's range")
    if unit.get("drifting"):
        remarks.append(drift_sentence(unit).text())
    return ", ".join(remarks)
