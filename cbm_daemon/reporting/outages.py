"""Finds the spans in which an array had failed, from the spans in which each unit was lost."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from cbm_daemon.events.event import BEGINNING
from cbm_daemon.reliability.structure.levels import Structure, margin
from cbm_daemon.reporting.dating import END
from cbm_daemon.reporting.periods import Span


class Loss(NamedTuple):
    """One span in which a unit was down or beyond a limit."""

    part: str
    unit: int
    span: Span


def failed_spans(structure: Structure, losses: Iterable[Loss]) -> list[Span]:
    """Return the spans in which the losses exceeded what the array permits, oldest first.

    The losses of one unit may overlap, as when a unit that is beyond a limit also fails.
    """
    steps = sorted(
        (key, step, loss.part, loss.unit)
        for loss in losses
        for key, step in ((loss.span.start, 1), (loss.span.end, -1))
        if key != END
    )
    reasons = {part: np.zeros(place.units, np.int8) for part, place in structure.places.items()}
    spans: list[Span] = []
    for key, together in groupby(steps, itemgetter(0)):
        for _, step, part, unit in together:
            reasons[part][unit] += step
        failed = margin(structure, {part: counts > 0 for part, counts in reasons.items()}) < 0
        had_failed = bool(spans) and spans[-1].end == END
        if failed and not had_failed:
            spans.append(Span(key, END))
        elif had_failed and not failed:
            spans[-1] = Span(spans[-1].start, key)
    return spans


def between(spans: Sequence[Span]) -> list[Span]:
    """Return the gaps before, between and after the spans, which must be in order and apart."""
    starts, ends = [BEGINNING, *(s.end for s in spans)], [*(s.start for s in spans), END]
    return [Span(start, end) for start, end in zip(starts, ends, strict=True) if start < end]


def without(spans: Sequence[Span], inner: Sequence[Span]) -> list[Span]:
    """Return `spans` with `inner` cut out. Each inner span must lie within one of `spans`."""
    return between(sorted([*between(spans), *inner]))
