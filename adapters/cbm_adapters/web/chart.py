"""The geometry of a line chart, for a template to draw as SVG."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

Point = tuple[float, float]


@dataclass
class Chart:
    """A line chart, to which lines are added in the units of the data.

    `x` and `y` turn data into pixels. A value outside its range is drawn on the chart's edge. Each
    `style` is a CSS class.
    """

    x_range: Point
    y_range: Point
    paths: list[tuple[str, str]] = field(default_factory=list)
    """The CSS class and the SVG path of each line, in the order of drawing."""

    width, height = 560, 268
    left, right, top, bottom = 62, 540, 12, 240

    def x(self, value: float) -> float:
        return round(self.left + (self.right - self.left) * _share(value, self.x_range), 1)

    def y(self, value: float) -> float:
        return round(self.bottom - (self.bottom - self.top) * _share(value, self.y_range), 1)

    @property
    def x_ticks(self) -> list[float]:
        return _ticks(*self.x_range)

    @property
    def y_ticks(self) -> list[float]:
        return _ticks(*self.y_range)

    def line(self, style: str, points: Iterable[Point]) -> None:
        # The final step of no length makes a single point visible as a dot.
        if steps := [f"{self.x(x)} {self.y(y)}" for x, y in points]:
            self.paths.append((style, f"M{'L'.join(steps)}l0 0"))

    def band(self, lower: Sequence[Point], upper: Sequence[Point]) -> None:
        """Adds a shaded area between two lines, such as confidence bounds."""
        self.line("band", [*lower, *reversed(upper)])

    def horizontal_line(self, style: str, y: float) -> None:
        """Adds a horizontal line across the chart."""
        self.line(style, [(x, y) for x in self.x_range])

    def vertical_line(self, style: str, x: float) -> None:
        """Adds a vertical line across the chart."""
        self.line(style, [(x, y) for y in self.y_range])

    def pointers(self, style: str, xs: Iterable[float]) -> None:
        """Adds a small triangle on the x axis at each value."""
        places = sorted({round(self.x(x)) for x in xs})
        self.paths.append((style, "".join(f"M{x} {self.bottom - 11}l6 11h-12z" for x in places)))


def _share(value: float, limits: Point) -> float:
    """Returns how far the value lies from the first limit to the second, from 0 to 1."""
    return min(max((value - limits[0]) / (limits[1] - limits[0]), 0.0), 1.0)


def _ticks(first: float, last: float) -> list[float]:
    """Returns up to six round values for an axis, such as 0, 2000 and 4000 for 0 to 5800."""
    power = 10 ** math.floor(math.log10((last - first) / 5))
    step = next(power * n for n in (1, 2, 5, 10) if (last - first) / (power * n) <= 5.5)
    return [n * step for n in range(math.ceil(first / step), math.floor(last / step + 1e-9) + 1)]
