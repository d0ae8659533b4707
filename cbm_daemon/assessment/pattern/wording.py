"""Chooses the sentences about an array's pattern."""

import math
from collections.abc import Sequence

from cbm_daemon.assessment.model import ListedUnit, PatternFigures
from cbm_daemon.events.payloads import Document
from cbm_daemon.sentences import Sentence, say

_MOST_NAMED = 12


def pattern_sentence(figures: PatternFigures) -> Sentence:
    if figures["state"] != "current":
        return say("pattern_computing" if figures["state"] == "computing" else "pattern_unknown")
    if figures["gain_loss_db"] is None:
        return say("pattern_dark")
    if figures["peak_sidelobe_db"] is None or figures["rms_sidelobe_db"] is None:
        return say("pattern_no_sidelobes", loss_db=figures["gain_loss_db"])
    return say(
        "pattern_levels",
        peak_db=figures["peak_sidelobe_db"],
        rms_db=figures["rms_sidelobe_db"],
        loss_db=figures["gain_loss_db"],
    )


def over_limit(peak_db: float, limit_db: float) -> Document:
    """Return the peak and its limit, as values for a sentence that says the limit is exceeded.

    A peak of −29.98 dB is given as −29.9, so that the sentence never says that −30.0 exceeds −30.
    """
    least_db = (math.floor(10 * limit_db + 1e-9) + 1) / 10
    return {"peak_db": max(peak_db, least_db), "limit_db": limit_db}


def call_reason(values: Document, restore: Sequence[ListedUnit]) -> Sentence:
    """Return the reason for a call by the sidelobes.

    Its values name up to twelve units, for programs to read. People find the units on the order.
    """
    listed = [_named(item) for item in restore[:_MOST_NAMED]]
    if len(restore) > _MOST_NAMED:
        listed.append(say("and_more", count=len(restore) - _MOST_NAMED))
    items = [{"code": sentence.code, "values": sentence.values} for sentence in listed]
    return say("sidelobe_high", **values, count=len(restore), listed=items)


def _named(item: ListedUnit) -> Sentence:
    position = "/".join(map(str, item["position"]))
    if "label" in item:
        return say("unit_labelled", part=item["part"], position=position, label=item["label"])
    return say("unit_at", part=item["part"], position=position)
