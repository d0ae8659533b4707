"""Prepares the drawings of an antenna's pattern: two shaded discs and a line chart.

A disc shows all directions in front of the antenna ("visible space"), shaded by the power sent that
way. The chart is a cut through the pattern, in the plane of the highest sidelobe.
"""

import math
from dataclasses import dataclass

import numpy as np

from cbm_adapters.web.chart import Chart
from cbm_daemon.assessment.model import PatternFigures
from cbm_daemon.assessment.pattern.wording import pattern_sentence
from cbm_daemon.post.post import Post
from cbm_daemon.reliability.antenna.drawing import PIXELS, Drawing
from cbm_daemon.reliability.values import Floats
from cbm_daemon.sentences import SentenceJson

_SHADES = 6
_STEP_DB = 10


@dataclass(frozen=True)
class Discs:
    """The pattern of the intact array and of the array now, each as one SVG path per shade."""

    intact: list[str]
    now: list[str]
    from_db: list[int]
    """The level at which each shade begins, from the faintest to the strongest."""
    peak: tuple[float, float] | None
    """The highest sidelobe's place, in pixels from the disc's centre."""
    pixels: int = PIXELS


@dataclass(frozen=True)
class PatternView:
    array: str
    figures: PatternFigures
    """The figures of the present state. They are None while the pattern is being computed."""
    summary: SentenceJson
    outdated: bool
    """The drawings show an earlier state of the array."""
    discs: Discs | None = None
    cut: Chart | None = None
    plane_degrees: float = 0.0


def draw_pattern(post: Post, array: str) -> PatternView | None:
    """Prepares the latest computed pattern. Returns None if the array has no aperture."""
    if not (figures := post.status.assessments[array].get("pattern")):
        return None
    report, summary = post.patterns.latest(array), pattern_sentence(figures).to_json()
    outdated = figures["state"] != "current"
    if report is None or (drawing := report.drawing) is None:
        return PatternView(array, figures, summary, outdated)
    typical_db = report.figures["intact"]["rms_sidelobe_db"] or -30.0
    floor_db = _STEP_DB * min(math.floor(typical_db / _STEP_DB), -_SHADES)
    cut = _cut(drawing, floor_db - _STEP_DB, figures["max_peak_sidelobe_db"])
    discs = _discs(drawing, floor_db)
    return PatternView(array, figures, summary, outdated, discs, cut, drawing.plane_degrees)


def _cut(drawing: Drawing, floor_db: int, limit_db: float | None) -> Chart:
    chart, angles = Chart((-90.0, 90.0), (floor_db, 0.0)), drawing.angles_degrees.tolist()
    chart.line("first", zip(angles, drawing.now.cut_db.tolist(), strict=True))
    chart.line("second", zip(angles, drawing.intact.cut_db.tolist(), strict=True))
    if limit_db is not None:
        chart.horizontal_line("limit", limit_db)
    return chart


def _discs(drawing: Drawing, floor_db: int) -> Discs | None:
    intact, now = drawing.intact.picture_db, drawing.now.picture_db
    if intact is None or now is None:
        return None
    from_db = [floor_db + shade * _STEP_DB for shade in range(_SHADES)]
    peak = drawing.peak and (drawing.peak[0] * PIXELS / 2, -drawing.peak[1] * PIXELS / 2)
    return Discs(_shades(intact, from_db), _shades(now, from_db), from_db, peak)


def _shades(picture_db: Floats, from_db: list[int]) -> list[str]:
    """Returns an SVG path for each level, with a line through each run of pixels that reach it.

    The paths overlap, so each must be drawn over the fainter ones.
    """
    paths = []
    for level_db in from_db:
        above = np.pad(picture_db >= level_db, ((0, 0), (1, 1)))
        rows, edges = np.nonzero(np.diff(above, axis=1))
        runs = zip(rows[::2].tolist(), edges[::2].tolist(), edges[1::2].tolist(), strict=True)
        paths.append("".join(f"M{start} {row}H{end}" for row, start, end in runs))
    return paths
