"""What dark channels cost the radar in range and sidelobe level (Kostanovskyi 2021, 3.20, 3.58).

These formulas need only the share f of the channels that are dark. `antenna/` computes the pattern
from where those channels lie.
"""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

Role = Literal["transmit", "receive", "both"]

SIDELOBE_COEFFICIENTS = (43.37, -221.6, 995.0)
"""The coefficients of f, f² and f³ that the thesis gives for its aperture of 6400 channels."""

_EXPONENTS: dict[Role, int] = {"transmit": 2, "receive": 1, "both": 3}


def range_loss(dark_share: float, role: Role) -> float:
    """The share of the radar's range that is lost, ΔD/D, from (1 − ΔD/D)⁴ = (1 − f)^e.

    The exponent e is 2 for an array that transmits, 1 for an array that receives, and 3 for an
    array that does both. With 10% of its channels dark, a transmitting array costs 5.1% of the
    range.
    """
    return 1 - math.pow(1 - dark_share, _EXPONENTS[role] / 4)


def dark_share_at_range_loss(loss: float, role: Role) -> float:
    return 1 - math.pow(1 - loss, 4 / _EXPONENTS[role])


def sidelobe_rise_db(dark_share: float, coefficients: Sequence[float]) -> float:
    """The rise of the r.m.s. sidelobe level, 20·log₁₀(1 + c₁f + c₂f² + …).

    With the published coefficients, 1% of dark channels raises the sidelobes by 3 dB.
    """
    rise = sum(c * dark_share**power for power, c in enumerate(coefficients, start=1))
    return 20 * math.log10(1 + max(rise, 0.0))


def dark_share_at_sidelobe_rise(rise_db: float, coefficients: Sequence[float]) -> float:
    """The smallest dark share that raises the sidelobes by `rise_db`, or 1 if no share does."""
    roots = np.roots([*reversed(coefficients), 1 - 10 ** (rise_db / 20)])
    return min([1.0, *(float(r.real) for r in roots if abs(r.imag) < 1e-12 and r.real >= 0)])
