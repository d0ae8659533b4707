"""What dark channels cost the radar: range and sidelobe level (Kostanovskyi 2021, 3.20, 3.58)."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

Role = Literal["transmit", "receive", "both"]

SIDELOBE_COEFFICIENTS = (43.37, -221.6, 995.0)
"""Of f, f² and f³, as published for one aperture of 6400 channels."""

_EXPONENTS: dict[Role, int] = {"transmit": 2, "receive": 1, "both": 3}


def range_loss(dark_share: float, role: Role) -> float:
    """ΔD/D from (1 − ΔD/D)⁴ = (1 − f)^e."""
    return 1 - math.pow(1 - dark_share, _EXPONENTS[role] / 4)


def dark_share_at_range_loss(loss: float, role: Role) -> float:
    return 1 - math.pow(1 - loss, 4 / _EXPONENTS[role])


def sidelobe_rise_db(dark_share: float, coefficients: Sequence[float]) -> float:
    """20·log₁₀(1 + c₁f + c₂f² + …)"""
    rise = sum(c * dark_share**power for power, c in enumerate(coefficients, start=1))
    return 20 * math.log10(1 + max(rise, 0.0))


def dark_share_at_sidelobe_rise(rise_db: float, coefficients: Sequence[float]) -> float:
    """The smallest dark share with that rise; 1 if no share gives it."""
    roots = np.roots([*reversed(coefficients), 1 - 10 ** (rise_db / 20)])
    return min([1.0, *(float(r.real) for r in roots if abs(r.imag) < 1e-12 and r.real >= 0)])
