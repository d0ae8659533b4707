"""Notes on the rows that depart from the plain method, for a reader who checks them by hand."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby

from cbm_adapters.language import Translator
from cbm_daemon.reporting.explanation.model import Explanation, FailureRow, PartWorking, Standing


def notes(found: Explanation, _: Translator, *, with_now: bool = True) -> list[str]:
    """Returns each note once, after the numbers of its rows, as in "(№ 1–3, 7) …"."""
    numbers: dict[str, list[int]] = defaultdict(list)
    for row in found["failures"]:
        for note in (*_on_failure(row, found, _), *_on_figures(row, _)):
            numbers[note].append(row["number"])
    places = {note: [f"№ {_ranges(own)}"] for note, own in numbers.items()}
    for note in _on_figures(found["now"], _) if with_now else ():
        places.setdefault(note, []).append(_("now"))
    return [f"({'; '.join(own)}) {note}" for note, own in places.items()]


def _on_failure(row: FailureRow, found: Explanation, _: Translator) -> Iterator[str]:
    """Yields the notes on how one failure was dated and turned into a term."""
    if row["found_down_age_hours"] is not None:
        yield _(
            "A snapshot revealed the failure. Failures found together are spread evenly between "
            "the two ages, and the last of them keeps the age at which it was found."
        )
    if row["term_hours"] is None:
        yield _("The failure gives no term, because its probability q is 1 or cannot be told.")
    if row["unwatched_hazard"]:
        yield _(
            "Too few units were watched at the ages before this one. The likelihood estimate "
            "gives the hazard H of those ages, and 1 − q is multiplied by exp(−H). Where no "
            "n is given, that takes the place of 1 − 1/n."
        )
    if row["is_pooled"]:
        yield _(
            "The history is long, so failures of nearly the same age share one term. It has their "
            "mean age, and the probability of the middle one, so q may rise by several steps."
        )
    if row["assessed_hours"] != row["hours"]:
        yield _(
            "The report counted as a failure only at hour {hours:.0f}. "
            "The figures are of that hour.",
            hours=row["assessed_hours"],
        )
    start_hours = row["assessed_hours"] - row["cycle_hours"]
    if round(start_hours - found["cycle_start_hours"], 6):
        yield _(
            "By the reports known then, the cycle had begun at hour {hours:.0f}.", hours=start_hours
        )


def _on_figures(standing: Standing, _: Translator) -> Iterator[str]:
    """Yields the notes on the law, the MTTF and the unsure units behind one row's figures."""
    for part, working in standing["parts"].items():
        yield from _on_law(part, working, _)
        if working["source"] == "likelihood":
            yield _(
                "{part}: the hours survived refute the quantile estimate, so the array's figures "
                "use the likelihood estimate. That rule is our addition.",
                part=part,
            )
        elif working["source"] == "datasheet" and working["failures"]:
            yield _(
                "{part}: the array's figures use the datasheet, because estimating is switched "
                "off or the failures give no estimate.",
                part=part,
            )
        elif working["source"] == "datasheet":
            yield _(
                "{part}: no unit has failed, so the array's figures use the datasheet.", part=part
            )
        if working["unsure"]:
            yield _("{part}: some units count as down although they may be working.", part=part)


def _on_law(part: str, working: PartWorking, _: Translator) -> Iterator[str]:
    """Says how to compute the quantile x(q) for a part whose life law is not exponential."""
    law, shape = working["law"], working["shape"]
    if law == "weibull":
        yield _(
            "{part}: lives follow the Weibull law with the shape b = {shape:g}, so "
            "x(q) = (−ln(1 − q))^(1/b) / Γ(1 + 1/b).",
            part=part,
            shape=shape,
        )
    elif law != "exponential":
        yield _(
            "{part}: lives follow the law {law}, so x(q) is the age at which that law's "
            "reliability is 1 − q. The manual's page on the methods has the formula.",
            part=part,
            law=law if shape is None else f"{law} ({shape:g})",
        )


def _ranges(numbers: Sequence[int]) -> str:
    """Writes numbers as ranges, so that [1, 2, 3, 7] becomes "1–3, 7"."""
    runs = groupby(enumerate(numbers), key=lambda pair: pair[1] - pair[0])
    spans = ([number for _index, number in run] for _offset, run in runs)
    return ", ".join(f"{span[0]}–{span[-1]}" if span[1:] else str(span[0]) for span in spans)
